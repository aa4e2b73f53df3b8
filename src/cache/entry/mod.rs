//! One scope: its token, its requests and the callers that wait for it.
//!
//! An input only changes this state. What follows from the state is worked out afresh at each step, in `planning`.

mod callers;
mod planning;
mod results;
mod tracing;

use std::{
    sync::atomic::{AtomicU64, Ordering},
    time::Duration,
};

use super::{
    backoff::Backoff,
    held::{HeldToken, Slot},
    in_flight::InFlight,
    plan::Plan,
    retries::Retries,
    run_clock::Suspension,
    step::{Common, Step},
    trace::{Next, Note},
    waiters::Waiters,
};
use crate::{
    error::Error, event::ScopeStatus, freshness::Freshness, lease::Lease, moment::Uptime, record::Stored,
    scope::Scope, token::Secret,
};

/// A hint retries a scope that has failed only if somebody asked for it this recently.
const STILL_OF_INTEREST: Duration = Duration::from_secs(3600);

/// Whether anyone has asked for the scope lately. It decides what runs in the background.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Demand {
    /// Nobody has asked since the last new token came, so the token is left to expire.
    None,
    /// Somebody has asked since then, but not since the last request ended. The refresh is retried only for as
    /// long as the token lasts.
    Lapsed,
    /// Somebody has asked since the last request ended.
    Live,
}

#[derive(Debug)]
pub(super) struct Entry {
    scope: Scope,
    /// Orders the entries that were last used at the same moment.
    serial: u64,
    /// In nanoseconds since boot. It is atomic so that a cached call can set it under a read lock.
    last_used: AtomicU64,
    demand: Demand,
    slot: Slot,
    in_flight: InFlight,
    retries: Retries,
    /// When the first request began, before any retry or hedge. Events count their durations from here.
    fetch_began: Uptime,
    backoff: Backoff,
    waiters: Waiters,
    clock_error_ms: Option<i64>,
    /// What the trace last said of the scope.
    traced_freshness: Freshness,
    traced_plan: Option<Plan>,
}

/// Questions.
impl Entry {
    pub fn freshness(&self, now: Uptime) -> Freshness {
        self.slot.held().map_or(Freshness::Missing, |held| held.lease.freshness(now))
    }

    /// The token, unless it is missing or expired at `time`.
    pub fn usable(&self, time: Uptime) -> Option<&HeldToken> {
        self.slot.held().filter(|held| held.lease.usable_at(time))
    }

    pub fn holds(&self, token: &Secret) -> bool {
        self.slot.held().is_some_and(|held| held.token == *token)
    }

    pub fn names_another_task(&self, task: Option<&str>) -> bool {
        self.slot.held().is_some_and(|held| !held.covers(task))
    }

    /// Whether no token has come or been invalidated since the launch, so that a stored one is welcome.
    pub fn is_blank(&self) -> bool {
        matches!(self.slot, Slot::Blank)
    }

    /// Whether a request or a retry is under way.
    fn is_fetching(&self) -> bool {
        self.in_flight.is_under_way() || self.retries.due.is_some()
    }

    pub fn is_busy(&self) -> bool {
        self.is_fetching() || !self.waiters.is_empty()
    }

    /// Whether somebody has asked for a token that is still to come.
    pub fn is_owed_a_token(&self, now: Uptime) -> bool {
        self.demand == Demand::Live && self.usable(now).is_none() && !self.backoff.is_running(now)
    }

    /// Sorts the least recently used entry first.
    pub fn recency(&self) -> (Uptime, u64) {
        (Uptime::BOOT + Duration::from_nanos(self.last_used.load(Ordering::Relaxed)), self.serial)
    }

    /// What the record would hold for this scope.
    pub fn stored(&self, now: Uptime) -> Option<Stored> {
        let held = self.usable(now)?;
        Some(Stored {
            scope: self.scope.clone(),
            token: held.token.clone(),
            remainder: held.lease.remainder(now),
        })
    }

