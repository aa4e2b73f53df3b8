//! What a scope makes of a request's end: a token, a retry or a failure.

use std::time::Duration;

use super::{Demand, Entry};
use crate::{
    cache::{
        held::{Arrival, HeldToken, Slot},
        protocol::FetchId,
        replay_guard::KnownLife,
        request::{self, Request},
        step::{Step, timed_out},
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

/// What a request's end means beyond its own scope.
pub enum FetchEffect {
    /// There is something new to store.
    Token,
    /// The request failed, and not through a suspension or a change of network.
    Failed(Failure),
    Nothing,
}

impl Entry {
    pub fn awaits(&self, id: FetchId) -> bool {
        self.in_flight.has(id)
    }

    pub fn handle_fetch_result(
        &mut self,
        id: FetchId,
        outcome: Result<Grant, Failure>,
        step: &mut Step,
    ) -> FetchEffect {
        let Some(request) = self.in_flight.end(id) else { return FetchEffect::Nothing };
        let failure = match outcome {
            Ok(grant) => {
                self.accept(grant, &request, step);
                return FetchEffect::Token;
            }
            Err(failure) => failure,
        };
        if request.is_excused(&failure) {
            return FetchEffect::Nothing;
        }
        if failure.remedy == Remedy::Renew
            && self.in_flight.renewal_could_help(request.generation, step.common)
        {
            step.common.session.refused(request.generation);
            self.in_flight.retry_after_renewal(request.generation, step.uptime());
            return FetchEffect::Nothing;
        }
        self.retry_or_fail(&failure, step);
        FetchEffect::Failed(failure)
    }

    /// Another scope's request was renewing the session, and failed. A scope that waited for it shares the failure.
    pub fn renewal_failed(&mut self, failure: &Failure, step: &mut Step) {
        let retry_is_due = self.in_flight.retry_due().is_some_and(|due| due <= step.uptime());
        if self.in_flight.needs_renewal() && retry_is_due {
            self.retry_or_fail(failure, step);
        }
    }

    /// Gives up the requests that have had their minute.
    pub fn expire_requests(&mut self, step: &mut Step) {
        while let Some(request) = self.in_flight.take_expired(step) {
            if !request.overtaken {
                // The request's silence has been backoff enough, so the backoff is counted from its start.
                self.fail(timed_out(request::life(step.settings().timeout)), request.started, step);
            }
        }
    }

    fn accept(&mut self, grant: Grant, request: &Request, step: &mut Step) {
        let (now, Grant { token, task, life }) = (step.uptime(), grant);
        let claimed =
            KnownLife::in_reply(Lease::new(request.started, life, step.jitter), request.suspended_for, now);
        let known = step.common.replay_guard.note(&token, claimed);
        let lease = known.lease;
        self.clock_error_ms = life.clock_error_ms();
        if !lease.usable_at(now) {
            self.slot.correct(&token, lease);
            // A token that ran out while the process was suspended is nobody's failure.
            if !request.overtaken && !lease.usable_at(now.minus(request.suspended_for)) {
                self.refuse_expired(known, step);
            }
            return;
        }

        self.in_flight.succeed(step);
        let follows_invalidation = matches!(self.slot, Slot::Invalidated);
        let arrival = self.slot.offer(HeldToken { token, task, lease, since: now }, now);
        // Without a backoff, new tokens that last under a second would be asked for in a tight loop.
        if matches!(arrival, Arrival::New(_))
            && !lease.usable_at(now + SECOND)
            && request.suspended_for.is_zero()
        {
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
        step.emit(Event::new(
            EventKind::Fetched,
            Some(&self.scope),
            reason,
            step.since(self.in_flight.began),
        ));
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
            return self.in_flight.retry_quickly(now + wait);
        }
        self.fail(expired_on_arrival(), now, step);
        let next_token_at = known.lease.expires_at() + ROTATION;
        if now < next_token_at {
            self.backoff.end_by(next_token_at.max(now + SECOND));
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

    /// Reports a failure, and backs off.
    pub(super) fn fail(&mut self, error: Error, backoff_from: Uptime, step: &mut Step) {
        let kind = if error.kind() == ErrorKind::Refused { EventKind::Refused } else { EventKind::Failed };
        step.emit(Event::fault(kind, Some(&self.scope), &error, step.since(self.in_flight.began)));
        self.backoff.fail(error, backoff_from, step);
        self.in_flight.forget_retries();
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
