//! What an entry holds, and what the app and the phone do to it.

use std::{
    sync::atomic::{AtomicU64, Ordering},
    time::Duration,
};

use crate::{
    cache::{
        backoff::{Backoff, Retries},
        callers::{Caller, Callers},
        held::{HeldToken, Slot},
        ids::FetchId,
        plan::Plan,
        protocol::Action,
        requests::{ActiveRequest, Requests},
        run_clock::Suspension,
        session::Refusals,
        step::Step,
        trace::Note,
    },
    rules::lease::Lease,
    values::{
        error::Error, freshness::Freshness, moment::Uptime, record::Stored, scope::Scope, token::Secret,
    },
};

/// A hint retries a scope that has failed only if somebody asked for it this recently.
const STILL_OF_INTEREST: Duration = Duration::from_secs(3600);

/// Whether anyone has asked for the scope lately. It decides what runs in the background.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Asked {
    /// Nobody has asked since the last new token came, so the token is left to expire.
    NotSinceToken,
    /// Somebody has asked since then, but not since the last request ended. The refresh is retried only for as
    /// long as the token lasts.
    NotSinceRequest,
    /// Nobody has asked since a request failed for a lasting reason. Neither a timer nor a hint retries it.
    NotSinceLastingFailure,
    /// Somebody has asked since the last request ended.
    Lately,
}

#[derive(Debug)]
pub(in crate::cache) struct Entry {
    pub(super) scope: Scope,
    /// Orders the entries that were last used at the same moment.
    serial: u64,
    /// In nanoseconds since boot. It is atomic so that a cached call can set it under a read lock.
    last_used: AtomicU64,
    pub(super) asked: Asked,
    pub(super) slot: Slot,
    pub(super) requests: Requests,
    pub(super) retries: Retries,
    pub(super) refusals: Refusals,
    /// When the first request began, before any retry or hedge. Events count their durations from here.
    pub(super) fetch_began: Uptime,
    pub(super) backoff: Backoff,
    pub(super) callers: Callers,
    /// Set once the app has released the scope. The entry leaves then, or as soon afterwards as nothing holds it back.
    pub(super) leaves_at: Option<Uptime>,
    pub(super) clock_error_ms: Option<i64>,
    /// What the trace last said of the scope.
    pub(super) traced_freshness: Freshness,
    pub(super) traced_plan: Option<Plan>,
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

    pub fn request(&self, id: FetchId) -> Option<&ActiveRequest> {
        self.requests.find(id)
    }

    pub fn names_another_task(&self, task: Option<&str>) -> bool {
        self.slot.held().is_some_and(|held| !held.covers(task))
    }

    /// Whether no token has come or been invalidated since the launch, so that a stored one is welcome.
    pub fn is_blank(&self) -> bool {
        matches!(self.slot, Slot::Blank)
    }

    /// Whether a request or a retry is under way.
    pub(super) fn is_fetching(&self) -> bool {
        self.requests.any_under_way() || self.retries.due.is_some()
    }

    pub fn has_callers(&self) -> bool {
        !self.callers.is_empty()
    }

    pub fn is_busy(&self) -> bool {
        self.is_fetching() || self.has_callers()
    }

    pub fn is_released(&self) -> bool {
        self.leaves_at.is_some()
    }

    /// Whether somebody has asked for a token that has not come yet.
    pub fn is_owed_a_token(&self, now: Uptime) -> bool {
        self.asked == Asked::Lately && self.usable(now).is_none() && !self.backoff.is_running(now)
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
}

/// What the app and the phone do to a scope.
impl Entry {
    pub fn new(scope: Scope, serial: u64) -> Self {
        Self {
            scope,
            serial,
            last_used: AtomicU64::new(0),
            asked: Asked::NotSinceToken,
            slot: Slot::Blank,
            requests: Requests::default(),
            retries: Retries::default(),
            refusals: Refusals::default(),
            fetch_began: Uptime::BOOT,
            backoff: Backoff::default(),
            callers: Callers::default(),
            leaves_at: None,
            clock_error_ms: None,
            traced_freshness: Freshness::Missing,
            traced_plan: None,
        }
    }

