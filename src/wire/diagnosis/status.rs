//! What a status other than 2xx means.

use super::evidence::{Evidence, header_has, with_body_causes, with_causes};
use crate::{
    values::error::{
        Error,
        ErrorKind::{BadReply, Unauthorized, Unavailable},
    },
    wire::{body::BodyFormat, fault::CLIENT_CERTIFICATE, reply::Reply},
};

const PRIVATE_SERVICE: &str =
    "the Cloud Run service may be private: have IAM allow every caller, and check the user in your code";
const CSRF: &str = "it wants a CSRF token: exempt this route";
const WANTS_POST: &str = "it may want a POST, so give a body template";
const WRONG_ROUTE: &str = "check the URL template and the method";
const UNKNOWN_ID: &str = "the backend may not know the id, as when its trip has ended";

/// What nginx, Apache, Go and Tomcat say to plain HTTP on a TLS port.
const TLS_PORT_MARKS: [&str; 4] =
    ["sent to https port", "ssl-enabled server", "to an https server", "requires tls"];
const CSRF_MARKS: [&str; 3] = ["csrf verification", "csrf token", "csrf failed"];
const CERTIFICATE_MARKS: [&str; 2] = ["ssl certificate", "client certificate"];

pub fn status_error(reply: &Reply) -> Error {
    let evidence = Evidence::of(reply);
    let (seen, stale) = (format!("the backend answered HTTP {}", reply.status), evidence.renew_on_advice());
    let bad_reply = |causes: &[&str]| with_causes(BadReply, &seen, causes);
    let redirect = |advice| {
        with_causes(
            Unavailable,
            &format!("{seen}, a redirect, which is not followed"),
            &["use the final URL", advice],
        )
    };
    // A gateway may send 400 in place of a status of nginx's own, as nginx itself does.
    let status = match reply.status {
        400 if evidence.says(&["or cookie too large"]) => 494,
        400 if evidence.says(&CERTIFICATE_MARKS) => 496,
        400 if evidence.says(&TLS_PORT_MARKS) => 497,
        status => status,
    };
    let is_get = reply.request.is_some_and(|request| request.body.is_none());
    match status {
        304 => with_causes(Unavailable, &seen, &["a cache or the app's client made the request conditional"]),
        // A login page is never reached by a permanent redirect.
        302 | 303 | 307 => redirect(&stale),
        300..=399 => redirect(""),
        403 if evidence.is_page => {
            with_causes(Unavailable, &format!("{seen} with a web page"), &forbidding_page(&evidence, &stale))
        }
        403 if header_has(reply, "x-amzn-errortype", "missingauthenticationtoken") => {
            with_causes(Unauthorized, &seen, &["API Gateway does not know the URL's path or the method"])
        }
        403 if evidence.says(&CSRF_MARKS) => with_causes(Unauthorized, &seen, &[CSRF]),
        400 | 422 if evidence.says(&CSRF_MARKS) => bad_reply(&[CSRF]),
        403 => {
            let causes =
                ["this user may not have that token", "a gateway does not know the URL's path", &stale];
            with_body_causes(reply, Unauthorized, &seen, &causes)
        }
        500 => with_body_causes(reply, Unavailable, &seen, &[]),
        408 | 429 | 501..=599 => with_causes(Unavailable, &seen, &[]),
        431 | 494 => bad_reply(&["the request's headers are too large: send fewer cookies"]),
        495 | 496 => bad_reply(&[CLIENT_CERTIFICATE]),
        497 => bad_reply(&["plain HTTP was sent to a port that speaks TLS: begin the URL with https://"]),
        // Laravel's and IIS's statuses for a session that has timed out.
        419 => bad_reply(&[CSRF, &stale]),
        440 => bad_reply(&[&stale]),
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
    // Google's front end answers a bearer token that is not Google's with a page. A backend's own 401 is seldom one.
    let by_google = header_has(reply, "server", "google frontend") && Evidence::of(reply).is_page;
    with_causes(
        Unauthorized,
        &format!("the backend answered HTTP {}{without}", reply.status),
        &["it does not accept the app's credentials", if by_google { PRIVATE_SERVICE } else { "" }],
    )
}

fn forbidding_page<'a>(evidence: &Evidence, stale: &'a str) -> Vec<&'a str> {
    const FIREWALL: &str = "a firewall may have stopped the request";
    let through_google = header_has(evidence.reply, "server", "google frontend");
    if evidence.says(&CERTIFICATE_MARKS) {
        vec![CLIENT_CERTIFICATE]
    } else if evidence.says(&CSRF_MARKS) {
        vec![CSRF]
    } else if through_google && evidence.says(&["permission", "not authenticated"]) {
        vec![PRIVATE_SERVICE, FIREWALL]
    } else if through_google {
        vec![PRIVATE_SERVICE, FIREWALL, stale]
    } else if header_has(evidence.reply, "cf-mitigated", "challenge") {
        vec![FIREWALL]
    } else {
        vec![FIREWALL, stale]
    }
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
