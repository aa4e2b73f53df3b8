//! One scope: its token, its requests and the callers that wait for it.
//!
//! Inputs only change the state. [`Entry::proceed`] then starts the request that is due, and answers the callers
//! that have nothing more to wait for.

use std::{
    sync::atomic::{AtomicU64, Ordering},
    time::Duration,
};

use super::{
    attempt::{self, Attempt},
    backoff::Backoff,
    flight::Flight,
    held::{Arrival, Held, Slot},
    protocol::{Action, FetchId},
    run_clock::{Pause, RunTime},
    sightings::Sighting,
    storage::FirstRead,
    turn::{Common, Turn, timed_out},
    waiter::Waiter,
};
use crate::{
    error::{Error, ErrorKind},
    event::{Event, EventKind, ScopeStatus},
    lease::Lease,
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
    /// It failed, and not through a pause or a change of network.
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
    flight: Flight,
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
            flight: Flight::default(),
            backoff: Backoff::default(),
            waiters: Vec::new(),
            clock_error_ms: None,
        }
    }

    /// The token, if handing it out changes nothing but the time of last use.
    #[inline]
    pub fn hit(&self, task: Option<&str>, now: Duration) -> Option<&Held> {
        let held = self.slot.held().filter(|held| now < held.lease.refresh_at() && held.covers(task))?;
        (self.demand == Demand::Live).then(|| {
            self.touch(now);
            held
        })
    }

    pub fn usable(&self, time: Duration) -> Option<&Held> {
        self.slot.usable(time)
    }

    pub fn names_another_task(&self, task: Option<&str>) -> bool {
        self.slot.held().is_some_and(|held| !held.covers(task))
    }

    pub fn want(&mut self, now: Duration) {
        self.touch(now);
        self.demand = Demand::Live;
    }

    pub fn ask(&mut self, waiter: Waiter, now: Duration) {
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

    pub fn restore(&mut self, held: Held) {
        self.slot = Slot::Filled(held);
    }

    pub fn holds(&self, token: &Secret) -> bool {
        self.slot.held().is_some_and(|held| held.token == *token)
    }

    pub fn correct(&mut self, token: &Secret, lease: Lease) {
        self.slot.correct(token, lease);
    }

    pub fn invalidate(&mut self, turn: &Turn) {
        if let Slot::Filled(held) = std::mem::replace(&mut self.slot, Slot::Invalidated) {
            self.backoff.token_dropped(turn.since(held.since), turn);
        }
    }

    pub fn hint(&mut self, turn: &Turn) {
        self.backoff.hint();
        self.flight.attempts_mut().iter_mut().for_each(|attempt| attempt.hint(turn.run_time()));
        if self.demand == Demand::Lapsed && turn.since(self.recency().0) < STILL_OF_INTEREST {
            self.demand = Demand::Live;
        }
    }

    pub fn resume(&mut self, pause: Pause, timeout: Duration) {
        self.flight.attempts_mut().iter_mut().for_each(|attempt| attempt.resume(pause, timeout));
        self.waiters.iter_mut().for_each(|waiter| waiter.resume(pause));
    }

    /// Cancels the requests, and turns the callers away.
    pub fn abandon(&mut self, error: &Error, turn: &mut Turn) {
        self.demand = Demand::None;
        self.flight.abandon(turn);
        for waiter in self.waiters.drain(..) {
            turn.act(Action::Answer(waiter.ticket, Err(error.clone())));
        }
    }

    pub fn is_busy(&self) -> bool {
        self.flight.is_under_way() || !self.waiters.is_empty()
    }

    /// Sorts the least recently used first.
    pub fn recency(&self) -> (Duration, u64) {
        (Duration::from_nanos(self.asked_at.load(Ordering::Relaxed)), self.serial)
    }

    pub fn stored(&self, now: Duration) -> Option<Stored> {
        let held = self.usable(now)?;
        Some(Stored {
            scope: self.scope.clone(),
            token: held.token.clone(),
            remainder: held.lease.remainder(now),
        })
    }

    pub fn status(&self, now: Duration) -> ScopeStatus {
        let remainder = self.usable(now).map(|held| held.lease.remainder(now));
        ScopeStatus {
            scope: self.scope.clone(),
            expires_in: remainder.map(|left| left.expires_in),
            refresh_in: remainder.map(|left| left.refresh_in),
            fetching: self.flight.is_under_way(),
            retry_in: self.backoff.until().checked_sub(now).filter(|wait| !wait.is_zero()),
            last_error: self.backoff.error(now),
            clock_error_ms: self.clock_error_ms,
        }
    }

    fn touch(&self, now: Duration) {
        self.asked_at.store(u64::try_from(now.as_nanos()).unwrap_or(u64::MAX), Ordering::Relaxed);
    }
}

