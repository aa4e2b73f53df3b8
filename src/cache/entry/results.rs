//! What a scope makes of a request's end: a token, a retry or a failure.

use std::time::Duration;

use super::{Demand, Entry};
use crate::{
    cache::{
        held::{Arrival, HeldToken, Slot},
        known_life::KnownLife,
        protocol::FetchId,
        request::{ActiveRequest, Standing},
        retries::Retries,
        session::{Generation, Refusal},
        step::{Step, timed_out},
        trace::Note,
    },
    error::{Error, ErrorKind},
    event::{Event, EventKind},
    lease::Lease,
    moment::Uptime,
    outcome::{Failure, Grant, Remedy},
};

const SECOND: Duration = Duration::from_secs(1);
/// A backend that keeps a token to the end has surely minted the next one this long after its expiry, as we count it.
const ROTATION: Duration = Duration::from_secs(3);

impl Entry {
    pub fn request(&self, id: FetchId) -> Option<&ActiveRequest> {
        self.in_flight.find(id)
    }

    /// Gives the failure back if it counts against the scope.
    pub fn handle_fetch_result(
        &mut self,
        id: FetchId,
        outcome: Result<Grant, Failure>,
        step: &mut Step,
    ) -> Option<Failure> {
        let request = self.in_flight.end(id).filter(|request| request.standing != Standing::Spare)?;
        match outcome {
            Ok(grant) => self.accept(grant, &request, step),
            Err(failure) if request.is_excused(&failure) => {}
            Err(failure) if failure.remedy == Remedy::Renew && step.settings().renews => {
                self.handle_refusal(failure.error, request.generation, step);
            }
            Err(failure) => {
                self.retry_or_fail(&failure, step);
                return Some(failure);
            }
        }
        None
    }

    /// Another scope's request was renewing the session, and failed. A scope that needed it shares the failure.
    pub fn renewal_failed(&mut self, failure: &Failure, step: &mut Step) {
        let retry_is_due = self.retries.due.is_some_and(|due| due <= step.uptime());
        if retry_is_due && self.retries.was_refused(&step.common.session) {
            self.retry_or_fail(failure, step);
        }
    }

    /// Gives up the requests that have had their minute.
    pub fn expire_requests(&mut self, step: &mut Step) {
        while let Some(request) = self.in_flight.take_expired(step) {
            if request.standing == Standing::Awaited {
                // The request's silence has been backoff enough, so the backoff is counted from its start.
                self.fail(timed_out(step.settings().request_life()), request.started, step);
            }
        }
    }

    /// The backend has refused the session of generation `refused`.
    fn handle_refusal(&mut self, error: Error, refused: Generation, step: &mut Step) {
        let refusal = self.retries.weigh_refusal(refused, &step.common.session);
        match refusal {
            Refusal::Final => return self.fail(error, step.uptime(), step),
            Refusal::Outdated if self.retries.has_had_too_many_outdated_refusals() => {
                return self.fail(always_outdated(), step.uptime(), step);
            }
            Refusal::Outdated => {}
            Refusal::NeedsRenewal => step.common.session.mark_stale(),
        }
        self.retries.note_refusal(refused, refusal);
        if !self.in_flight.is_promising() {
            self.retries.due = Some(step.uptime());
        }
    }

    fn accept(&mut self, grant: Grant, request: &ActiveRequest, step: &mut Step) {
        let (now, Grant { token, task, life, .. }) = (step.uptime(), grant);
        let claimed =
            KnownLife::in_reply(Lease::new(request.started, life, step.jitter), request.suspended_for, now);
        let known = step.common.replay_guard.note(&token, claimed);
        let lease = known.lease;
        self.clock_error_ms = life.clock_error_ms();
        if !lease.usable_at(now) {
            self.correct(|held| (*held == token).then_some(lease));
            // A token that ran out while the process was suspended is nobody's failure.
            if request.standing == Standing::Awaited && !lease.usable_at(now.minus(request.suspended_for)) {
                self.refuse_expired(known, step);
            }
            return;
        }

        self.in_flight.cancel_spare(step);
        self.retries = Retries::default();
        let follows_invalidation = matches!(self.slot, Slot::Invalidated);
        let arrival = self.slot.offer(HeldToken { token, task, lease, since: now }, now);
        // Without a backoff, new tokens that last under a second would be asked for in a tight loop.
        if matches!(arrival, Arrival::New(_))
            && !lease.usable_at(now + SECOND)
            && request.suspended_for.is_zero()
        {
            step.trace(Some(&self.scope), Note::Failed((&expired_on_arrival()).into()));
            self.backoff.fail(expired_on_arrival(), now, step);
        } else {
            self.backoff.succeed(follows_invalidation);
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
        step.trace(Some(&self.scope), Note::Token(reason));
        step.emit(Event::new(EventKind::Fetched, Some(&self.scope), reason, step.since(self.fetch_began)));
    }

    /// The backend has sent a token that the broker knows to be expired, or nearly.
    fn refuse_expired(&mut self, known: KnownLife, step: &mut Step) {
        let now = step.uptime();
        // Only a reply with a later `Date` can show that the token lives, and a `Date` changes once a second.
        let ask_again =
            Failure { remedy: Remedy::Retry, ..expired_on_arrival().with_retry_after(SECOND).into() };
        if known.may_live_at(now)
            && let Some(wait) = self.quick_retry_wait(&ask_again, step)
        {
            return self.retries.retry_quickly(now + wait);
        }
        self.fail(expired_on_arrival(), now, step);
        let next_token_at = known.lease.expires_at() + ROTATION;
        if now < next_token_at {
            self.backoff.end_by(next_token_at.max(now + SECOND));
        }
    }

    fn retry_or_fail(&mut self, failure: &Failure, step: &mut Step) {
        match self.quick_retry_wait(failure, step) {
            Some(wait) => self.retries.retry_quickly(step.uptime() + wait),
            None => self.fail(failure.error.clone(), step.uptime(), step),
        }
    }

    /// Only the first of a run of failures earns quick retries, and none is needed beside another request.
    fn quick_retry_wait(&self, failure: &Failure, step: &Step) -> Option<Duration> {
        if self.backoff.is_clean() && !self.in_flight.is_promising() {
            self.retries.quick_wait(failure, step)
        } else {
            None
        }
    }

    /// Reports a failure, and backs off.
    pub(super) fn fail(&mut self, error: Error, backoff_from: Uptime, step: &mut Step) {
        let kind = if error.kind() == ErrorKind::Refused { EventKind::Refused } else { EventKind::Failed };
        step.emit(Event::fault(kind, Some(&self.scope), &error, step.since(self.fetch_began)));
        step.trace(Some(&self.scope), Note::Failed((&error).into()));
        self.backoff.fail(error, backoff_from, step);
        self.retries = Retries::default();
        self.lapse();
    }

    /// A request has ended with no new token.
    fn lapse(&mut self) {
        if self.demand == Demand::Live {
            self.demand = Demand::Lapsed;
        }
    }
}

fn expired_on_arrival() -> Error {
    ErrorKind::Refused.because(
        "the backend sends a token that has expired or soon will: mint a new one, and let no cache keep the reply",
    )
}

fn always_outdated() -> Error {
    ErrorKind::Unavailable.because(
        "the backend keeps refusing the app's session, which was renewed again before each refusal came",
    )
}
