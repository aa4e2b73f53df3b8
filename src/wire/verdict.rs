//! What a reply amounts to: a token, or an error that names the likely cause.

use super::{
    diagnosis,
    reply::{MAX_REPLY_BYTES, Reply, header_text},
    scan::Text,
};
use crate::{
    rules::{
        admission::{Policy, named_task},
        jwt::Jwt,
        lease::{Life, has_expired},
        outcome::{Failure, Grant, Remedy},
    },
    values::{
        error::{Error, ErrorKind},
        scope::Scope,
        token::Secret,
    },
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
        Miss::Absent(diagnosis::status_error(reply))
    };
    let status = reply.status;
    let mut failure: Failure = match miss {
        Miss::Absent(_) if status == 401 || policy.renew_on.contains(&status) => {
            Failure { remedy: Remedy::Renew, ..diagnosis::refused_credentials(reply).into() }
        }
        Miss::Absent(error) | Miss::Unfit(error) => error.into(),
        Miss::Expired(error, token) => Failure { expired: Some(token), ..error.into() },
    };
    if let Some(wait) = reply.retry_after(wall_ms).filter(|_| !reply.is_success()) {
        failure.error = failure.error.with_retry_after(wait);
    }
    let summary = match failure.error.summary() {
        "" => format!("HTTP {status}"),
        cause if cause.starts_with("HTTP ") => cause.to_owned(),
        cause => format!("HTTP {status}: {cause}"),
    };
    Err(Failure { error: failure.error.with_summary(summary).with_http_status(Some(status)), ..failure })
}

fn find(reply: &Reply, scope: &Scope, policy: &Policy, wall_ms: i64) -> Result<Grant, Miss> {
    if reply.body.len() > MAX_REPLY_BYTES {
        let too_large = ErrorKind::BadReply.because("the reply is too large: the limit is 256 KiB");
        let is_page = reply.opening().is_web_page();
        return Err(if is_page { Miss::Absent(diagnosis::web_page(reply)) } else { Miss::Unfit(too_large) });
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
            Ok(life) => {
                return Ok(Grant { task: named_task(&jwt), token: jwt.text, life, status: reply.status });
            }
            Err(refusal) if policy.recognises(&jwt) && has_expired(&jwt, time) => {
                let is_otherwise_fit = policy.admit_arrival(&jwt, scope).is_ok();
                let refusal = if is_otherwise_fit { diagnosis::expired(&jwt) } else { refusal };
                ours = ours.or(Some(Miss::Expired(refusal, jwt.text)));
            }
            Err(refusal) if policy.recognises(&jwt) => {
                ours = ours.or(Some(Miss::Unfit(refusal)));
            }
            Err(refusal) if in_body => other = other.or(Some(refusal)),
            Err(_) => {}
        }
    }
    if let Some(miss) = ours {
        return Err(miss);
    }
    if body.is_web_page() {
        return Err(Miss::Absent(diagnosis::web_page(reply)));
    }
    if let Some(error) = diagnosis::unreadable(reply).or_else(|| diagnosis::oauth_token(&body)) {
        return Err(Miss::Unfit(error));
    }
    Err(Miss::Absent(other.unwrap_or_else(|| diagnosis::without_a_jwt(reply, &body))))
}