/// How requests end.
impl Entry {
    pub fn awaits(&self, id: FetchId) -> bool {
        self.flight.has(id)
    }

    pub fn land(&mut self, id: FetchId, outcome: Result<Grant, Failure>, turn: &mut Turn) -> Landing {
        let Some(attempt) = self.flight.end(id) else { return Landing::Nothing };
        match outcome {
            Ok(grant) => {
                self.take(grant, &attempt, turn);
                Landing::Token
            }
            Err(failure) if attempt.is_excused(&failure) => Landing::Nothing,
            Err(failure) if failure.remedy == Remedy::Renew && self.flight.renews(attempt.epoch, turn) => {
                Landing::Nothing
            }
            Err(failure) => {
                self.retry_or_fail(&failure, turn);
                Landing::Failed(failure)
            }
        }
    }

    /// Another scope's request was renewing the session, and failed.
    pub fn renewal_failed(&mut self, failure: &Failure, turn: &mut Turn) {
        if self.flight.needs_renewal() && self.flight.retry_due() <= Some(turn.uptime()) {
            self.retry_or_fail(failure, turn);
        }
    }

    /// Gives up the requests that have had their time.
    pub fn expire(&mut self, turn: &mut Turn) {
        while let Some(attempt) = self.flight.take_expired(turn) {
            if !attempt.overtaken {
                self.fail(timed_out(attempt::life(turn.settings().timeout)), attempt.started, turn);
            }
        }
    }

