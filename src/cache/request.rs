//! One request to the source, from its start to its end.

use std::time::Duration;

use super::{
    protocol::{Action, FetchId, Order},
    run_clock::{RunTime, Suspension},
    session::Generation,
    step::Step,
};
use crate::{moment::Uptime, outcome::Failure, scope::Scope};

/// How long a request lives, unless the timeout is longer.
const REQUEST_LIFE: Duration = Duration::from_secs(60);
/// A request that has been silent for this long may be on a connection that a suspension or a new network has killed.
const SILENCE: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(super) struct Request {
    pub id: FetchId,
    /// In uptime. The token's life is counted from here.
    pub started: Uptime,
    /// How much of the time since then the process did not run.
    pub suspended_for: Duration,
    /// The session that it carries.
    pub generation: Generation,
    /// Whether a later request has ended first, which leaves this one's failure nothing to add.
    pub overtaken: bool,
    sent: RunTime,
    /// When to give its connection up for dead. Set by a suspension or a hint.
    doubted_at: Option<RunTime>,
}

impl Request {
    /// Says also whether it is to renew the session.
    pub fn start(scope: &Scope, step: &mut Step) -> (Self, bool) {
        let (id, started) = (step.serial(), step.uptime());
        let renew = step.common.session.assign_renewal(id);
        step.common.limiter.started(started);
        step.act(Action::Fetch(Order { id, scope: scope.clone(), renew, started: step.now }));
        let (generation, sent) =
            (step.common.session.generation() + Generation::from(renew), step.run_time());
        (
            Self {
                id,
                started,
                suspended_for: Duration::ZERO,
                generation,
                overtaken: false,
                sent,
                doubted_at: None,
            },
            renew,
        )
    }

    pub fn cancel(&self, step: &mut Step) {
        step.common.session.renewal_interrupted(self.id);
        step.act(Action::Cancel(self.id));
    }

    pub fn expires_at(&self, timeout: Duration) -> RunTime {
        self.sent + life(timeout)
    }

    /// When another request may start beside it.
    pub fn hedge_at(&self, timeout: Duration) -> RunTime {
        match self.doubted_at {
            Some(doubted_at) => doubted_at.min(self.sent + timeout),
            None => self.sent + timeout,
        }
    }

    /// When another request may take its place.
    pub fn doubted_at(&self) -> Option<RunTime> {
        self.doubted_at
    }

    /// A reply that is in hand gets a moment to be read.
    pub fn resume(&mut self, suspension: Suspension, timeout: Duration) {
        self.suspended_for += suspension.length;
        self.doubted_at.get_or_insert(suspension.ended + SILENCE.min(timeout / 4));
    }

    pub fn hint(&mut self, now: RunTime) {
        if self.sent + SILENCE <= now {
            self.doubted_at = Some(now);
        }
    }

    /// Whether its failure says nothing about the backend as it is now.
    pub fn is_excused(&self, failure: &Failure) -> bool {
        let was_cut_off = self.doubted_at.is_some() && !failure.replied && failure.error.is_transient();
        (was_cut_off || self.overtaken) && failure.error.retry_after().is_none()
    }
}

pub(super) fn life(timeout: Duration) -> Duration {
    REQUEST_LIFE.max(timeout)
}
