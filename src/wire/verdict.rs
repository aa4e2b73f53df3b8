//! What a reply amounts to: a token, or an error that names the likely cause.

use super::{
    fault::CLIENT_CERTIFICATE,
    reply::{ERROR_PAGE_BYTES, MAX_REPLY_BYTES, Reply, header_text},
    scan::Text,
};
use crate::{
    admission::{Policy, named_task},
    error::{Error, ErrorKind},
    jwt::Jwt,
    lease::{Life, has_expired},
    outcome::{Failure, Grant, Remedy},
    scope::Scope,
    token::Secret,
};

/// Why a reply gave no token.
enum Miss {
    /// There is none in it, which is also how a stale session looks.
    Absent(Error),
    /// There is one that cannot be served, or may be one that cannot be read.
    Unfit(Error),
    /// There is one, and the reply's time is past its expiry.
    Expired(Error, Secret),
}

/// The first token in `reply` that may be served for `scope`. `wall_ms` is the request's start.
pub fn read(reply: &Reply, scope: &Scope, policy: &Policy, wall_ms: i64) -> Result<Grant, Failure> {
    let miss = if reply.is_success() {
        match find(reply, scope, policy, wall_ms) {
            Ok(grant) => return Ok(grant),
            Err(miss) => miss,
        }
    } else {
        Miss::Absent(status_error(reply))
    };
    let status = reply.status;
    let mut failure: Failure = match miss {
        Miss::Absent(_) if status == 401 || policy.renew_on.contains(&status) => {
            let without = if reply.is_success() { " with no token" } else { "" };
            let message = format!(
                "the backend answered HTTP {status}{without}: it does not accept the app's credentials"
            );
            Failure { remedy: Remedy::Renew, ..ErrorKind::Unauthorized.because(message).into() }
        }
        Miss::Absent(error) | Miss::Unfit(error) => error.into(),
        Miss::Expired(error, token) => Failure { expired: Some(token), ..error.into() },
    };
    if let Some(wait) = reply.retry_after(wall_ms).filter(|_| !reply.is_success()) {
        failure.error = failure.error.with_retry_after(wait);
    }
    Err(Failure { replied: true, ..failure })
}

fn status_error(reply: &Reply) -> Error {
    use ErrorKind::{BadReply, Unauthorized, Unavailable};
    let (status, start) = (reply.status, opening(reply));
    let if_stale = format!("; {}", renew_on_advice(status));
    let asks_for_certificate = || {
        ["ssl certificate", "client certificate"]
            .iter()
            .any(|words| start.expose().to_ascii_lowercase().contains(words))
    };
    let (kind, meaning) = match status {
        300..=399 => {
            (Unavailable, format!(", a redirect, which is not followed: use the final URL{if_stale}"))
        }
        495 | 496 => (BadReply, format!(": {CLIENT_CERTIFICATE}")),
        400 if asks_for_certificate() => (BadReply, format!(": {CLIENT_CERTIFICATE}")),
        403 if is_page(reply, &start) && asks_for_certificate() => {
            (Unavailable, format!(": {CLIENT_CERTIFICATE}"))
        }
        403 if is_page(reply, &start) => {
            (Unavailable, format!(" with a web page, as a firewall does{if_stale}"))
        }
        403 => (
            Unauthorized,
            format!(
                ": this user may not have that token, or a gateway does not know the URL's path{if_stale}"
            ),
        ),
        408 | 429 | 500..=599 => (Unavailable, String::new()),
        400 | 411 | 413 | 415 | 422 => (
            BadReply,
            ": check that the body template, the method and the URL template are what it expects".into(),
        ),
        406 => (
            BadReply,
            ": it can send neither JSON nor text, so give it an `Accept` header that suits it".into(),
        ),
        _ => (BadReply, ": check the URL template and the method".into()),
    };
    kind.because(format!("the backend answered HTTP {status}{meaning}"))
}

fn renew_on_advice(status: u16) -> String {
    format!("if that is how it answers a stale session, list {status} in renew_on (renewOn, --renew-on)")
}

fn opening(reply: &Reply) -> Text {
    Text::decode(&reply.body[..reply.body.len().min(ERROR_PAGE_BYTES)])
}

