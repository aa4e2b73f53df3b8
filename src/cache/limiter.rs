//! The limit on how many requests run at once, over all scopes.
//!
//! Each request has a thread, which a callback that blocks keeps even after the request is cancelled.

use std::time::Duration;

use super::{protocol::Settings, run_clock::RunTime};
use crate::error::{Error, ErrorKind};

const MOST_AT_ONCE: usize = 64;
/// How long a request that has had its minute gets to notice that it is cancelled.
const TIME_TO_STOP: Duration = Duration::from_secs(1);

#[derive(Debug, Default)]
pub(super) struct FetchLimiter {
    running: usize,
    last_started: RunTime,
}

impl FetchLimiter {
    pub fn started(&mut self, now: RunTime) {
        self.running += 1;
        self.last_started = now;
    }

    pub fn ended(&mut self) {
        self.running = self.running.saturating_sub(1);
    }

    pub fn is_full(&self) -> bool {
        self.running >= MOST_AT_ONCE
    }

    /// When every request that is running has outlived its minute, so that waiting for room is of no use.
    pub fn hung_at(&self, settings: &Settings) -> RunTime {
        self.last_started + settings.request_life() + TIME_TO_STOP
    }
}

pub(super) fn hung() -> Error {
    ErrorKind::Unavailable.because(format!(
        "{MOST_AT_ONCE} fetches are hung, which is the limit: make the app's token source or header callback return"
    )).fit_for_the_trace()
}

pub(super) fn no_room() -> Error {
    ErrorKind::Unavailable.because(format!(
        "timed out waiting for room: {MOST_AT_ONCE} fetches are under way, which is the limit"
    ))
}
