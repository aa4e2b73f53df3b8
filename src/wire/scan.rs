//! Finding JWTs and private keys in text of any shape. Linear in the input.

use crate::rules::jwt::{Jwt, NotJwt, is_base64url};

/// A reply cut down to ASCII, with its escapes undone. Tokens and keys are ASCII, so nothing is lost.
pub struct Text(String);

impl Text {
    /// Passes over zero bytes, which is all that tells ASCII in UTF-16 or UTF-32 from ASCII in any other encoding.
    pub fn decode(bytes: &[u8]) -> Self {
        Self(unescape(&bytes.iter().copied().filter(|byte| *byte != 0).collect::<Vec<_>>()))
    }

    /// The text. It may hold secrets.
    pub fn expose(&self) -> &str {
        &self.0
    }

    /// Every JWT-shaped string, in order. The only error is [`NotJwt::TooLarge`].
    pub fn tokens(&self) -> impl Iterator<Item = Result<Jwt, NotJwt>> {
        let (text, mut at) = (self.0.as_str(), 0);
        std::iter::from_fn(move || {
            while at < text.len() {
                let start = at;
                at = segment_end(text, start, is_base64url).max(start + 1);
                if let Some((end, found)) = token_at(text, start, at) {
                    at = end;
                    return Some(found);
                }
            }
            None
        })
    }

    /// Whether there is a private key: as PEM, as PEM inside base64, as a JWK, or in a field named for one.
    pub fn holds_private_key(&self) -> bool {
        const SHORTEST_KEY: usize = 64;
        /// `PRIVATE KEY-----` at each of base64's three alignments.
        const ENCODED_LABELS: [&str; 3] =
            ["UFJJVkFURSBLRVktLS0tL", "BSSVZBVEUgS0VZLS0tLS", "QUklWQVRFIEtFWS0tLS0"];
        let lower = self.0.to_ascii_lowercase();
        ["private key--", "private+key--"].iter().any(|label| lower.contains(label))
            || ENCODED_LABELS.iter().any(|label| self.0.contains(label))
            || (lower.contains("\"kty\"") && has_field(&lower, &["\"d\""], SHORTEST_KEY))
            || has_field(&lower, &["private_key", "privatekey", "privatekeydata"], SHORTEST_KEY)
    }

    /// Whether one of `names`, which are in lower case, has a value that begins with `length` characters of base64.
    pub(super) fn has_field(&self, names: &[&str], length: usize) -> bool {
        has_field(&self.0.to_ascii_lowercase(), names, length)
    }

    /// Whether it begins like HTML.
    pub fn is_web_page(&self) -> bool {
        let start = self.0.trim_start();
        let start = start[..start.len().min(512)].to_ascii_lowercase();
        start.starts_with('<')
            && ["<!doctype html", "<html", "<head>", "<body", "<meta ", "<script"]
                .iter()
                .any(|tag| start.contains(tag))
    }
}

/// [`Text::has_field`], for a text that is in lower case already.
fn has_field(lower: &str, names: &[&str], length: usize) -> bool {
    names.iter().flat_map(|name| lower.match_indices(name)).any(|(at, name)| {
        let rest = &lower[at + name.len()..];
        let value = rest.trim_start_matches(['"', '\'', ':', '=', '>', ' ']);
        let is_base64 = |byte: &u8| byte.is_ascii_alphanumeric() || b"+/-_".contains(byte);
        value.len() < rest.len() && value.bytes().take(length).filter(is_base64).count() == length
    })
}

/// The token whose first part is `text[start..first_end]`, and where it ends.
fn token_at(text: &str, start: usize, first_end: usize) -> Option<(usize, Result<Jwt, NotJwt>)> {
    let after_dot = |at: usize| (text.as_bytes().get(at) == Some(&b'.')).then_some(at + 1);
    // `{"` is `eyJ` in base64. Looking for it skips a prefix that is glued on, such as a length byte.
    let first = &text[start..first_end];
    let glued = first.find("eyJ").filter(|at| *at > 0);
    let offsets = [first.starts_with('e').then_some(0), glued];
    offsets.iter().flatten().next()?;

    let signature = after_dot(segment_end(text, after_dot(first_end)?, is_base64url))?;
    let end = segment_end(text, signature, is_base64url);
    let (start, found) = offsets
        .into_iter()
        .flatten()
        .map(|offset| (start + offset, Jwt::parse(&text[start + offset..end])))
        .find(|(_, found)| !matches!(found, Err(NotJwt::Malformed)))?;

    // A signature in standard base64 is taken whole, so that it is refused rather than served cut short.
    if text[end..].starts_with(['+', '/']) && !text[end..].starts_with("/>") {
        let end = segment_end(text, signature, |byte| is_base64url(byte) || b"+/".contains(&byte));
        return Some((end, Jwt::parse(&text[start..end])));
    }
    Some((end, found))
}

fn segment_end(text: &str, start: usize, belongs: impl Fn(u8) -> bool) -> usize {
    let rest = &text.as_bytes()[start..];
    let length = rest.iter().take_while(|byte| belongs(**byte)).count();
    let padding = rest[length..].iter().take(2).take_while(|byte| **byte == b'=').count();
    start + length + padding
}

/// Undoes JSON, URL and XML escapes, and puts a space for whatever is not ASCII. Gson, for one, writes `=` as `\u003d`.
fn unescape(mut bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    while let Some(&first) = bytes.first() {
        // JSON inside a JSON string has its backslashes doubled. Only the last of a run begins an escape.
        if bytes.starts_with(br"\\") {
            bytes = &bytes[1..];
            continue;
        }
        let (code, length) = escape(bytes).unwrap_or((first.into(), 1));
        text.push(char::from_u32(code).filter(char::is_ascii).unwrap_or(' '));
        bytes = &bytes[length..];
    }
    text
}

/// The code point that `bytes` begins by escaping, and the length of the escape.
fn escape(bytes: &[u8]) -> Option<(u32, usize)> {
    let number = |digits: &[u8], radix| {
        digits.iter().try_fold(0, |sum, digit| Some(sum * radix + char::from(*digit).to_digit(radix)?))
    };
    match bytes {
        [b'\\', b'u', rest @ ..] => Some((number(rest.get(..4)?, 16)?, 6)),
        [b'\\', b'n' | b'r' | b't' | b'b' | b'f', ..] => Some((b'\n'.into(), 2)),
        [b'\\', escaped @ (b'"' | b'/'), ..] => Some(((*escaped).into(), 2)),
        [b'%', rest @ ..] => Some((number(rest.get(..2)?, 16)?, 3)),
        [b'&', b'#', rest @ ..] => {
            let end = rest.iter().take(6).position(|byte| *byte == b';')?;
            let code = match &rest[..end] {
                [b'x' | b'X', digits @ ..] => number(digits, 16),
                digits => number(digits, 10),
            };
            Some((code?, end + 3))
        }
        _ => None,
    }
}
