//! Finding tokens in what people paste, which may be wrapped over lines.

use anyhow::{Result, bail};
use fleet_token_broker::internals::{Jwt, Text, is_whole_signature};

/// At least one token, or why there is none.
pub fn tokens(text: &Text) -> Result<Vec<Jwt>> {
    let unwrapped = unwrap(text.expose());
    let [plain, joined] =
        [text, &Text::decode(unwrapped.as_bytes())].map(|text| text.tokens().collect::<Result<Vec<_>, _>>());
    // It is believed only where it finds more: a signature that alone is wrapped was sent that way by a backend.
    let found = |tokens: &[Jwt]| {
        (tokens.len(), tokens.iter().filter(|jwt| !jwt.text.expose().ends_with('.')).count())
    };
    match (plain, joined) {
        (Ok(plain), Ok(joined)) if found(&joined) > found(&plain) => Ok(joined),
        (Ok(plain), _) if !plain.is_empty() => Ok(plain),
        (Err(_), _) | (_, Err(_)) => bail!("the token is too large: the broker's limit is 16 KiB"),
        _ if unwrapped.is_empty() => bail!("the input is empty"),
        _ if unwrapped.contains("eyJ") => {
            bail!("the input begins a JWT but is cut short or damaged: copy all three parts")
        }
        _ if unwrapped.contains("ya29.") => {
            bail!(
                "the input is an OAuth access token, which is the wrong sort of token: Fleet Engine takes a JWT"
            )
        }
        _ => bail!("the input holds no JWT: expected three base64url parts joined by dots"),
    }
}

/// Takes out line breaks, with whatever a shell, source code or an e-mail puts around them. It leaves a space
/// where one token has reached its signature and another begins, and after a signature that is whole.
fn unwrap(text: &str) -> String {
    let mut runs = vec![Vec::new()];
    let mut dots = None::<usize>;
    for piece in text.split(|c: char| c.is_whitespace() || "\"'+\\>|".contains(c)) {
        if piece.contains("eyJ") && dots.is_none_or(|dots| dots >= 2) {
            runs.push(Vec::new());
            dots = Some(0);
        }
        if let Some(run) = runs.last_mut() {
            run.push(piece);
        }
        dots = dots.map(|dots| dots + piece.matches('.').count());
    }
    runs.iter().map(|run| join(run)).collect::<Vec<_>>().join(" ").trim().to_owned()
}

/// The pieces of one token, and of whatever follows it.
fn join(pieces: &[&str]) -> String {
    let (mut joined, mut whole_at) = (String::new(), None);
    let (mut dots, mut signature_at) = (0, 0);
    for piece in pieces {
        dots += piece.matches('.').count();
        signature_at = piece.rfind('.').map_or(signature_at, |dot| joined.len() + dot + 1);
        joined += piece;
        if dots >= 2 && is_whole_signature(&joined[signature_at..]) {
            whole_at = Some(joined.len());
        }
    }
    if let Some(end) = whole_at {
        joined.insert(end, ' ');
    }
    joined
}
