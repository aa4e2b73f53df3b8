//! The report: the trace as text, under the state of the broker and of each scope.

use std::{
    fmt::{self, Write},
    time::Duration,
};

use super::{
    step::Common,
    trace::{Cause, Length, Note, TimeOfDay},
};
use crate::values::{event::ScopeStatus, moment::Now, stats::Stats};

/// The lean build's manifest has no version of its own to give.
const VERSION: &str = "0.1.0";
/// A `Date` has whole seconds, and takes time to come, so a smaller error may be none.
const CLOCK_IS_RIGHT_WITHIN: Duration = Duration::from_secs(2);

pub(super) fn report(common: &Common, scopes: &[ScopeStatus], stats: Stats, now: Now) -> String {
    let mut text = String::new();
    // Writing to a `String` cannot fail.
    let _ =
        write_state(&mut text, common, scopes, stats, now).and_then(|()| common.trace.write(&mut text, now));
    text
}

fn write_state(
    text: &mut String,
    common: &Common,
    scopes: &[ScopeStatus],
    stats: Stats,
    now: Now,
) -> fmt::Result {
    write!(text, "fleet-token-broker {VERSION}, {}; the device's clock ", common.settings.description)?;
    match scopes.iter().find_map(|scope| scope.clock_error_ms) {
        None => writeln!(text, "has not been compared with the backend's")?,
        Some(ms) => match Duration::from_millis(ms.unsigned_abs()) {
            error if error < CLOCK_IS_RIGHT_WITHIN => writeln!(text, "is right")?,
            error => {
                writeln!(text, "is {} {}", Length(error), if ms.is_positive() { "fast" } else { "slow" })?
            }
        },
    }
    let Stats { calls, calls_waited, calls_failed, requests, requests_failed } = stats;
    writeln!(text, "made at {} UTC by that clock", TimeOfDay(now.wall_ms))?;
    write!(text, "calls: {calls}, waited: {calls_waited}, failed: {calls_failed}; ")?;
    writeln!(text, "requests: {requests}, failed: {requests_failed}")?;
    if common.login.has_ended() {
        writeln!(text, "the login has ended")?;
    }
    if common.account.is_unknown {
        writeln!(text, "the account is unknown: the app's account function cannot be read")?;
    } else if common.account.name().is_none() {
        writeln!(text, "nobody is signed in")?;
    } else if scopes.is_empty() {
        writeln!(text, "no token has been asked for")?;
    }
    for status in scopes {
        let token = Note::Freshness(status.freshness, status.expires_in.unwrap_or_default());
        write!(text, "{}: {token}; {}", status.scope, status.next)?;
        if let Some(error) = &status.last_error {
            write!(text, "; last failure: {}", Cause::from(error))?;
        }
        writeln!(text)?;
    }
    writeln!(text)
}

#[test]
fn the_version_is_the_packages() {
    assert_eq!(VERSION, env!("CARGO_PKG_VERSION"));
}
