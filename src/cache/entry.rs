//! One scope: its token, its requests and the callers that wait for it.
//!
//! Inputs only change the state. [`Entry::run_due_work`] then starts the request that is due, and answers the callers
//! that have nothing more to wait for.

use std::{
    sync::atomic::{AtomicU64, Ordering},
    time::Duration,
};

use super::{
    backoff::Backoff,
    held::{Arrival, HeldToken, Slot},
    in_flight::InFlight,
    protocol::{Action, FetchId},
    replay_guard::KnownLife,
    request::{self, Request},
    run_clock::{RunTime, Suspension},
    step::{Common, Step, timed_out},
    storage::FirstRead,
    waiter::Waiter,
};
use crate::{
    error::{Error, ErrorKind},
    event::{Event, EventKind, ScopeStatus},
    lease::Lease,
    moment::Uptime,
    outcome::{Failure, Grant, Remedy},
    record::Stored,
    scope::Scope,
    token::{Secret, Token},
};

const SECOND: Duration = Duration::from_secs(1);
/// A hint retries a failed scope only if it was asked for this recently.
const STILL_OF_INTEREST: Duration = Duration::from_secs(3600);
/// How long after a token's expiry, as we count it, a backend that kept it to the end has surely minted the next.
const ROTATION: Duration = Duration::from_secs(3);

/// Whether anyone has asked for the scope. It decides what runs in the background.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Demand {
    /// Not since the last new token came.
    None,
    /// Since then, but not since the last request ended: retried only while that token lasts.
    Lapsed,
    /// Since the last request ended.
    Live,
}

/// What a request's end means beyond its own scope.
pub(super) enum Landing {
    /// There is something new to store.
    Token,
    /// It failed, and not through a suspension or a change of network.
    Failed(Failure),
    Nothing,
}

#[derive(Debug)]
pub(super) struct Entry {
    scope: Scope,
    serial: u64,
    /// Nanoseconds of uptime. Atomic, so that a hit needs no exclusive access.
    asked_at: AtomicU64,
    demand: Demand,
    slot: Slot,
    in_flight: InFlight,
    backoff: Backoff,
    waiters: Vec<Waiter>,
    clock_error_ms: Option<i64>,
}

/// What the app does, and what it can see.
impl Entry {
    pub fn new(scope: Scope, serial: u64) -> Self {
        Self {
            scope,
            serial,
            asked_at: AtomicU64::new(0),
            demand: Demand::None,
            slot: Slot::Blank,
            in_flight: InFlight::default(),
            backoff: Backoff::default(),
            waiters: Vec::new(),
            clock_error_ms: None,
        }
    }

    /// The token, if handing it out changes nothing but the time of last use.
    #[inline]
    pub fn hit(&self, task: Option<&str>, now: Uptime) -> Option<&HeldToken> {
        let held = self.slot.held().filter(|held| now < held.lease.refresh_at() && held.covers(task))?;
        (self.demand == Demand::Live).then(|| {
            self.touch(now);
            held
        })
    }

    pub fn usable(&self, time: Uptime) -> Option<&HeldToken> {
        self.slot.usable(time)
    }

    pub fn names_another_task(&self, task: Option<&str>) -> bool {
        self.slot.held().is_some_and(|held| !held.covers(task))
    }

    pub fn want(&mut self, now: Uptime) {
        self.touch(now);
        self.demand = Demand::Live;
    }

    pub fn ask(&mut self, waiter: Waiter, now: Uptime) {
        self.want(now);
        self.waiters.push(waiter);
    }

    /// Takes out the callers for whom the token that has come names the wrong task.
    pub fn take_callers_of_other_tasks(&mut self) -> impl Iterator<Item = Waiter> {
        let held = self.slot.held();
        self.waiters
            .extract_if(.., move |waiter| held.is_some_and(|held| !held.covers(waiter.scope.task_id())))
    }

    pub fn is_blank(&self) -> bool {
        matches!(self.slot, Slot::Blank)
    }

    pub fn restore(&mut self, held: HeldToken) {
        self.slot = Slot::Filled(held);
    }

    pub fn holds(&self, token: &Secret) -> bool {
        self.slot.held().is_some_and(|held| held.token == *token)
    }

    pub fn correct(&mut self, token: &Secret, lease: Lease) {
        self.slot.correct(token, lease);
    }

    pub fn invalidate(&mut self, step: &Step) {
        if let Slot::Filled(held) = std::mem::replace(&mut self.slot, Slot::Invalidated) {
            self.backoff.token_dropped(step.since(held.since), step);
        }
    }

    pub fn hint(&mut self, step: &Step) {
        self.backoff.hint();
        self.in_flight.requests_mut().iter_mut().for_each(|request| request.hint(step.run_time()));
        if self.demand == Demand::Lapsed && step.since(self.recency().0) < STILL_OF_INTEREST {
            self.demand = Demand::Live;
        }
    }

    pub fn resume(&mut self, suspension: Suspension, timeout: Duration) {
        self.in_flight.requests_mut().iter_mut().for_each(|request| request.resume(suspension, timeout));
        self.waiters.iter_mut().for_each(|waiter| waiter.resume(suspension));
    }

