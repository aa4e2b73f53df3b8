//! When a scope may next ask the backend, and what callers are told until then.

use std::time::Duration;

use super::step::Step;
use crate::{
    error::{Error, ErrorKind},
    moment::Uptime,
};

const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(10 * 60);
/// A token that is dropped this soon after it came was probably never any good.
const FRESH_FOR: Duration = Duration::from_secs(5 * 60);

#[derive(Debug, Default)]
pub(super) struct Backoff {
    failures: u32,
    /// Fresh tokens that were invalidated, one after another.
    drops: u32,
    backoff_until: Uptime,
    /// No hint shortens the backend's own wish.
    retry_after_until: Uptime,
    error: Option<Error>,
}

impl Backoff {
    pub fn until(&self) -> Uptime {
        self.backoff_until.max(self.retry_after_until)
    }

    pub fn is_clean(&self) -> bool {
        self.failures == 0
    }

    /// The last error, with the time that is left until the next try.
    pub fn error(&self, now: Uptime) -> Option<Error> {
        self.error.clone().map(|error| error.with_retry_after(self.until().since(now)))
    }

    /// The wait is counted from `at`, which is in the past for a request whose silence was wait enough.
    pub fn fail(&mut self, error: Error, at: Uptime, step: &Step) {
        self.failures = self.failures.saturating_add(1);
        self.backoff_until = self.backoff_until.max(at + step.backoff(self.failures));
        let wish = error.retry_after().unwrap_or_default().min(LONGEST_RETRY_AFTER);
        self.retry_after_until = self.retry_after_until.max(at + wish);
        self.error = Some(error);
    }

    /// The backend is expected to do better from `time` on.
    pub fn end_by(&mut self, time: Uptime) {
        self.backoff_until = self.backoff_until.min(time);
    }

    /// A good token has come. One that follows an invalidation has not yet shown that it works.
    pub fn succeed(&mut self, after_drop: bool) {
        *self = Self { drops: if after_drop { self.drops } else { 0 }, ..Self::default() };
    }

    pub fn token_dropped(&mut self, held_for: Duration, step: &Step) {
        self.drops = if held_for < FRESH_FOR { self.drops.saturating_add(1) } else { 0 };
        if self.drops > 1 {
            self.backoff_until = self.backoff_until.max(step.uptime() + step.backoff(self.drops - 1));
            self.error = Some(ErrorKind::Unavailable.because(
                "one new token after another was invalidated: check the signing account's role in Fleet Engine",
            ));
        }
    }

    pub fn hint(&mut self) {
        self.failures = 0;
        self.backoff_until = Uptime::BOOT;
    }
}
