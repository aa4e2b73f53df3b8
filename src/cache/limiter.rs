//! The limit on how many requests run at once, over all scopes.
//!
//! Each request has a thread, which a callback that blocks keeps even after the request is cancelled.

use std::time::Duration;

use crate::{
    error::{Error, ErrorKind},
    moment::Uptime,
};

const MOST_AT_ONCE: usize = 64;

#[derive(Debug, Default)]
pub(super) struct FetchLimiter {
    running: usize,
    last_started: Uptime,
}

impl FetchLimiter {
    pub fn started(&mut self, now: Uptime) {
        self.running += 1;
        self.last_started = now;
    }

    pub fn ended(&mut self) {
        self.running = self.running.saturating_sub(1);
    }

    pub fn is_full(&self) -> bool {
        self.running >= MOST_AT_ONCE
    }

    /// If there is no room for another request, how long room is worth waiting for.
    pub fn full_until(&self, timeout: Duration) -> Option<Uptime> {
        self.is_full().then(|| self.last_started + timeout)
    }
}

pub(super) fn hung() -> Error {
    ErrorKind::Unavailable.because(format!(
        "{MOST_AT_ONCE} fetches are hung, which is the limit: make the app's token source or header callback return"
    ))
}
