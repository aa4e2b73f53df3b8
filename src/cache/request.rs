//! One request to the source, from its start to its end.

use std::time::Duration;

use super::{
    protocol::{Action, FetchId, Order},
    run_clock::{RunTime, Suspension},
    session::Generation,
    step::Step,
    trace::Note,
};
use crate::{moment::Uptime, outcome::Failure, scope::Scope};

/// A request that has been silent for this long may be on a connection that a suspension or a new network has killed.
const SILENCE: Duration = Duration::from_secs(1);

/// How much a request's outcome still matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Standing {
    /// Its token or its failure counts.
    Awaited,
    /// A later request has ended first. Its token counts, but its failure would add nothing.
    Overtaken,
    /// It was cancelled to make room for a new request. If it cannot be stopped, its token still counts.
    Replaced,
    /// It was cancelled because a token has come. It only takes up its place until it ends.
    Spare,
}

#[derive(Debug)]
pub(super) struct ActiveRequest {
    pub id: FetchId,
    /// The life of the token that it brings is counted from here.
    pub started: Uptime,
    /// How much of the time since its start the process did not run.
    pub suspended_for: Duration,
    /// The session that it carries.
    pub generation: Generation,
    pub standing: Standing,
    /// Its start, on the clock that its timeouts use.
    sent: RunTime,
    /// When to give its connection up for dead. A suspension or a hint sets this.
    doubted_at: Option<RunTime>,
}

impl ActiveRequest {
    /// If `renew` is set, the app is asked to renew the session first.
    pub fn start(scope: &Scope, renew: bool, step: &mut Step) -> Self {
        let id = step.serial();
        if renew {
            step.common.session.start_renewal(id);
            step.trace(None, Note::Renewing);
        }
        step.common.limiter.started(step.run_time());
        step.act(Action::Fetch(Order { id, scope: scope.clone(), renew, started: step.now }));
        Self {
            id,
            started: step.uptime(),
            suspended_for: Duration::ZERO,
            generation: step.common.session.generation() + Generation::from(renew),
            standing: Standing::Awaited,
            sent: step.run_time(),
            doubted_at: None,
        }
    }

    pub fn is_cancelled(&self) -> bool {
        matches!(self.standing, Standing::Replaced | Standing::Spare)
    }

    /// Tells the source to stop, unless it has been told already.
    pub fn cancel(&self, step: &mut Step) {
        if step.common.session.renewer() == Some(self.id) {
            step.common.session.abandon_renewal();
            step.trace(None, Note::RenewalFailed);
        }
        if !self.is_cancelled() {
            step.act(Action::Cancel(self.id));
        }
    }

    /// When it has had its minute, and is given up.
    pub fn expires_at(&self, life: Duration) -> RunTime {
        self.sent + life
    }

    /// When a second request may start beside it.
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

    /// The process was suspended. A reply that came meanwhile gets a moment to be read.
    pub fn resume(&mut self, suspension: Suspension, timeout: Duration) {
        self.suspended_for += suspension.length;
        self.doubted_at.get_or_insert(suspension.ended + SILENCE.min(timeout / 4));
    }

    pub fn hint(&mut self, now: RunTime) {
        if self.sent + SILENCE <= now {
            self.doubted_at = Some(now);
        }
    }

    /// Whether its failure says nothing about the backend as it is now. A `Retry-After` always does.
    pub fn is_excused(&self, failure: &Failure) -> bool {
        let was_cut_off =
            self.doubted_at.is_some() && failure.status.is_none() && failure.error.is_transient();
        (was_cut_off || self.standing != Standing::Awaited) && failure.error.retry_after().is_none()
    }
}
