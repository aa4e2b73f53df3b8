//! When a scope may next ask the backend, and what callers are told until then.

use std::time::Duration;

use super::{plan::WhyWait, step::Step};
use crate::{
    error::{Error, ErrorKind},
    moment::Uptime,
};

const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(10 * 60);
/// A token that is invalidated this soon after it came was probably never any good.
const NEW_FOR: Duration = Duration::from_secs(5 * 60);

#[derive(Clone, Debug, Default)]
pub(super) struct Backoff {
    failures: u32,
    /// How many new tokens in a row were invalidated.
    invalidations: u32,
    backoff_until: Uptime,
    /// The end of the backend's `Retry-After`, which no hint shortens.
    retry_after_until: Uptime,
    error: Option<Error>,
}

impl Backoff {
    pub fn until(&self) -> Uptime {
        self.backoff_until.max(self.retry_after_until)
    }

    pub fn is_running(&self, now: Uptime) -> bool {
        now < self.until()
    }

    /// When the backoff ends, and whether the broker or the backend chose that.
    pub fn wait(&self) -> (Uptime, WhyWait) {
        if self.retry_after_until >= self.backoff_until {
            (self.retry_after_until, WhyWait::RetryAfter)
        } else {
            (self.backoff_until, WhyWait::Backoff)
        }
    }

    /// Whether no request has failed since the last token or hint.
    pub fn is_clean(&self) -> bool {
        self.failures == 0
    }

    /// The last error, with the time that is left until the next try.
    pub fn error(&self, now: Uptime) -> Option<Error> {
        self.error.clone().map(|error| error.with_retry_after(self.until().since(now)))
    }

    /// Starts the next backoff of a run, counted from `at`.
    pub fn fail(&mut self, error: Error, at: Uptime, step: &Step) {
        self.failures = self.failures.saturating_add(1);
        self.backoff_until = self.backoff_until.max(at + step.backoff(self.failures));
        let retry_after = error.retry_after().unwrap_or_default().min(LONGEST_RETRY_AFTER);
        self.retry_after_until = self.retry_after_until.max(at + retry_after);
        self.error = Some(error);
    }

    /// Cuts the backoff short, because the backend is expected to do better from `time` on.
    pub fn end_by(&mut self, time: Uptime) {
        self.backoff_until = self.backoff_until.min(time);
    }

    /// A good token has come. One that follows an invalidation has not yet shown that it works.
    pub fn succeed(&mut self, follows_invalidation: bool) {
        *self = Self {
            invalidations: if follows_invalidation { self.invalidations } else { 0 },
            ..Self::default()
        };
    }

    /// One invalidation costs nothing. If new tokens are invalidated one after another, the scope backs off, and
    /// this gives the error that callers get meanwhile.
    pub fn token_invalidated(&mut self, held_for: Duration, step: &Step) -> Option<&Error> {
        self.invalidations = if held_for < NEW_FOR { self.invalidations.saturating_add(1) } else { 0 };
        if self.invalidations <= 1 {
            return None;
        }
        self.backoff_until = self.backoff_until.max(step.uptime() + step.backoff(self.invalidations - 1));
        Some(self.error.insert(ErrorKind::Unavailable.because(
            "one new token after another was invalidated: check the signing account's role in Fleet Engine",
        )))
    }

    /// The network may be back, so the next failure counts as the first again.
    pub fn hint(&mut self) {
        self.failures = 0;
        self.backoff_until = Uptime::BOOT;
    }
}
