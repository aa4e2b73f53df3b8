//! The callers that wait for a scope's token, and when each is answered.

use std::time::Duration;

use super::Entry;
use crate::{
    cache::{
        limiter::no_room,
        plan::{Plan, WhyWait},
        protocol::Action,
        retries::LONGEST_QUICK_WAIT,
        run_clock::RunTime,
        step::{Common, Step, timed_out},
        trace::{Next, Note},
        waiters::Waiter,
    },
    error::{Error, ErrorKind},
    freshness::Freshness,
    moment::Uptime,
    token::Token,
};

/// The `retry_after` of a call that has timed out.
const AFTER_A_TIMEOUT: Duration = Duration::from_secs(1);

impl Entry {
    pub fn ask(&mut self, waiter: Waiter, now: Uptime) {
        self.want(now);
        self.waiters.add(waiter);
    }

    /// Takes out the callers for whom the token that has come names the wrong task.
    pub fn take_callers_of_other_tasks(&mut self) -> Vec<Waiter> {
        let mut others = Vec::new();
        for waiter in self.waiters.take_all() {
            if self.names_another_task(waiter.scope.task_id()) {
                others.push(waiter);
            } else {
                self.waiters.add(waiter);
            }
        }
        others
    }

    /// Answers the callers that have nothing more to wait for. If the first must wait on, so must all the others.
    pub fn answer_callers(&mut self, step: &mut Step) {
        while let Some(answer) = self.waiters.first().and_then(|first| self.answer(first, step))
            && let Some(waiter) = self.waiters.take_first()
        {
            step.act(Action::Answer(waiter.ticket, answer));
        }
    }

    pub(super) fn turn_callers_away(&mut self, error: &Error, step: &mut Step) {
        for waiter in self.waiters.take_all() {
            step.act(Action::Answer(waiter.ticket, Err(error.clone())));
        }
    }

    pub(super) fn next_caller_deadline(&self, common: &Common) -> Option<RunTime> {
        let first = self.waiters.first()?;
        Some(first.deadline(self.usable(common.clock.uptime()).is_some(), common.settings.timeout))
    }

    /// None while the caller has something to wait for.
    fn answer(&self, waiter: &Waiter, step: &mut Step) -> Option<Result<Token, Error>> {
        let now = step.uptime();
        let held = self.usable(now);
        let is_out_of_time = waiter.deadline(held.is_some(), step.settings().timeout) <= step.run_time();
        let no_token_is_coming = self.no_token_is_coming(now);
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
            None if no_token_is_coming => self.backoff.error(now).map(Err),
            None => None,
        }
    }

    /// Whether the scope is backing off, with no request under way and no retry that is worth waiting for.
    fn no_token_is_coming(&self, now: Uptime) -> bool {
        let retry_is_near =
            self.retries.due.is_some() && self.backoff.until().since(now) <= LONGEST_QUICK_WAIT;
        self.backoff.is_running(now) && !self.in_flight.is_promising() && !retry_is_near
    }

    /// The error for a caller that has waited for its whole timeout.
    fn time_out(&self, step: &mut Step) -> Error {
        let now = step.uptime();
        let plan = self.plan(now, step.common);
        step.trace(
            Some(&self.scope),
            Note::TimedOut(step.settings().timeout, Next::new(plan, now, &step.common.clock)),
        );
        if let Some(error) = self.backoff.error(now).filter(|_| self.backoff.is_running(now)) {
            return error;
        }
        let error = match plan {
            Plan::Wait { why: WhyWait::NoRoom, .. } => no_room(),
            Plan::Wait { why: WhyWait::Login, .. } => {
                let error = ErrorKind::Unavailable
                    .because("timed out: the login that the broker follows has not said who is signed in");
                step.report_once(Some(&self.scope), &error);
                error
            }
            _ => timed_out(step.settings().timeout),
        };
        error.with_retry_after(AFTER_A_TIMEOUT)
    }
}
