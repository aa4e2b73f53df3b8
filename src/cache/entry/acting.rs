//! What an entry does at the end of each step: it carries out its plan, and answers the callers that it can.

use std::time::Duration;

use super::state::Entry;
use crate::{
    cache::{
        backoff::LONGEST_QUICK_WAIT,
        callers::Caller,
        ids::SessionGeneration,
        plan::{Plan, WhyWait},
        protocol::{Action, Order},
        requests::{ActiveRequest, hung, no_room, timed_out},
        step::{Common, Step},
        trace::Note,
    },
    values::{error::Error, freshness::Freshness, moment::Uptime, token::Token},
};

/// The `retry_after` of a call that has timed out.
const AFTER_A_TIMEOUT: Duration = Duration::from_secs(1);
/// How long a released scope keeps its token for a caller that has been answered, and is on its way to collect it.
const TIME_TO_COLLECT: Duration = Duration::from_secs(1);

impl Entry {
    /// Carries out `plan`, which is what [`Self::plan`] has just given.
    pub fn carry_out(&mut self, plan: Plan, step: &mut Step) {
        self.trace_freshness(step);
        self.trace_plan(plan, step);
        match plan {
            Plan::Fetch(_) => self.start_request(step),
            Plan::Replace => self.requests.cancel_younger().iter().for_each(|request| step.cancel(request)),
            Plan::Fail => self.fail(hung(), step),
            Plan::Idle(_) | Plan::Wait { .. } => {}
        }
    }

    fn start_request(&mut self, step: &mut Step) {
        if self.retries.due.take().is_none() && !self.requests.any_awaited() {
            self.fetch_began = step.uptime();
        }

        let session = &step.common.session;
        let renew = session.needs_renewal(&self.refusals);
        let generation = session.generation() + SessionGeneration::from(renew);
        let id = step.serial();
        if renew {
            step.common.session.start_renewal(id);
            step.trace(None, Note::Renewing);
        }
        step.common.limiter.started(step.run_time());
        step.act(Action::Fetch(Order { id, scope: self.scope.clone(), renew, started: step.now }));
        self.backoff.allowance.spend(step.uptime());
        let waits_for = step.settings().first_waits_for;
        self.requests.add(ActiveRequest::new(id, generation, waits_for, step.uptime(), step.run_time()));
    }

    /// Answers the callers that have nothing more to wait for. If the first must wait on, so must all the others.
    pub fn answer_callers(&mut self, step: &mut Step) {
        while let Some(answer) = self.callers.first().and_then(|first| self.answer(first, step))
            && let Some(caller) = self.callers.take_first()
        {
            if answer.is_ok() && self.is_released() {
                self.leaves_at = Some(step.uptime() + TIME_TO_COLLECT);
            }
            step.act(Action::Answer(caller.ticket, answer));
        }
    }

    /// Ends a released scope's requests, and says whether the entry can go.
    ///
    /// A caller that is waiting keeps its call. A renewal is left to finish, since a refresh token may be spent on it.
    pub fn finish_release(&mut self, step: &mut Step) -> bool {
        let Some(leaves_at) = self.leaves_at else { return false };
        let is_renewing = step.common.session.renewer().is_some_and(|id| self.request(id).is_some());
        if !self.callers.is_empty() || is_renewing {
            return false;
        }
        self.stop_fetching(step);
        leaves_at <= step.uptime()
    }

    /// None while the caller has something to wait for.
    fn answer(&self, caller: &Caller, step: &mut Step) -> Option<Result<Token, Error>> {
        let now = step.uptime();
        let held = self.usable(now);
        let is_out_of_time = caller.deadline(held.is_some(), step.settings().timeout) <= step.run_time();
        let no_token_is_coming = self.no_token_is_coming(now, step.common);
        match held {
            Some(held) => {
                let wants_a_better_one =
                    self.freshness(now) == Freshness::ExpiringSoon && held.lease.refresh_is_due(now);
                let waits = wants_a_better_one && !no_token_is_coming && !is_out_of_time;
                (!waits).then(|| Ok(held.serve(now)))
            }
            None if is_out_of_time => Some(Err(self.time_out(step))),
            // The store may yet have a token.
            None if step.common.first_read.is_under_way() => None,
            None if no_token_is_coming => self.backoff_error(now, step.common).map(Err),
            None => None,
        }
    }

    /// Whether the scope is backing off, with no request under way and no retry that is worth waiting for.
    fn no_token_is_coming(&self, now: Uptime, common: &Common) -> bool {
        let wait = self.backoff_end(common).0.since(now);
        let has_failed = self.backoff.is_running(now) && self.retries.due.is_none();
        (has_failed || wait > LONGEST_QUICK_WAIT) && !self.requests.any_awaited()
    }

    /// Why the scope is backing off, if it is, with the time that is left until its next try.
    fn backoff_error(&self, now: Uptime, common: &Common) -> Option<Error> {
        let wait = Some(self.backoff_end(common).0.since(now)).filter(|wait| !wait.is_zero())?;
        let own = self
            .backoff
            .last_error()
            .filter(|error| self.backoff.is_running(now) || error.retry_after().is_some());
        Some(own.cloned().unwrap_or_else(|| common.retry_after.error()).with_retry_after(wait))
    }

    /// The error for a caller that has waited for its whole timeout.
    fn time_out(&self, step: &mut Step) -> Error {
        let now = step.uptime();
        let plan = self.plan(now, step.common);
        step.trace(
            Some(&self.scope),
            Note::TimedOut(step.settings().timeout, self.describe(plan, now, step.common)),
        );
        if let Some(error) = self.backoff_error(now, step.common) {
            return error;
        }
        let error = match plan {
            Plan::Wait { why: WhyWait::NoRoom, .. } => no_room(),
            _ => timed_out(step.settings().timeout, self.waits_for(step.common)),
        };
        error.with_retry_after(AFTER_A_TIMEOUT)
    }
}
