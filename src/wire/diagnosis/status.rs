//! What a status other than 2xx means.

use super::message::{renew_on_advice, with_body_causes, with_causes};
use crate::{
    values::error::{
        Error,
        ErrorKind::{BadReply, Unauthorized, Unavailable},
    },
    wire::{
        body::BodyFormat,
        reply::{Reply, is_web_page},
    },
};

const WANTS_POST: &str = "it may want a POST, so give a body template";
const WRONG_ROUTE: &str = "check the URL template and the method";
const UNKNOWN_ID: &str = "the backend may not know the id, as when its trip has ended";

pub fn status_error(reply: &Reply) -> Error {
    let (seen, stale) = (format!("the backend answered HTTP {}", reply.status), renew_on_advice(reply));
    let bad_reply = |causes: &[&str]| with_causes(BadReply, &seen, causes);
    let redirect = |advice| {
        with_causes(
            Unavailable,
            &format!("{seen}, a redirect, which is not followed"),
            &["use the final URL", advice],
        )
    };
    let is_get = reply.request.is_some_and(|request| request.body.is_none());
    match reply.status {
        304 => with_causes(Unavailable, &seen, &["a cache or the app's client made the request conditional"]),
        // A login page is never reached by a permanent redirect.
        302 | 303 | 307 => redirect(&stale),
        300..=399 => redirect(""),
        403 if is_web_page(reply) => {
            let causes = ["a firewall may have stopped the request", &stale];
            with_causes(Unavailable, &format!("{seen} with a web page"), &causes)
        }
        403 => {
            let causes =
                ["this user may not have that token", "a gateway does not know the URL's path", &stale];
            with_body_causes(reply, Unauthorized, &seen, &causes)
        }
        500 => with_body_causes(reply, Unavailable, &seen, &[]),
        408 | 429 | 501..=599 => with_causes(Unavailable, &seen, &[]),
        431 => bad_reply(&["the request's headers are too large: send fewer cookies"]),
        // Laravel's and IIS's statuses for a session that has timed out.
        419 | 440 => bad_reply(&[&stale]),
        406 => bad_reply(&["it can send neither JSON nor text, so give it an `Accept` header that suits it"]),
        400 | 422 if is_get => bad_reply(&["check the URL template", WANTS_POST]),
        405 | 411 | 415 if is_get => bad_reply(&[WANTS_POST, "check the URL template"]),
        400 | 411 | 413 | 415 | 422 => with_body_causes(reply, BadReply, &seen, &unwelcome_body(reply)),
        404 => with_body_causes(reply, BadReply, &seen, &[WRONG_ROUTE, UNKNOWN_ID]),
        410 => with_body_causes(reply, BadReply, &seen, &[UNKNOWN_ID, WRONG_ROUTE]),
        _ => with_body_causes(reply, BadReply, &seen, &[WRONG_ROUTE]),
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

fn unwelcome_body(reply: &Reply) -> [&'static str; 2] {
    let check = "check that the body template, the method and the URL template are what it expects";
    let other_format = match reply.request.and_then(|request| request.body) {
        Some(BodyFormat::Json) => "it may want a form, such as `vehicle_id={id}`, and was sent JSON",
        Some(BodyFormat::Form) => "it may want JSON, and was sent a form",
        None => "",
    };
    if reply.status == 415 { [other_format, check] } else { [check, other_format] }
}
