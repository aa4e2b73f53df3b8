//! Causes of a failure that a developer meets while setting a backend up, and that a phone's library need not know.
//!
//! Replies and headers hold secrets, so they are searched and never quoted.

use fleet_token_broker::{
    Error, ErrorKind, HttpRequest, Reply,
    internals::{self, Text, header_values},
};

use crate::{claims, output::span, sent, servers};

/// How a JWT begins once it has been put through base64 again, if its first field is `alg`, `kid` or `typ`.
const ENCODED_TWICE: [&str; 3] = ["ZXlKaGJHY2", "ZXlKcmFXUW", "ZXlKMGVYQW"];

/// The error's message, or a more exact one if the last request and its reply show the cause.
pub fn explain(error: &Error, exchange: Option<(&HttpRequest, &Reply)>) -> String {
    let Some((request, reply)) = exchange.filter(|(_, reply)| error.http_status() == Some(reply.status()))
    else {
        return error.to_string();
    };
    let body = Text::decode(reply.body());
    let cause = if error.kind() == ErrorKind::Refused {
        None
    } else {
        signer_refused(&body)
            .or_else(|| token_in_base64(reply, &body))
            .or_else(|| basic_gate(reply, request))
            .or_else(|| expired_login(error, reply, request))
            .or_else(|| servers::refusal(reply, &body).map(String::from))
    };
    match (cause, sent::mistake(request, reply.status())) {
        (Some(cause), _) => format!("the backend answered HTTP {}: {cause}", reply.status()),
        (None, Some(mistake)) => format!("{error}; note that {mistake}"),
        (None, None) => error.to_string(),
    }
}

/// The backend has passed on IAM's own refusal, which names the permission.
fn signer_refused(body: &Text) -> Option<String> {
    let permissions =
        ["signJwt", "signBlob", "getAccessToken"].map(|name| format!("iam.serviceAccounts.{name}"));
    let permission = permissions.into_iter().find(|name| body.expose().contains(name))?;
    Some(format!(
        "it may not sign, since it lacks `{permission}`: give its own account roles/iam.serviceAccountTokenCreator on \
         the role's account, and have it answer 503 when its signer fails"
    ))
}

fn token_in_base64(reply: &Reply, body: &Text) -> Option<String> {
    let is_encoded = reply.status() < 300 && ENCODED_TWICE.iter().any(|start| body.expose().contains(start));
    is_encoded.then(|| {
        "the token is encoded in base64 once more, as JSON libraries do to bytes: send it as a string".into()
    })
}

/// A 401 that offers Basic alone, to a request that sent some other login or none.
fn basic_gate(reply: &Reply, request: &HttpRequest) -> Option<String> {
    let challenges =
        header_values(reply.headers(), "www-authenticate").collect::<Vec<_>>().join(",").to_ascii_lowercase();
    let offers = |scheme| challenges.split(',').any(|part| part.split_whitespace().next() == Some(scheme));
    let sent_basic = header_values(request.headers(), "authorization")
        .any(|value| value.to_ascii_lowercase().starts_with("basic "));
    (reply.status() == 401 && offers("basic") && !offers("bearer") && !sent_basic).then(|| {
        "it asks for a Basic name and password, as a gate in front of a staging server does: exempt this route from \
         the gate, or check that name and password"
            .into()
    })
}

/// Every JWT in the headers has expired. One that has not may be the login, beside a stale cookie.
fn expired_login(error: &Error, reply: &Reply, request: &HttpRequest) -> Option<String> {
    let sent: Vec<_> = request.headers().map(|(_, value)| Text::decode(value.as_bytes())).collect();
    let expiries = sent.iter().flat_map(Text::tokens).flatten().filter_map(|jwt| claims::time(&jwt, "exp"));
    let now = internals::time_of(reply).server().unwrap_or(internals::read_clocks().wall_ms as f64 / 1000.0);
    let ago = now - expiries.reduce(f64::max)?;
    (error.kind() == ErrorKind::Unauthorized && ago >= 0.0).then(|| {
        format!(
            "the login in --header has expired, {} ago: log in again, and copy the new one",
            span(ago as u64)
        )
    })
}
