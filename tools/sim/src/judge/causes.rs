//! The reasons that the broker has been given to fail calls, and to leave its backend alone.

use std::collections::VecDeque;

use fleet_token_broker::ErrorKind;

use super::verdict::{LONGEST_BACKOFF, LONGEST_RETRY_AFTER};
use crate::units::{MINUTE, Ms, SECOND};

/// The longest wait before a quick retry, which no hint shortens.
const QUICK_WAIT: Ms = 2 * SECOND;
/// Limit "backoff": a phone comes back at a random moment up to this long after a `Retry-After`.
const SPREAD: Ms = MINUTE;
/// A failure, and two requests that were beside it or were its retries.
const REMEMBERED: usize = 3;

/// The backend's `Retry-After`, which holds for every scope and every user.
#[derive(Clone, Copy, Default)]
pub struct RetryAfter {
    ends: Option<Ms>,
}

impl RetryAfter {
    pub fn add(&mut self, wait: Ms, now: Ms) {
        self.ends = self.ends.max(Some(now + wait.min(LONGEST_RETRY_AFTER)));
    }

    pub fn forbids_requests(self, now: Ms) -> bool {
        self.ends.is_some_and(|end| now < end)
    }

    pub fn may_be_felt(self, now: Ms) -> bool {
        self.ends.is_some_and(|end| now <= end + SPREAD)
    }
}

/// One scope's own reasons.
#[derive(Default)]
pub struct Causes {
    /// Since the last good token.
    pub in_a_row: u32,
    /// Whether the last one was such that asking again at once may help.
    pub is_transient: bool,
    pub last_at: Ms,
    kinds: VecDeque<ErrorKind>,
    /// Those that are none of the scope's own requests.
    outside: Vec<ErrorKind>,
    /// For how many more of the scope's own failures they are remembered.
    outside_lasts: usize,
    /// Limit "backoff".
    backoff_until: Ms,
    invalidations: u32,
}

impl Causes {
    pub fn add(&mut self, kind: ErrorKind, now: Ms) {
        if self.kinds.len() == REMEMBERED {
            self.kinds.pop_front();
        }
        self.kinds.push_back(kind);
        self.outside_lasts = self.outside_lasts.saturating_sub(1);
        if self.outside_lasts == 0 {
            self.outside.clear();
        }
        self.back_off(now);
    }

    /// A reason that must not crowd out those of the scope's own requests.
    pub fn add_from_outside(&mut self, kind: ErrorKind, now: Ms) {
        if !self.outside.contains(&kind) {
            self.outside.push(kind);
        }
        self.outside_lasts = REMEMBERED;
        self.back_off(now);
    }

    fn back_off(&mut self, now: Ms) {
        (self.in_a_row, self.is_transient, self.last_at) = (self.in_a_row + 1, false, now);
        self.backoff_until = now + LONGEST_BACKOFF;
    }

    /// One invalidation costs nothing. Those that follow it back off.
    pub fn invalidated(&mut self, now: Ms) {
        self.invalidations += 1;
        if self.is_storming() {
            self.add_from_outside(ErrorKind::Unavailable, now);
        }
    }

    pub fn is_storming(&self) -> bool {
        self.invalidations > 1
    }

    /// A good token has come. `is_refresh` if the last one was never invalidated.
    pub fn clear(&mut self, is_refresh: bool) {
        *self = Self { invalidations: if is_refresh { 0 } else { self.invalidations }, ..Self::default() };
    }

    /// A sign-in leaves no backoff and no old error.
    pub fn signed_in(&mut self) {
        let Self { in_a_row, last_at, invalidations, .. } = *self;
        *self = Self { in_a_row, last_at, invalidations, ..Self::default() };
    }

    pub fn hinted(&mut self) {
        self.backoff_until = 0;
    }

    pub fn explain(&self, kind: ErrorKind, now: Ms) -> bool {
        now <= self.backoff_until && (self.outside.contains(&kind) || self.kinds.contains(&kind))
    }

    pub fn allow_rest(&self, now: Ms) -> bool {
        now <= self.backoff_until.max(self.last_at + QUICK_WAIT)
    }
}
