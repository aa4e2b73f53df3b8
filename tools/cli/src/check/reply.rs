//! The checks that read the reply to the app's own request.

use fleet_token_broker::internals::header_values;
use serde_json::Value;

use super::{
    probe::{Probe, Prober, with_token},
    verdict::Verdict::{self, Fail, Pass, Skip, Warn},
};
use crate::{
    causes,
    claims::{remarks, time},
    files,
    output::span,
};

/// How far a stated life may be from the token's: rounding, and the time in transit.
const LIFE_TOLERANCE: f64 = 30.0;

pub fn token(own: &Probe, prober: &Prober) -> Verdict {
    let answer = match own {
        Ok(answer) => answer,
        Err(cause) => return Fail(format!("{cause}; check the URL and the backend")),
    };
    let expiry =
        answer.tokens.first().and_then(|jwt| time(jwt, "exp")).filter(|_| answer.server_time().is_none());
    let looks_expired = expiry.is_some_and(|expiry| expiry * 1000.0 <= answer.wall_ms.1 as f64);
    match answer.grant.as_ref().map(|grant| grant.life.left().as_secs()) {
        Ok(left @ ..300) => {
            Warn(format!("it has only {} left: mint a new token for each request", span(left)))
        }
        Ok(_) if looks_expired => {
            Warn("it has expired by this machine's clock, and the reply has no `Date`: send one".into())
        }
        Ok(left @ 3660..) => Warn(format!(
            "it has {} left, and Fleet Engine refuses an `exp` over an hour ahead: shorten it",
            span(left)
        )),
        Ok(left) => match answer.tokens.first().map(remarks).filter(|remarks| !remarks.is_empty()) {
            Some(remarks) => Warn(format!("admitted, but {}", remarks.join("; and "))),
            None => Pass(format!("admitted for {}, with {} left", prober.scope, span(left))),
        },
        Err(failure) => Fail(causes::explain(&failure.error, Some((&answer.request, &answer.reply)))),
    }
}

pub fn expiry(own: &Probe) -> Verdict {
    with_token(own, |answer, jwt| {
        let Some(expiry) = time(jwt, "exp") else { return Skip("the token has no usable `exp`".into()) };
        let now = answer.server_time().unwrap_or(answer.wall_ms.1 as f64 / 1000.0);
        let life = expiry - time(jwt, "iat").map_or(now, |issued| issued.max(now));
        let json = serde_json::from_str(&files::decode(answer.reply.body()));
        let stated = stated_lives(&json.unwrap_or(Value::Null));
        // The likeliest name speaks for the token: another may be a session's life.
        let best = stated.iter().map(|(rank, _)| *rank).min();
        let stated: Vec<_> =
            stated.iter().filter(|(rank, _)| Some(*rank) == best).map(|(_, life)| life).collect();
        if stated.iter().any(|stated| (*stated - life).abs() <= LIFE_TOLERANCE) {
            Pass("the stated life is the token's".into())
        } else if let Some(stated) = stated.first() {
            Warn(format!("the reply states {stated} s but the token has {life:.0} s: state `exp` minus now"))
        } else {
            Warn("the reply states no life in seconds: add `expiresInSeconds`, which Google's JavaScript library needs".into())
        }
    })
}

pub fn caching(own: &Probe) -> Verdict {
    with_token(own, |answer, _| {
        let headers = header_values(answer.reply.headers(), "cache-control");
        let directives: Vec<_> = headers.flat_map(|value| value.split(',')).map(str::trim).collect();
        let says = |wanted: &str| directives.iter().any(|directive| directive.eq_ignore_ascii_case(wanted));
        if says("no-store") {
            Pass("every cache is told not to keep the reply".into())
        } else if says("private") {
            Warn("a private cache, such as the app's own, may keep the token on disk: send `Cache-Control: no-store`".into())
        } else {
            Warn("a shared cache may keep the reply for someone else: send `Cache-Control: no-store`".into())
        }
    })
}

/// The numbers, at any depth, whose names say that they are a life in seconds. A lower rank is a likelier name.
fn stated_lives(json: &Value) -> Vec<(usize, f64)> {
    const USUAL_NAMES: [&str; 2] = ["expiresinseconds", "expiresin"];
    let stated = |name: &str, value: &Value| {
        let name = name.to_lowercase().replace(['_', '-'], "");
        let is_life =
            ["expiresin", "ttl", "life", "seconds", "validfor"].iter().any(|word| name.contains(word));
        let in_seconds = !name.ends_with("ms") && !name.contains("milli");
        let life =
            value.as_f64().or_else(|| value.as_str()?.parse().ok()).filter(|_| is_life && in_seconds)?;
        Some((USUAL_NAMES.iter().position(|usual| *usual == name).unwrap_or(USUAL_NAMES.len()), life))
    };
    match json {
        Value::Object(fields) => fields
            .iter()
            .flat_map(|(name, value)| stated(name, value).into_iter().chain(stated_lives(value)))
            .collect(),
        Value::Array(items) => items.iter().flat_map(stated_lives).collect(),
        _ => Vec::new(),
    }
}
