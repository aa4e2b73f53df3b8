//! What a 2xx means when it holds no token that can be served.

use super::message::{renew_on_advice, with_causes};
use crate::{
    rules::{
        jwt::Jwt,
        lease::{check_has_life, seconds},
    },
    values::error::{
        Error,
        ErrorKind::{BadReply, Refused, Unavailable},
    },
    wire::{
        reply::{Reply, is_web_page},
        scan::Text,
    },
};

const NO_TOKEN: &str = "the reply holds no token";
const WRONG_SORT: &str =
    "the wrong sort of token: Fleet Engine takes a JWT that a service account has signed";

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
