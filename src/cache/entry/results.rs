//! What a scope makes of a request's end: a token, a retry or a failure.

use std::time::Duration;

use super::state::{Asked, Entry};
use crate::{
    cache::{
        held::{Arrival, HeldToken, Slot},
        ids::FetchId,
        requests::{ActiveRequest, RequestState, timed_out},
        seen::KnownLife,
        session::Refusal,
        step::Step,
        trace::Note,
    },
    rules::{
        lease::Lease,
        outcome::{Failure, Grant, Remedy},
    },
    values::{
        error::{Error, ErrorKind},
        event::{Event, EventKind},
    },
};

const SECOND: Duration = Duration::from_secs(1);
/// A backend that keeps a token to the end has surely minted the next one this long after its expiry, as we count it.
const ROTATION: Duration = Duration::from_secs(3);

impl Entry {
    /// Gives the failure back if it counts against the scope.
    pub fn handle_fetch_result(
        &mut self,
        id: FetchId,
        outcome: Result<Grant, Failure>,
        step: &mut Step,
    ) -> Option<Failure> {
        let request = self.requests.end(id).filter(ActiveRequest::is_needed)?;
        if !request.is_cancelled() {
            if outcome.as_ref().is_err_and(|failure| !failure.error.may_have_reached_backend()) {
                self.backoff.allowance.give_back();
            }
            self.backoff.request_ended();
            step.common.stats.requests_failed += u64::from(outcome.is_err());
        }
        match outcome {
            Ok(grant) => self.accept(grant, &request, step),
            // The app's word that the login has ended is news for the callers, whichever request brings it.
            Err(failure)
                if request.is_excused(&failure)
                    && !(failure.error.login_ended() && step.common.login.has_ended()) =>
            {
                // Callers who waited for this request through another's failure are still owed a retry.
                if self.has_callers()
                    && !self.requests.any_awaited()
                    && self.backoff.is_running(step.uptime())
                {
                    self.retries.due.get_or_insert(step.uptime());
                }
            }
            Err(failure) if failure.remedy == Remedy::Renew && step.settings().renews => {
                self.handle_refusal(failure.error, &request, step);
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
        if retry_is_due && self.refusals.include(&step.common.session) {
            self.retry_or_fail(failure, step);
        }
    }

    /// Gives up the requests that have had their minute.
    pub fn expire_requests(&mut self, step: &mut Step) {
        let life = step.settings().request_life();
        while let Some(request) = self.requests.take_expired(life, step.run_time()) {
            step.cancel(&request);
            step.common.stats.requests_failed += u64::from(!request.is_cancelled());
            if request.state == RequestState::Awaited {
                self.backoff.request_stayed_silent();
                self.fail(timed_out(life, request.waits_for), step);
            }
        }
    }

    /// The backend has refused the session that `request` carried.
    fn handle_refusal(&mut self, error: Error, request: &ActiveRequest, step: &mut Step) {
        match self.refusals.add(request.session, &step.common.session) {
            Refusal::Final => return self.fail(error, step),
            Refusal::AlwaysOutdated => return self.fail(always_outdated(), step),
            Refusal::Outdated => {}
            Refusal::NeedsRenewal => step.common.session.mark_stale(),
        }
        if !self.requests.any_awaited() {
            self.retries.due = Some(step.uptime());
        }
    }

    fn accept(&mut self, grant: Grant, request: &ActiveRequest, step: &mut Step) {
        let (now, Grant { token, task, life, status }) = (step.uptime(), grant);
        let lease = Lease::new(request.started, life, step.jitter);
        let claimed =
            KnownLife { lease, expires_by: request.started + request.suspended_for + life.longest() };
        let known = step.common.seen.note(&token, claimed);
        let lease = known.lease;
        self.clock_error_ms = life.least_clock_error_ms(step.since(request.started));
        if !lease.usable_at(now) {
            self.correct(|held| (*held == token).then_some(lease));
            // A token that ran out while the process was suspended is nobody's failure.
            if request.state == RequestState::Awaited && !lease.usable_at(now.minus(request.suspended_for)) {
                self.refuse_expired(known, status, step);
            }
            return;
        }

        self.cancel_unneeded(step);
        let follows_invalidation = matches!(self.slot, Slot::Invalidated);
        let arrival = self.slot.offer(HeldToken { token, task, lease, since: now }, now);
        let is_new = matches!(arrival, Arrival::New(_));
        // Without a backoff, new tokens that last under a second would be asked for in a tight loop.
        if is_new && !lease.usable_at(now + SECOND) && request.suspended_for.is_zero() {
            step.trace(Some(&self.scope), Note::Failed((&expired_on_arrival(status)).into()));
            self.backoff.fail(expired_on_arrival(status), now, step.jitter);
        } else {
            self.backoff.succeed(is_new, follows_invalidation);
        }
        let reason = match arrival {
            Arrival::New(reason) => {
                self.asked = Asked::NotSinceToken;
                reason
            }
            Arrival::NoBetter(reason) => {
                self.request_brought_nothing_new();
                reason
            }
        };
        step.trace(Some(&self.scope), Note::Token(reason));
        step.emit(Event::new(EventKind::Fetched, Some(&self.scope), reason, step.since(self.fetch_began)));
    }

    /// The backend has sent a token that the broker knows to be expired, or nearly.
    fn refuse_expired(&mut self, known: KnownLife, status: u16, step: &mut Step) {
        let now = step.uptime();
        step.common.stats.requests_failed += 1;
        // Only a reply with another `Date` can show that the token lives, and a `Date` changes once a second.
        let ask_again =
            Failure { remedy: Remedy::Retry, ..expired_on_arrival(status).with_retry_after(SECOND).into() };
        if known.may_live_at(now)
            && let Some(wait) = self.quick_retry_wait(&ask_again, step)
        {
            return self.retries.retry_quickly(now + wait);
        }
        self.fail(expired_on_arrival(status), step);
        let next_token_at = known.lease.expires_at() + ROTATION;
        if now < next_token_at {
            self.backoff.end_by(next_token_at.max(now + SECOND));
        }
    }

    fn retry_or_fail(&mut self, failure: &Failure, step: &mut Step) {
        match self.quick_retry_wait(failure, step) {
            Some(wait) => self.retries.retry_quickly(step.uptime() + wait),
            None => self.fail(failure.error.clone(), step),
        }
    }

    /// Only the first of a run of failures earns quick retries, and none is needed beside another request.
    fn quick_retry_wait(&self, failure: &Failure, step: &Step) -> Option<Duration> {
        let is_allowed = self.backoff.allowance.has_room_at(1) <= step.uptime();
        if self.backoff.is_clean() && is_allowed && !self.requests.any_awaited() {
            self.retries.quick_wait(failure, step.jitter)
        } else {
            None
        }
    }

    /// Reports a failure, and backs off.
    pub(super) fn fail(&mut self, error: Error, step: &mut Step) {
        let kind = if error.kind() == ErrorKind::Refused { EventKind::Refused } else { EventKind::Failed };
        step.emit(Event::fault(kind, Some(&self.scope), &error, step.since(self.fetch_began)));
        step.trace(Some(&self.scope), Note::Failed((&error).into()));
        if error.is_transient() {
            self.request_brought_nothing_new()
        } else {
            self.asked = Asked::NotSinceLastingFailure
        }
        step.common.retry_after.obey(&error, step.now.uptime, step.jitter);
        self.backoff.fail(error, step.uptime(), step.jitter);
        self.stop_retrying();
    }

    fn request_brought_nothing_new(&mut self) {
        if self.asked == Asked::Lately {
            self.asked = Asked::NotSinceRequest;
        }
    }
}

fn expired_on_arrival(status: u16) -> Error {
    const MESSAGE: &str = "the backend sends a token that has expired or soon will: mint a new one, and let no cache keep the reply";
    ErrorKind::Refused.because(MESSAGE).with_http_status(Some(status))
}

fn always_outdated() -> Error {
    ErrorKind::Unavailable.because(
        "the backend keeps refusing the app's session, which was renewed again before each refusal came",
    )
}