    /// A cached call. It gives the token only if that changes no plan, and counts as a use of the scope.
    #[inline]
    pub fn hit(&self, task: Option<&str>, now: Uptime) -> Option<&HeldToken> {
        let held = self.slot.held()?;
        if self.asked != Asked::Lately || held.lease.refresh_is_due(now) || !held.covers(task) {
            return None;
        }
        self.mark_used(now);
        Some(held)
    }

    /// Somebody has asked for the scope, with a call or a prefetch.
    pub fn want(&mut self, now: Uptime) {
        self.mark_used(now);
        (self.asked, self.leaves_at) = (Asked::Lately, None);
    }

    pub fn ask(&mut self, caller: Caller, now: Uptime) {
        self.want(now);
        self.callers.add(caller);
    }

    /// Takes out the callers for whom the token that has come names the wrong task.
    pub fn take_callers_of_other_tasks(&mut self) -> Vec<Caller> {
        let mut others = Vec::new();
        for caller in self.callers.take_all() {
            if self.names_another_task(caller.scope.task_id()) {
                others.push(caller);
            } else {
                self.callers.add(caller);
            }
        }
        others
    }

    pub fn restore(&mut self, held: HeldToken) {
        self.slot = Slot::Filled(held);
    }

    pub fn headers_came(&mut self, id: FetchId) {
        self.requests.headers_came(id);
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
            && let Some(error) =
                self.backoff.token_invalidated(step.since(held.since), step.uptime(), step.jitter)
        {
            step.trace(Some(&self.scope), Note::Failed(error.into()));
            step.emit_once(Some(&self.scope), error);
        }
    }

    /// The app is done with the scope. [`Self::finish_release`] does the rest.
    pub fn release(&mut self, step: &mut Step) {
        step.trace(Some(&self.scope), Note::Released);
        self.asked = Asked::NotSinceToken;
        self.leaves_at.get_or_insert(step.uptime());
    }

    pub fn hint(&mut self, step: &Step) {
        self.backoff.hint();
        self.requests.hint(step.run_time());
        let (last_used, _) = self.recency();
        if self.asked == Asked::NotSinceRequest && step.since(last_used) < STILL_OF_INTEREST {
            self.asked = Asked::Lately;
        }
    }

    /// The user has logged in, perhaps the same user again.
    ///
    /// A scope that is fetching asks again, but only once before its next token or failure. Otherwise an app that signs
    /// in at each renewal would keep it going for ever.
    pub fn start_afresh(&mut self, step: &Step) {
        self.backoff.start_afresh();
        let needs_token = self.requests.any_awaited() || self.retries.due.is_some();
        if needs_token && !self.retries.follow_sign_in {
            self.requests.overtake(step.run_time());
            (self.retries, self.refusals) = (Retries::after_sign_in(step.uptime()), Refusals::default());
        }
    }

    pub fn resume(&mut self, suspension: Suspension, timeout: Duration) {
        self.requests.resume(suspension, timeout);
        self.callers.resume(suspension);
    }

    /// Cancels the scope's requests, and gives `error` to its callers.
    pub fn abandon(&mut self, error: &Error, step: &mut Step) {
        self.stop_fetching(step);
        for caller in self.callers.take_all() {
            step.act(Action::Answer(caller.ticket, Err(error.clone())));
        }
    }

    /// Stops the retries, and every request but one that is renewing the session.
    pub(super) fn cancel_unneeded(&mut self, step: &mut Step) {
        self.stop_retrying();
        self.requests
            .cancel_unneeded(step.common.session.renewer())
            .iter()
            .for_each(|request| step.cancel(request));
    }

    pub(super) fn stop_fetching(&mut self, step: &mut Step) {
        self.asked = Asked::NotSinceToken;
        self.stop_retrying();
        self.requests.take_all().iter().for_each(|request| step.cancel(request));
    }

    pub(super) fn stop_retrying(&mut self) {
        (self.retries, self.refusals) = Default::default();
    }

    #[inline]
    fn mark_used(&self, now: Uptime) {
        let nanos = u64::try_from(now.since(Uptime::BOOT).as_nanos()).unwrap_or(u64::MAX);
        self.last_used.store(nanos, Ordering::Relaxed);
    }
}
