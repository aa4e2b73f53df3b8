//! The report: the trace as text, under the state of the broker and of each scope.

use std::{
    fmt::{self, Write},
    time::Duration,
};

use super::{Cause, KeptLine, Note, words::Length};
use crate::{
    cache::{account::Login, step::Common},
    event::ScopeStatus,
    moment::Uptime,
};

/// The lean build's manifest has no version of its own to give.
const VERSION: &str = "0.1.0";
/// A `Date` has whole seconds, and takes time to come, so a smaller error may be none.
const CLOCK_IS_RIGHT_WITHIN: Duration = Duration::from_secs(2);

pub(in crate::cache) fn report(common: &Common, scopes: &[ScopeStatus], now: Uptime) -> String {
    let mut text = String::new();
    // Writing to a `String` cannot fail.
    let _ = write_state(&mut text, common, scopes).and_then(|()| write_lines(&mut text, common, now));
    text
}

fn write_state(text: &mut String, common: &Common, scopes: &[ScopeStatus]) -> fmt::Result {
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
    match common.account.login {
        Login::Pending => writeln!(text, "the login has not said who is signed in")?,
        Login::Nobody => writeln!(text, "nobody is signed in")?,
        Login::SignedIn(_) if scopes.is_empty() => writeln!(text, "no token has been asked for")?,
        Login::SignedIn(_) => {}
    }
    for status in scopes {
        let token = Note::Freshness(status.freshness, status.expires_in.unwrap_or_default());
        write!(text, "{}: {token}; {}", status.scope, status.next)?;
        if let Some(error) = &status.last_error {
            // This error's `retry_after` is the broker's own backoff, which `next` has told.
            write!(text, "; last failure: {}", Cause { has_retry_after: false, ..error.into() })?;
        }
        writeln!(text)?;
    }
    writeln!(text)
}

fn write_lines(text: &mut String, common: &Common, now: Uptime) -> fmt::Result {
    for KeptLine { line, at, times } in &common.trace.0 {
        write!(text, "{:>9} ago  ", Length(now.since(*at)).to_string())?;
        if let Some(scope) = &line.scope {
            write!(text, "{scope}: ")?;
        }
        write!(text, "{}", line.note)?;
        if *times > 1 {
            write!(text, " ({times} times)")?;
        }
        writeln!(text)?;
    }
    Ok(())
}

#[test]
fn the_version_is_the_packages() {
    assert_eq!(VERSION, env!("CARGO_PKG_VERSION"));
}
