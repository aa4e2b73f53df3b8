//! The `clock` check, which compares the signer's clock, the backend's and this machine's.

use std::time::Duration;

use fleet_token_broker::internals::{self, Jwt};

use super::{
    probe::{Answer, Probe, with_token},
    verdict::Verdict::{self, Fail, Pass, Skip, Warn},
};
use crate::{
    claims::{ALLOWED_SKEW, NOTICEABLE_SKEW, time},
    output::span,
};

/// How long to wait before the proper request is repeated.
///
/// An old `iat` may come from a slow clock or from a token that is kept. Only the first gives a later `iat` when it is
/// asked again, and `iat` counts in whole seconds.
pub fn wait_before_repeat(own: &Probe) -> Duration {
    let looks_old = signer_ahead(own).is_some_and(|ahead| ahead < -NOTICEABLE_SKEW);
    if looks_old { Duration::from_millis(1100) } else { Duration::ZERO }
}

/// `repeat` is the answer to the same request as `own`, at the end of the audit.
pub fn clock(own: &Probe, repeat: Option<&Probe>) -> Verdict {
    with_token(own, |answer, jwt| {
        let Some(server) = answer.server_time() else {
            return Skip(
                "the reply has no `Date`: send one, so that phones need not trust their own clocks".into(),
            );
        };
        let signer = match signer_ahead(own) {
            Some(ahead) => judge_signer(ahead, repeat.and_then(|repeat| second_token(jwt, repeat))),
            None => Skip("the token has no usable `iat`, so the signer's clock cannot be seen".into()),
        };
        // The reply was dated at some moment during the request.
        let [began, ended] = [answer.wall_ms.0, answer.wall_ms.1].map(|ms| ms as f64 / 1000.0);
        let apart = (server - ended).max(began - server);
        match signer {
            Pass(_) | Skip(_) if apart > NOTICEABLE_SKEW => Warn(format!(
                "the backend's clock and this machine's differ by {}: synchronise the one that is wrong",
                span(apart as u64)
            )),
            verdict => verdict,
        }
    })
}

fn judge_signer(ahead: f64, second: Option<SecondToken>) -> Verdict {
    let gap = span(ahead.abs() as u64);
    let wrong_clock = |side: &str| {
        let seen = format!("a new token's `iat` is {gap} {side} the reply's `Date`");
        if ahead.abs() > ALLOWED_SKEW {
            let allowed = span(ALLOWED_SKEW as u64);
            Fail(format!("{seen}, and Fleet Engine allows {allowed}: set the signer's clock, in UTC"))
        } else {
            Warn(format!("{seen}: set the signer's clock"))
        }
    };
    match second {
        _ if ahead.abs() <= NOTICEABLE_SKEW => {
            Pass("the token, the backend and this machine agree on the time".into())
        }
        _ if ahead > 0.0 => wrong_clock("after"),
        Some(SecondToken::NewAndAsOld) => wrong_clock("before"),
        Some(SecondToken::NewWithSameIat) => Warn(format!(
            "each token is new, but its `iat` stands still, {gap} before the reply's `Date`: set it for each token"
        )),
        Some(SecondToken::KeptOrReplaced) => Pass(format!(
            "the backend and this machine agree on the time; the token is {gap} old, because the backend keeps it"
        )),
        None => Warn(format!(
            "`iat` is {gap} before the reply's `Date`: the backend keeps its token, or the signer's clock is behind"
        )),
    }
}

/// The seconds by which the token's `iat` is after the reply's `Date`.
fn signer_ahead(probe: &Probe) -> Option<f64> {
    let Answer { reply, tokens, .. } = probe.as_ref().ok()?;
    Some(time(tokens.first()?, "iat")? - internals::time_of(reply).date? as f64)
}

/// What the repeated request's token says of a first one whose `iat` is old.
enum SecondToken {
    /// The signer's clock was read again, and was as far off.
    NewAndAsOld,
    /// Only `exp` has moved on.
    NewWithSameIat,
    /// It is the same token, or that has just been replaced by one whose `iat` is right.
    KeptOrReplaced,
}

/// Unknown if no token came.
fn second_token(first: &Jwt, repeat: &Probe) -> Option<SecondToken> {
    let second = repeat.as_ref().ok()?.tokens.first()?;
    let has_moved_on = |claim| time(second, claim) > time(first, claim);
    Some(if has_moved_on("iat") && signer_ahead(repeat)? < -NOTICEABLE_SKEW {
        SecondToken::NewAndAsOld
    } else if has_moved_on("exp") && time(second, "iat") == time(first, "iat") {
        SecondToken::NewWithSameIat
    } else {
        SecondToken::KeptOrReplaced
    })
}
