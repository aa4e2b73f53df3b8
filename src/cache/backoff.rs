//! When a scope may next ask the backend after a failure: its quick retries, and then its backoff.

use std::time::Duration;

use super::{allowance::Allowance, plan::WhyWait};
use crate::{
    rules::outcome::{Failure, Remedy},
    values::{
        error::{Error, ErrorKind},
        moment::Uptime,
    },
};

/// The longest wait before each quick retry.
const QUICK_RETRIES: [Duration; 2] = [Duration::from_millis(200), Duration::from_millis(600)];
/// A backoff or a `Retry-After` that is longer than this is not worth keeping callers for.
pub(super) const LONGEST_QUICK_WAIT: Duration = Duration::from_secs(2);
const LONGEST_BACKOFF: Duration = Duration::from_secs(60);
/// The requests that one try may need: the first, and one with a renewed session.
const ONE_TRY: u32 = 2;
/// The requests for which a backoff tries to leave room, so that a hint can have its effect at once.
const KEPT_FOR_HINTS: u32 = 6;
/// A token that is invalidated this soon after it came was probably never any good.
const NEW_FOR: Duration = Duration::from_secs(5 * 60);

/// The length of a backoff: 1 to 2 s after one failure, doubling up to 30 to 60 s. `jitter` is from 0 to 1.
pub(super) fn backoff_after(failures: u32, jitter: f64) -> Duration {
    jittered(Duration::from_secs(1 << failures.clamp(1, 6)).min(LONGEST_BACKOFF), jitter)
}

/// Between half of `longest` and all of it.
fn jittered(longest: Duration, jitter: f64) -> Duration {
    longest.mul_f64(0.5 + jitter / 2.0)
}

/// The retries that a scope's callers wait through. They are counted afresh after each token and each failure.
#[derive(Debug, Default)]
pub(super) struct Retries {
    /// When the next retry is due, if one is owed.
    pub due: Option<Uptime>,
    quick_ones_made: usize,
    /// Whether a sign-in has had the scope ask again.
    pub follow_sign_in: bool,
}

impl Retries {
    pub fn after_sign_in(now: Uptime) -> Self {
        Self { due: Some(now), quick_ones_made: 0, follow_sign_in: true }
    }

    /// How long to wait before a quick retry, if one is left and could help.
    pub fn quick_wait(&self, failure: &Failure, jitter: f64) -> Option<Duration> {
        let retry_after = failure.error.retry_after().unwrap_or_default();
        if failure.remedy != Remedy::Retry || retry_after > LONGEST_QUICK_WAIT {
            return None;
        }
        let longest = QUICK_RETRIES.get(self.quick_ones_made)?;
        Some(jittered(*longest, jitter).max(retry_after))
    }

    pub fn retry_quickly(&mut self, at: Uptime) {
        self.quick_ones_made += 1;
        self.due = Some(at);
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Backoff {
    failures: u32,
    /// How many new tokens in a row were invalidated.
    invalidations: u32,
    until: Uptime,
    /// Whether the last request to end had its whole minute with no reply.
    follows_silence: bool,
    pub allowance: Allowance,
    error: Option<Error>,
}

impl Backoff {
    /// When the backoff ends, and what chose that: the allowance, or else the run of failures.
    pub fn wait(&self) -> (Uptime, WhyWait) {
        let waits_for_room = self.until <= self.allowance.has_room_at(ONE_TRY);
        (self.until, if waits_for_room { WhyWait::Allowance } else { WhyWait::Backoff })
    }

    pub fn is_running(&self, now: Uptime) -> bool {
        now < self.until
    }

    /// Whether no request has failed since the last token or hint.
    pub fn is_clean(&self) -> bool {
        self.failures == 0
    }

    /// Whether a request that outlasts the timeout gets a hedge. In a run of silent requests, only the first does.
    pub fn allows_hedge(&self) -> bool {
        !self.follows_silence
    }

    pub fn last_error(&self) -> Option<&Error> {
        self.error.as_ref()
    }

    /// Starts the next backoff of a run.
    pub fn fail(&mut self, error: Error, now: Uptime, jitter: f64) {
        self.failures = self.failures.saturating_add(1);
        let room_for_hints = self.allowance.has_room_at(KEPT_FOR_HINTS).min(now + LONGEST_BACKOFF);
        self.until = self.until.max(now + backoff_after(self.failures, jitter)).max(room_for_hints);
        self.error = Some(error);
    }

    /// A request has ended by itself, with a token or a failure.
    pub fn request_ended(&mut self) {
        self.follows_silence = false;
    }

    /// A request has been given up, after its whole minute with no reply.
    pub fn request_stayed_silent(&mut self) {
        self.follows_silence = true;
    }

    /// Cuts the backoff short, because the backend is expected to do better from `time` on.
    pub fn end_by(&mut self, time: Uptime) {
        self.until = self.until.min(time);
    }

    /// A good token has come. One that follows an invalidation has not yet shown that it works.
    pub fn succeed(&mut self, is_new: bool, follows_invalidation: bool) {
        *self = Self {
            invalidations: if follows_invalidation { self.invalidations } else { 0 },
            allowance: if is_new && !follows_invalidation { Allowance::default() } else { self.allowance },
            ..Self::default()
        };
    }

    /// One invalidation costs nothing. If new tokens are invalidated one after another, the scope backs off, and
    /// this gives the error that callers get meanwhile.
    pub fn token_invalidated(&mut self, held_for: Duration, now: Uptime, jitter: f64) -> Option<&Error> {
        self.invalidations = if held_for < NEW_FOR { self.invalidations.saturating_add(1) } else { 0 };
        if self.invalidations <= 1 {
            return None;
        }
        self.until = self.until.max(now + backoff_after(self.invalidations - 1, jitter));
        Some(self.error.insert(ErrorKind::Unavailable.because(
            "one new token after another was invalidated: check the signing account's role in Fleet Engine",
        )))
    }

    /// The network may be back, so the backoff ends as soon as the allowance lets it, and the next failure counts as
    /// the first again.
    pub fn hint(&mut self) {
        (self.failures, self.follows_silence) = (0, false);
        self.end_by(self.allowance.has_room_at(ONE_TRY));
    }

    /// The user has logged in, so no failure so far says anything of the next request. The allowance stands.
    pub fn start_afresh(&mut self) {
        *self = Self { allowance: self.allowance, ..Self::default() };
    }
}

#[test]
fn a_backoff_doubles_up_to_a_minute_and_its_jitter_may_halve_it() {
    let seconds = |jitter| [1, 2, 5, 6, 99].map(|failures| backoff_after(failures, jitter).as_secs());
    assert_eq!([seconds(0.0), seconds(1.0)], [[1, 2, 16, 30, 30], [2, 4, 32, 60, 60]]);
}