/// PHP and Express call everything HTML, so the header alone does not make JSON a web page.
fn is_page(reply: &Reply, body: &Text) -> bool {
    let labelled = reply.values("content-type").any(|kind| kind.to_ascii_lowercase().contains("html"));
    let text = body.expose().trim_start();
    let is_bare_refusal = text.is_empty() && !reply.is_success();
    body.is_web_page() || (labelled && !text.starts_with(['{', '[']) && !is_bare_refusal)
}

fn web_page() -> Miss {
    Miss::Absent(
        ErrorKind::Unavailable.because("a web page came where a token should be, perhaps a Wi-Fi login page"),
    )
}

fn find(reply: &Reply, scope: &Scope, policy: &Policy, wall_ms: i64) -> Result<Grant, Miss> {
    if reply.body.len() > MAX_REPLY_BYTES {
        let too_large = ErrorKind::BadReply.because("the reply is too large: the limit is 256 KiB");
        return Err(if opening(reply).is_web_page() { web_page() } else { Miss::Unfit(too_large) });
    }
    let (body, headers) = (Text::decode(&reply.body), header_text(reply));
    if body.holds_private_key() || headers.holds_private_key() {
        let message = "the reply holds a private key: revoke that key now, and send only the token";
        return Err(Miss::Unfit(ErrorKind::Refused.because(message)));
    }

    let time = reply.time();
    let admit = |jwt: &Jwt| policy.admit_arrival(jwt, scope).and_then(|()| Life::measure(jwt, time, wall_ms));
    // The app's own session token may sit beside Fleet Engine's, whose refusal is the one to report.
    let (mut ours, mut other) = (None, None);
    for (found, in_body) in body.tokens().map(|t| (t, true)).chain(headers.tokens().map(|t| (t, false))) {
        let Ok(jwt) = found else {
            ours.get_or_insert_with(|| {
                Miss::Unfit(ErrorKind::BadReply.because("the token is too large: the limit is 16 KiB"))
            });
            continue;
        };
        match admit(&jwt) {
            Ok(life) => return Ok(Grant { task: named_task(&jwt), token: jwt.text, life }),
            Err(refusal) if policy.recognises(&jwt) && has_expired(&jwt, time) => {
                ours = ours.or(Some(Miss::Expired(refusal, jwt.text)));
            }
            Err(refusal) if policy.recognises(&jwt) => ours = ours.or(Some(Miss::Unfit(refusal))),
            Err(refusal) if in_body => other = other.or(Some(refusal)),
            Err(_) => {}
        }
    }
    Err(match (ours, other) {
        (Some(miss), _) => miss,
        (None, _) if body.is_web_page() => web_page(),
        (None, Some(refusal)) => Miss::Absent(refusal),
        (None, None) => without_a_jwt(reply, &body),
    })
}

fn without_a_jwt(reply: &Reply, body: &Text) -> Miss {
    let no_token = |cause: &str| ErrorKind::BadReply.because(format!("the reply holds no token: {cause}"));
    if let Some(encoding) = foreign_encoding(reply) {
        let message =
            format!("the reply's encoding is {encoding}, which was not asked for: send gzip or none");
        Miss::Unfit(ErrorKind::BadReply.because(message))
    } else if is_page(reply, body) {
        web_page()
    } else if body.expose().contains("eyJ") {
        Miss::Absent(no_token("something in it begins like a JWT, but is cut short or wrapped over lines"))
    } else {
        Miss::Absent(no_token(&format!("nothing in it is a JWT; {}", renew_on_advice(reply.status))))
    }
}

/// A body that is text has been unpacked by the client, whatever its header says.
fn foreign_encoding(reply: &Reply) -> Option<&'static str> {
    let named = reply.values("content-encoding").flat_map(|names| names.split(','));
    let foreign = named.map(|name| name.trim().to_ascii_lowercase()).find(|name| {
        !["", "identity", "gzip", "x-gzip"].contains(&name.as_str()) && !name.starts_with("utf")
    })?;
    let known = ["br", "deflate", "zstd", "compress"].into_iter().find(|name| *name == foreign);
    str::from_utf8(&reply.body).is_err().then_some(known.unwrap_or("an unknown one"))
}
