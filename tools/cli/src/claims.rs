//! What `check` and `inspect` both read in a token, beyond what admits it.

use fleet_token_broker::internals::{self, Jwt};
use serde_json::Value;

/// The seconds by which Fleet Engine lets `iat` be wrong.
pub const ALLOWED_SKEW: f64 = 600.0;
/// The seconds by which two clocks may differ before it is worth saying.
pub const NOTICEABLE_SKEW: f64 = 60.0;

/// A time claim, in seconds since 1970.
pub fn time(jwt: &Jwt, claim: &str) -> Option<f64> {
    internals::seconds(jwt, claim).ok().flatten()
}

/// The claims in `authorization` that have a value.
pub fn authorization(jwt: &Jwt) -> impl Iterator<Item = (&String, &Value)> {
    let claims = jwt.claim("authorization").and_then(Value::as_object).into_iter().flatten();
    claims.filter(|(_, value)| internals::is_present(value))
}

/// Whether a claim is `*`, or a list that holds one.
pub fn is_wildcard(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().any(is_wildcard),
        _ => value.as_str().is_some_and(|text| text.trim() == "*"),
    }
}

/// What the broker lets pass in a token's header and claims, and Fleet Engine may not. None quotes the token.
pub fn remarks(jwt: &Jwt) -> Vec<String> {
    let (issuer, subject) = (jwt.claim("iss"), jwt.claim("sub"));
    let is_service_account = |address: &str| {
        address.contains('@') && address.to_ascii_lowercase().ends_with(".gserviceaccount.com")
    };
    let mut remarks = Vec::from_iter(missing_fields(jwt));
    if issuer.is_some_and(|issuer| !issuer.as_str().is_some_and(is_service_account)) {
        remarks.push("the token's `iss` is not a service account's address: set it to the signer's".into());
    }
    if issuer.zip(subject).is_some_and(|(issuer, subject)| issuer != subject) {
        remarks.push("the token's `sub` differs from its `iss`: set both to the signer's address".into());
    }
    remarks
}

/// A remark on the fields that Google documents and the token lacks. It is no failure, because Google's own sample
/// providers send no `kid`.
fn missing_fields(jwt: &Jwt) -> Option<String> {
    let lacks_kid = !jwt.header.get("kid").is_some_and(internals::is_present);
    let lacking = ["iss", "sub", "iat"].into_iter().filter(|claim| jwt.claim(claim).is_none());
    let names: Vec<_> = lacks_kid.then_some("kid").into_iter().chain(lacking).collect();
    (!names.is_empty())
        .then(|| format!("the token lacks `{}`, which Google's guide asks for", names.join("`, `")))
}