    pub fn status(&self, now: Uptime, common: &Common) -> ScopeStatus {
        let remainder = self.usable(now).map(|held| held.lease.remainder(now));
        ScopeStatus {
            scope: self.scope.clone(),
            freshness: self.freshness(now),
            next: Next::new(self.plan(now, common), now, &common.clock).to_string(),
            expires_in: remainder.map(|left| left.expires_in),
            refresh_in: remainder.map(|left| left.refresh_in),
            fetching: self.is_fetching(),
            retry_in: Some(self.backoff.until().since(now)).filter(|wait| !wait.is_zero()),
            last_error: self.backoff.error(now),
            clock_error_ms: self.clock_error_ms,
        }
    }
}

/// What the app and the phone do to a scope.
impl Entry {
    pub fn new(scope: Scope, serial: u64, backoff: Backoff) -> Self {
        Self {
            scope,
            serial,
            last_used: AtomicU64::new(0),
            demand: Demand::None,
            slot: Slot::Blank,
            in_flight: InFlight::default(),
            retries: Retries::default(),
            fetch_began: Uptime::BOOT,
            backoff,
            waiters: Waiters::default(),
            clock_error_ms: None,
            traced_freshness: Freshness::Missing,
            traced_plan: None,
        }
    }

    /// A cached call. It gives the token only if that changes no plan, and counts as a use of the scope.
    #[inline]
    pub fn hit(&self, task: Option<&str>, now: Uptime) -> Option<&HeldToken> {
        let held = self.slot.held()?;
        if self.demand != Demand::Live || held.lease.refresh_is_due(now) || !held.covers(task) {
            return None;
        }
        self.mark_used(now);
        Some(held)
    }

    /// Somebody has asked for the scope, with a call or a prefetch.
    pub fn want(&mut self, now: Uptime) {
        self.mark_used(now);
        self.demand = Demand::Live;
    }

    pub fn restore(&mut self, held: HeldToken) {
        self.slot = Slot::Filled(held);
    }

    /// Gives the token that is held the lease that `lease_of` has for it, if it has one.
    pub fn correct(&mut self, lease_of: impl Fn(&Secret) -> Option<Lease>) {
        if let Slot::Filled(held) = &mut self.slot
            && let Some(lease) = lease_of(&held.token)
        {
            held.lease = lease;
        }
    }

    pub fn invalidate(&mut self, step: &mut Step) {
        step.trace(Some(&self.scope), Note::Invalidated);
        if let Slot::Filled(held) = std::mem::replace(&mut self.slot, Slot::Invalidated)
            && let Some(error) = self.backoff.token_invalidated(step.since(held.since), step)
        {
            step.trace(Some(&self.scope), Note::Failed(error.into()));
            step.emit_once(Some(&self.scope), error);
        }
    }

    pub fn hint(&mut self, step: &Step) {
        self.backoff.hint();
        self.in_flight.iter_mut().for_each(|request| request.hint(step.run_time()));
        let (last_used, _) = self.recency();
        if self.demand == Demand::Lapsed && step.since(last_used) < STILL_OF_INTEREST {
            self.demand = Demand::Live;
        }
    }

    pub fn resume(&mut self, suspension: Suspension, timeout: Duration) {
        self.in_flight.iter_mut().for_each(|request| request.resume(suspension, timeout));
        self.waiters.resume(suspension);
    }

    pub fn into_backoff(self) -> Backoff {
        self.backoff
    }

    /// Cancels the scope's requests, and gives `error` to its callers.
    pub fn abandon(&mut self, error: &Error, step: &mut Step) {
        self.demand = Demand::None;
        self.retries = Retries::default();
        self.in_flight.abandon(step);
        self.turn_callers_away(error, step);
    }

    #[inline]
    fn mark_used(&self, now: Uptime) {
        let nanos = u64::try_from(now.since(Uptime::BOOT).as_nanos()).unwrap_or(u64::MAX);
        self.last_used.store(nanos, Ordering::Relaxed);
    }
}