    /// Cancels the requests, and turns the callers away.
    pub fn abandon(&mut self, error: &Error, step: &mut Step) {
        self.demand = Demand::None;
        self.in_flight.abandon(step);
        for waiter in self.waiters.drain(..) {
            step.act(Action::Answer(waiter.ticket, Err(error.clone())));
        }
    }

    pub fn is_busy(&self) -> bool {
        self.in_flight.is_under_way() || !self.waiters.is_empty()
    }

    /// Sorts the least recently used first.
    pub fn recency(&self) -> (Uptime, u64) {
        (Uptime::BOOT + Duration::from_nanos(self.asked_at.load(Ordering::Relaxed)), self.serial)
    }

    pub fn stored(&self, now: Uptime) -> Option<Stored> {
        let held = self.usable(now)?;
        Some(Stored {
            scope: self.scope.clone(),
            token: held.token.clone(),
            remainder: held.lease.remainder(now),
        })
    }

    pub fn status(&self, now: Uptime) -> ScopeStatus {
        let remainder = self.usable(now).map(|held| held.lease.remainder(now));
        ScopeStatus {
            scope: self.scope.clone(),
            expires_in: remainder.map(|left| left.expires_in),
            refresh_in: remainder.map(|left| left.refresh_in),
            fetching: self.in_flight.is_under_way(),
            retry_in: Some(self.backoff.until().since(now)).filter(|wait| !wait.is_zero()),
            last_error: self.backoff.error(now),
            clock_error_ms: self.clock_error_ms,
        }
    }

    fn touch(&self, now: Uptime) {
        self.asked_at
            .store(u64::try_from(now.since(Uptime::BOOT).as_nanos()).unwrap_or(u64::MAX), Ordering::Relaxed);
    }
}

/// How requests end.
impl Entry {
    pub fn awaits(&self, id: FetchId) -> bool {
        self.in_flight.has(id)
    }

    pub fn handle_fetch_result(
        &mut self,
        id: FetchId,
        outcome: Result<Grant, Failure>,
        step: &mut Step,
    ) -> Landing {
        let Some(request) = self.in_flight.end(id) else { return Landing::Nothing };
        match outcome {
            Ok(grant) => {
                self.accept(grant, &request, step);
                Landing::Token
            }
            Err(failure) if request.is_excused(&failure) => Landing::Nothing,
            Err(failure)
                if failure.remedy == Remedy::Renew
                    && self.in_flight.renewal_could_help(request.generation, step.common) =>
            {
                step.common.session.refused(request.generation);
                self.in_flight.retry_after_renewal(request.generation, step.uptime());
                Landing::Nothing
            }
            Err(failure) => {
                self.retry_or_fail(&failure, step);
                Landing::Failed(failure)
            }
        }
    }

    /// Another scope's request was renewing the session, and failed.
    pub fn renewal_failed(&mut self, failure: &Failure, step: &mut Step) {
        if self.in_flight.needs_renewal() && self.in_flight.retry_due() <= Some(step.uptime()) {
            self.retry_or_fail(failure, step);
        }
    }

    /// Gives up the requests that have had their time.
    pub fn expire(&mut self, step: &mut Step) {
        while let Some(request) = self.in_flight.take_expired(step) {
            if !request.overtaken {
                self.fail(timed_out(request::life(step.settings().timeout)), request.started, step);
            }
        }
    }

    fn accept(&mut self, grant: Grant, request: &Request, step: &mut Step) {
        let (now, Grant { token, task, life }) = (step.uptime(), grant);
        let lease = Lease::new(request.started, life, step.jitter);
        let known =
            step.common.replay_guard.note(&token, KnownLife::in_reply(lease, request.suspended_for, now));
        let lease = known.lease;
        self.clock_error_ms = life.clock_error_ms();
        if !lease.usable_at(now) {
            self.slot.correct(&token, lease);
            // A token that ran out while the process was paused is nobody's failure.
            if !request.overtaken && !lease.usable_at(now.minus(request.suspended_for)) {
                self.refuse_spent(known, step);
            }
            return;
        }

        self.in_flight.succeed(step);
        let after_drop = matches!(self.slot, Slot::Invalidated);
        let arrival = self.slot.offer(HeldToken { token, task, lease, since: now }, now);
        // Without a backoff, new tokens that last under a second would be asked for in a tight loop.
        if matches!(arrival, Arrival::New(_))
            && !lease.usable_at(now + SECOND)
            && request.suspended_for.is_zero()
        {
            self.backoff.fail(spent(), now, step);
        } else {
            self.backoff.succeed(after_drop);
        }
        let reason = match arrival {
            Arrival::New(reason) => {
                self.demand = Demand::None;
                reason
            }
            Arrival::NoBetter(reason) => {
                self.lapse();
                reason
            }
        };
        step.emit(Event::new(
            EventKind::Fetched,
            Some(&self.scope),
            reason,
            step.since(self.in_flight.began),
        ));
    }

