//! What a scope does next, and why. `entry/planning.rs` works it out, and everything else only reads it.

use std::time::Duration;

use super::run_clock::{RunClock, RunTime};
use crate::values::moment::Uptime;

/// What a scope does next. `docs/architecture.md` has the diagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Plan {
    /// Nothing, until somebody asks for the scope.
    Idle(WhyIdle),
    /// A token is wanted, and something must happen first.
    Wait { until: Deadline, why: WhyWait },
    /// Start a request now.
    Fetch(WhyFetch),
    /// Cancel the younger of two silent requests, so that a hedge can take its place.
    Replace,
    /// Fail without a request, because every place for one is taken by a request that has hung.
    Fail,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(clippy::enum_variant_names, reason = "each reads as a reason by itself")]
pub(super) enum WhyIdle {
    /// Nobody has asked since the last new token came.
    NotAskedSinceToken,
    /// The last request brought no new token, nobody has asked since, and there is no token to keep alive.
    NotAskedSinceRequest,
    /// The last request failed for a lasting reason, as when a trip has ended, and nobody has asked since.
    NotAskedSinceLastingFailure,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum WhyWait {
    /// The token's refresh is not due yet.
    NotDue,
    /// A request has just failed, and its callers are kept waiting for a quick retry.
    QuickRetry,
    /// Requests have failed, so the backend is left alone for a while.
    Backoff,
    /// The backend has said how long to leave it alone.
    RetryAfter,
    /// The scope has made as many requests as it may for now.
    Allowance,
    /// A request is under way.
    Reply,
    /// Another request is renewing the session that the backend refused.
    Renewal,
    /// The store is being read for the first time, and may hold a token.
    Store,
    /// The broker runs as many requests as it may.
    NoRoom,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum WhyFetch {
    /// The scope has no token that could be served.
    NoToken,
    /// The token's refresh is due.
    Refresh,
    /// The last request failed.
    Retry,
    /// The backend refused the session, so the request goes again with a renewed one.
    AfterRefusal,
    /// The request that is under way has been silent for too long.
    Hedge,
}

/// When a wait ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Deadline {
    /// At a moment that comes whether or not the process runs.
    Uptime(Uptime),
    /// At a moment that needs no timer, because nobody wants a token then.
    Unwatched(Uptime),
    /// When the process has run for long enough.
    RunTime(RunTime),
    /// When some input ends it. It needs no timer.
    Input,
}

impl Deadline {
    /// How long the wait lasts from `now`, if the process keeps running. It is zero once the wait is over.
    pub fn remaining(self, now: Uptime, clock: &RunClock) -> Duration {
        match self {
            Self::Uptime(end) | Self::Unwatched(end) => end.since(now),
            Self::RunTime(end) => end.since(clock.now()),
            Self::Input => Duration::MAX,
        }
    }
}

impl Plan {
    /// The same plan, in a form that stays equal while only its deadline moves.
    pub fn without_deadline(self) -> Self {
        match self {
            Self::Wait { why, .. } => Self::Wait { until: Deadline::Input, why },
            other => other,
        }
    }

    /// When the machine must next be stepped for this plan to be carried out.
    pub fn next_step(self, clock: &RunClock) -> Option<Uptime> {
        match self {
            Self::Idle(_) | Self::Wait { until: Deadline::Unwatched(_) | Deadline::Input, .. } => None,
            Self::Wait { until: Deadline::Uptime(end), .. } => Some(end),
            Self::Wait { until: Deadline::RunTime(end), .. } => Some(clock.next_step(end)),
            Self::Fetch(_) | Self::Replace | Self::Fail => Some(clock.uptime()),
        }
    }
}
