//! What a status other than 2xx means.

use super::message::{renew_on_advice, with_causes};
use crate::{
    values::error::{
        Error,
        ErrorKind::{BadReply, Unauthorized, Unavailable},
    },
    wire::reply::{Reply, is_web_page},
};

const WRONG_ROUTE: &str = "check the URL template and the method";
const UNKNOWN_ID: &str = "the backend may not know the id, as when its trip has ended";

pub fn status_error(reply: &Reply) -> Error {
    let (seen, stale) = (format!("the backend answered HTTP {}", reply.status), renew_on_advice(reply));
    let bad_reply = |causes: &[&str]| with_causes(BadReply, &seen, causes);
    let redirected = format!("{seen}, a redirect, which is not followed");
    match reply.status {
        304 => with_causes(Unavailable, &seen, &["a cache or the app's client made the request conditional"]),
        // A login page is never reached by a permanent redirect.
        302 | 303 | 307 => with_causes(Unavailable, &redirected, &["use the final URL", &stale]),
        300..=399 => with_causes(Unavailable, &redirected, &["use the final URL"]),
        403 if is_web_page(reply) => {
            let causes = ["a firewall may have stopped the request", &stale];
            with_causes(Unavailable, &format!("{seen} with a web page"), &causes)
        }
        403 => {
            let causes =
                ["this user may not have that token", "a gateway does not know the URL's path", &stale];
            with_causes(Unauthorized, &seen, &causes)
        }
        408 | 429 | 500..=599 => with_causes(Unavailable, &seen, &[]),
        431 => bad_reply(&["the request's headers are too large: send fewer cookies"]),
        // Laravel's and IIS's statuses for a session that has timed out.
        419 | 440 => bad_reply(&[&stale]),
        406 => bad_reply(&["it can send neither JSON nor text, so give it an `Accept` header that suits it"]),
        400 | 411 | 413 | 415 | 422 => {
            bad_reply(&["check the URL template, the method and the body template"])
        }
        404 => bad_reply(&[WRONG_ROUTE, UNKNOWN_ID]),
        410 => bad_reply(&[UNKNOWN_ID, WRONG_ROUTE]),
        _ => bad_reply(&[WRONG_ROUTE]),
    }
}

/// The error for a 401, or for a status that the app has listed as meaning the same.
pub fn refused_credentials(reply: &Reply) -> Error {
    let without = if reply.is_success() { " with no token" } else { "" };
    with_causes(
        Unauthorized,
        &format!("the backend answered HTTP {}{without}", reply.status),
        &["it does not accept the app's credentials"],
    )
}
