//! The backend's `Retry-After`. There is one backend, so it holds for every scope and every user, and no hint ends it.

use std::time::Duration;

use super::backoff::LONGEST_QUICK_WAIT;
use crate::values::{
    error::{Error, ErrorKind},
    moment::Uptime,
};

const LONGEST: Duration = Duration::from_secs(10 * 60);
/// Phones that are all told the same moment come back over this many times their wait, and over a minute at most.
const SPREAD: u32 = 8;
const LONGEST_SPREAD: Duration = Duration::from_secs(60);

#[derive(Debug, Default)]
pub(super) struct RetryAfter {
    /// The latest moment that the backend has named.
    named: Uptime,
    /// How much later this phone comes back. It is drawn once for each wait: the longest of many draws would bring every
    /// phone that has many scopes back together.
    spread: Duration,
    http_status: Option<u16>,
}

impl RetryAfter {
    pub fn until(&self) -> Uptime {
        self.named + self.spread
    }

    /// Obeys the error's `Retry-After`, if it has one. A wait that callers sit through is not spread.
    pub fn obey(&mut self, error: &Error, now: Uptime, jitter: f64) {
        let Some(wait) = error.retry_after().map(|wait| wait.min(LONGEST)) else { return };
        if self.until() <= now {
            self.spread = Duration::ZERO;
        }
        if self.spread.is_zero() && wait > LONGEST_QUICK_WAIT {
            self.spread = (wait * SPREAD).min(LONGEST_SPREAD).mul_f64(jitter);
        }
        (self.named, self.http_status) = (self.named.max(now + wait), error.http_status());
    }

    /// What a scope that has no failure of its own tells its callers meanwhile.
    pub fn error(&self) -> Error {
        ErrorKind::Unavailable
            .because("the backend has asked, with Retry-After, to be left alone for now")
            .with_http_status(self.http_status)
    }
}

#[test]
fn the_latest_moment_counts_and_the_spread_is_drawn_once() {
    let mut retry_after = RetryAfter::default();
    for (seconds, jitter) in [(100, 0.5), (200, 1.0), (50, 1.0)] {
        let error = ErrorKind::Unavailable.because("busy").with_retry_after(Duration::from_secs(seconds));
        retry_after.obey(&error, Uptime::BOOT, jitter);
    }
    assert_eq!(retry_after.until(), Uptime::BOOT + Duration::from_secs(230));
}