    fn refuse_spent(&mut self, known: KnownLife, step: &mut Step) {
        let (now, rotated) = (step.uptime(), known.lease.expires_at() + ROTATION);
        // Only a later `Date` can show that it lives, and that takes a second.
        let ask_again = Failure { remedy: Remedy::Retry, ..spent().with_retry_after(SECOND).into() };
        if known.may_live_at(now)
            && let Some(wait) = self.quick_retry_wait(&ask_again, step)
        {
            return self.in_flight.retry_quickly(now + wait);
        }
        self.fail(spent(), now, step);
        if now < rotated {
            self.backoff.end_by(rotated.max(now + SECOND));
        }
    }

    fn retry_or_fail(&mut self, failure: &Failure, step: &mut Step) {
        match self.quick_retry_wait(failure, step) {
            Some(wait) => self.in_flight.retry_quickly(step.uptime() + wait),
            None => self.fail(failure.error.clone(), step.uptime(), step),
        }
    }

    /// Only the first of a run of failures earns quick retries.
    fn quick_retry_wait(&self, failure: &Failure, step: &Step) -> Option<Duration> {
        if self.backoff.is_clean() { self.in_flight.quick_retry_wait(failure, step) } else { None }
    }

    fn fail(&mut self, error: Error, backoff_from: Uptime, step: &mut Step) {
        let kind = if error.kind() == ErrorKind::Refused { EventKind::Refused } else { EventKind::Failed };
        step.emit(Event::fault(kind, Some(&self.scope), &error, step.since(self.in_flight.began)));
        self.backoff.fail(error, backoff_from, step);
        self.in_flight.forget_retries();
        self.lapse();
    }

    fn lapse(&mut self) {
        if self.demand == Demand::Live {
            self.demand = Demand::Lapsed;
        }
    }
}

/// What follows from the state.
impl Entry {
    /// `store` is how the first read of the store stands.
    pub fn run_due_work(&mut self, store: FirstRead, step: &mut Step) {
        let next = self.next_request(store, step.common);
        if next.is_some_and(|(due, room)| due <= step.uptime() && room <= step.run_time()) {
            match step.common.limiter.hung_error() {
                Some(error) => self.fail(error, step.uptime(), step),
                None => self.in_flight.start(&self.scope, step),
            }
        }
        let mut waiters = std::mem::take(&mut self.waiters);
        waiters.retain(|waiter| match self.answer(waiter, store, step) {
            Some(answer) => {
                step.act(Action::Answer(waiter.ticket, answer));
                false
            }
            None => true,
        });
        self.waiters = waiters;
    }

    /// The uptime at which there is next something to do.
    pub fn next_deadline(&self, store: FirstRead, common: &Common) -> Option<Uptime> {
        let (clock, timeout) = (&common.clock, common.settings.timeout);
        let has_token = self.usable(clock.uptime()).is_some();
        let waits = self.waiters.iter().map(|waiter| waiter.deadline(has_token, timeout));
        let patience = waits.chain(self.in_flight.next_expiry(timeout)).map(|end| clock.next_step(end));
        let request = self.next_request(store, common).map(|(due, room)| due.max(clock.next_step(room)));
        patience.chain(request).min()
    }

    /// When the next request is due, in uptime, and when there is room for it.
    fn next_request(&self, store: FirstRead, common: &Common) -> Option<(Uptime, RunTime)> {
        let full_until = common.limiter.full_until(common.settings.timeout).unwrap_or_default();
        let not_before = self.backoff.until().max(store.holds_fetches_until).max(full_until);
        let refresh =
            self.slot.held().map(|held| held.lease.refresh_at()).unwrap_or_default().max(not_before);
        let due = match (self.in_flight.retry_due(), self.demand) {
            (Some(retry), _) => retry.max(not_before),
            (None, Demand::Live) => refresh,
            (None, _) if !self.waiters.is_empty() => refresh,
            (None, Demand::Lapsed) if self.usable(refresh.max(common.clock.uptime())).is_some() => refresh,
            (None, Demand::Lapsed | Demand::None) => return None,
        };
        Some((due, self.in_flight.room_at(common)?))
    }

    /// None while the caller has something to wait for.
    fn answer(&self, waiter: &Waiter, store: FirstRead, step: &Step) -> Option<Result<Token, Error>> {
        let (now, timeout) = (step.uptime(), step.settings().timeout);
        let held = self.usable(now);
        let out_of_time = waiter.deadline(held.is_some(), timeout) <= step.run_time();
        let backing_off = now < self.backoff.until();
        let hopeless = backing_off && !self.in_flight.is_worth_a_wait(self.backoff.until().since(now));
        if let Some(held) = held {
            return (!held.lease.is_expiring_soon(now) || hopeless || out_of_time)
                .then(|| Ok(held.serve(now)));
        }
        (out_of_time || (hopeless && !store.is_under_way)).then(|| {
            let cause = self.backoff.error(now).filter(|_| backing_off);
            let silence = || step.common.limiter.hung_error().unwrap_or_else(|| timed_out(timeout));
            Err(cause.unwrap_or_else(|| silence().with_retry_after(SECOND)))
        })
    }
}

fn spent() -> Error {
    ErrorKind::Refused.because(
        "the backend sends a token that has expired or soon will: mint a new one, and let no cache keep the reply",
    )
}
