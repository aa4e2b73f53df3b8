//! How many fetches are running. Each has a thread, which a callback that hangs keeps after it is cancelled.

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
        (self.running, self.last_started) = (self.running + 1, now);
    }

    pub fn ended(&mut self) {
        self.running = self.running.saturating_sub(1);
    }

    /// With no room for another fetch: the uptime until which one is worth waiting for.
    pub fn full_until(&self, timeout: Duration) -> Option<Uptime> {
        (self.running >= MOST_AT_ONCE).then(|| self.last_started + timeout)
    }

    /// Why no fetch can start, if none can.
    pub fn hung_error(&self) -> Option<Error> {
        (self.running >= MOST_AT_ONCE).then(|| {
            ErrorKind::Unavailable.because(
                "64 fetches are hung, which is the limit: make the app's token source or header callback return",
            )
        })
    }
}