    fn take(&mut self, grant: Grant, attempt: &Attempt, turn: &mut Turn) {
        let (now, Grant { token, task, life }) = (turn.uptime(), grant);
        let lease = Lease::new(attempt.started, life, turn.jitter);
        let known = turn.common.sightings.note(&token, Sighting::in_reply(lease, attempt.paused, now));
        let lease = known.lease;
        self.clock_error_ms = life.clock_error_ms();
        if !lease.usable_at(now) {
            self.slot.correct(&token, lease);
            // A token that ran out while the process was paused is nobody's failure.
            if !attempt.overtaken && !lease.usable_at(now.saturating_sub(attempt.paused)) {
                self.refuse_spent(known, turn);
            }
            return;
        }

        self.flight.succeed(turn);
        let after_drop = matches!(self.slot, Slot::Invalidated);
        let arrival = self.slot.offer(Held { token, task, lease, since: now }, now);
        // Without a backoff, new tokens that last under a second would be asked for in a tight loop.
        if matches!(arrival, Arrival::New(_)) && !lease.usable_at(now + SECOND) && attempt.paused.is_zero() {
            self.backoff.fail(spent(), now, turn);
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
        turn.emit(Event::new(EventKind::Fetched, Some(&self.scope), reason, turn.since(self.flight.began)));
    }

    fn refuse_spent(&mut self, known: Sighting, turn: &mut Turn) {
        let (now, rotated) = (turn.uptime(), known.lease.expires_at() + ROTATION);
        // Only a later `Date` can show that it lives, and that takes a second.
        let ask_again = Failure { remedy: Remedy::Retry, ..spent().with_retry_after(SECOND).into() };
        if known.may_live_at(now) && self.backoff.is_clean() && self.flight.retries_quickly(&ask_again, turn)
        {
            return;
        }
        self.fail(spent(), now, turn);
        if now < rotated {
            self.backoff.end_by(rotated.max(now + SECOND));
        }
    }

    /// Only the first of a run of failures earns quick retries.
    fn retry_or_fail(&mut self, failure: &Failure, turn: &mut Turn) {
        if !(self.backoff.is_clean() && self.flight.retries_quickly(failure, turn)) {
            self.fail(failure.error.clone(), turn.uptime(), turn);
        }
    }

    fn fail(&mut self, error: Error, backoff_from: Duration, turn: &mut Turn) {
        let kind = if error.kind() == ErrorKind::Refused { EventKind::Refused } else { EventKind::Failed };
        turn.emit(Event::fault(kind, Some(&self.scope), &error, turn.since(self.flight.began)));
        self.backoff.fail(error, backoff_from, turn);
        self.flight.forget_retries();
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
    pub fn proceed(&mut self, store: FirstRead, turn: &mut Turn) {
        let next = self.next_request(store, turn.common);
        if next.is_some_and(|(due, room)| due <= turn.uptime() && room <= turn.run_time()) {
            match turn.common.workload.jam() {
                Some(error) => self.fail(error, turn.uptime(), turn),
                None => self.flight.start(&self.scope, turn),
            }
        }
        let mut waiters = std::mem::take(&mut self.waiters);
        waiters.retain(|waiter| match self.answer(waiter, store, turn) {
            Some(answer) => {
                turn.act(Action::Answer(waiter.ticket, answer));
                false
            }
            None => true,
        });
        self.waiters = waiters;
    }

    /// The uptime at which there is next something to do.
    pub fn next_deadline(&self, store: FirstRead, common: &Common) -> Option<Duration> {
        let (clock, timeout) = (&common.clock, common.settings.timeout);
        let has_token = self.usable(clock.uptime()).is_some();
        let waits = self.waiters.iter().map(|waiter| waiter.deadline(has_token, timeout));
        let patience = waits.chain(self.flight.next_expiry(timeout)).map(|end| clock.next_step(end));
        let request = self.next_request(store, common).map(|(due, room)| due.max(clock.next_step(room)));
        patience.chain(request).min()
    }

    /// When the next request is due, in uptime, and when there is room for it.
    fn next_request(&self, store: FirstRead, common: &Common) -> Option<(Duration, RunTime)> {
        let full_until = common.workload.full_until(common.settings.timeout).unwrap_or_default();
        let not_before = self.backoff.until().max(store.holds_fetches_until).max(full_until);
        let refresh =
            self.slot.held().map(|held| held.lease.refresh_at()).unwrap_or_default().max(not_before);
        let due = match (self.flight.retry_due(), self.demand) {
            (Some(retry), _) => retry.max(not_before),
            (None, Demand::Live) => refresh,
            (None, _) if !self.waiters.is_empty() => refresh,
            (None, Demand::Lapsed) if self.usable(refresh.max(common.clock.uptime())).is_some() => refresh,
            (None, Demand::Lapsed | Demand::None) => return None,
        };
        Some((due, self.flight.room_at(common)?))
    }

    /// None while the caller has something to wait for.
    fn answer(&self, waiter: &Waiter, store: FirstRead, turn: &Turn) -> Option<Result<Token, Error>> {
        let (now, timeout) = (turn.uptime(), turn.settings().timeout);
        let held = self.usable(now);
        let out_of_time = waiter.deadline(held.is_some(), timeout) <= turn.run_time();
        let backing_off = now < self.backoff.until();
        let hopeless = backing_off && !self.flight.is_worth_a_wait(self.backoff.until() - now);
        if let Some(held) = held {
            return (!held.lease.is_closing(now) || hopeless || out_of_time).then(|| Ok(held.serve(now)));
        }
        (out_of_time || (hopeless && !store.is_under_way)).then(|| {
            let cause = self.backoff.error(now).filter(|_| backing_off);
            let silence = || turn.common.workload.jam().unwrap_or_else(|| timed_out(timeout));
            Err(cause.unwrap_or_else(|| silence().with_retry_after(SECOND)))
        })
    }
}

fn spent() -> Error {
    ErrorKind::Refused.because(
        "the backend sends a token that has expired or soon will: mint a new one, and let no cache keep the reply",
    )
}
