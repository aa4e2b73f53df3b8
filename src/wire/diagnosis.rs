//! Why a reply gave no token, in words for the app's developer.
//!
//! A reply is never quoted. Where several causes are likely, a message offers them all, the likeliest first. The pages
//! of particular servers, and mistakes in the request, are known only to the command line.

use super::{
    reply::{Reply, is_web_page},
    scan::Text,
};
use crate::{
    rules::{
        jwt::Jwt,
        lease::{check_has_life, seconds},
    },
    values::error::{
        Error,
        ErrorKind::{self, BadReply, Refused, Unauthorized, Unavailable},
    },
};

const WRONG_ROUTE: &str = "check the URL template and the method";
const UNKNOWN_ID: &str = "the backend may not know the id, as when its trip has ended";
const NO_TOKEN: &str = "the reply holds no token";
const WRONG_SORT: &str =
    "the wrong sort of token: Fleet Engine takes a JWT that a service account has signed";

/// The error for a status other than 2xx.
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

/// The error for a body that is still packed, and so cannot be searched.
pub fn unreadable(reply: &Reply) -> Option<Error> {
    const GZIP_SIGNATURE: [u8; 2] = [0x1F, 0x8B];
    if reply.body.starts_with(&GZIP_SIGNATURE) {
        return Some(BadReply.because(
            "the reply is still packed with gzip: compress it only when asked to, once, and say `Content-Encoding: gzip`",
        ));
    }
    let named = reply.values("content-encoding").flat_map(|names| names.split(','));
    let foreign = named.map(|name| name.trim().to_ascii_lowercase()).find(|name| {
        !["", "identity", "gzip", "x-gzip"].contains(&name.as_str()) && !name.starts_with("utf")
    })?;
    let known = ["br", "deflate", "zstd", "compress"].into_iter().find(|name| *name == foreign);
    let encoding = known.unwrap_or("an unknown one");
    // A body that is text has been unpacked by the client, whatever its header says.
    str::from_utf8(&reply.body).is_err().then(|| {
        BadReply
            .because(format!(
                "the reply's encoding is {encoding}, which was not asked for: send gzip or none"
            ))
            .fit_for_the_trace()
    })
}

/// The error for a body that holds one of Google's OAuth access tokens.
pub fn oauth_token(body: &Text) -> Option<Error> {
    let message = || format!("the reply holds an OAuth access token, which is {WRONG_SORT}");
    body.expose().contains("ya29.").then(|| BadReply.because(message()).fit_for_the_trace())
}

pub fn web_page(reply: &Reply) -> Error {
    let causes = [
        "the URL's path may be wrong",
        "it may be the backend's own error page, so read its log",
        "without TLS, it may be a Wi-Fi login page",
        &renew_on_advice(reply),
    ];
    with_causes(Unavailable, "a web page came where a token should be", &causes)
}

pub fn without_a_jwt(reply: &Reply, body: &Text) -> Error {
    const SHORTEST_OPAQUE_TOKEN: usize = 20;
    let no_token = |cause: &str| with_causes(BadReply, NO_TOKEN, &[cause]);
    if is_web_page(reply) {
        web_page(reply)
    } else if body.expose().contains("eyJ") {
        no_token("something in it begins like a JWT, but is cut short or wrapped over lines")
    } else if body.has_field(&["\"token\"", "\"jwt\"", "access_token", "accesstoken"], SHORTEST_OPAQUE_TOKEN)
    {
        no_token(&format!("it has {WRONG_SORT}"))
    } else if body.expose().trim().is_empty() {
        no_token("its body is empty")
    } else {
        let causes = ["it may report an error, so read the backend's log", &renew_on_advice(reply)];
        with_causes(BadReply, &format!("{NO_TOKEN}, since nothing in it is a JWT"), &causes)
    }
}

/// The error for a token whose `exp` is before the reply's own time.
pub fn expired(jwt: &Jwt) -> Error {
    let [issued, expiry] = ["iat", "exp"].map(|claim| seconds(jwt, claim).ok().flatten());
    check_has_life(issued, expiry).err().unwrap_or_else(|| {
        Refused.because(
            "the token has already expired: the backend or a cache has kept it, so mint a new one for each \
             request; or the signer's clock is behind, or is not in UTC",
        )
    })
}

fn renew_on_advice(reply: &Reply) -> String {
    let status = reply.status;
    format!("if that is how it answers a stale session, list {status} in renew_on (renewOn, --renew-on)")
}

/// An error that says what was seen, and then each cause. All are the broker's own words, so the trace has them too.
fn with_causes(kind: ErrorKind, seen: &str, causes: &[&str]) -> Error {
    let message =
        if causes.is_empty() { seen.to_owned() } else { format!("{seen}: {}", causes.join("; or ")) };
    let summary = message.trim_start_matches("the backend answered ").to_owned();
    kind.because(message).with_summary(summary)
}
