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
        waiter::Waiter,
    },
    error::Error,
    freshness::Freshness,
    moment::Uptime,
    token::Token,
};

/// The `retry_after` of a call that has timed out.
const AFTER_A_TIMEOUT: Duration = Duration::from_secs(1);

impl Entry {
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

    /// Answers the callers that have nothing more to wait for.
    pub fn answer_callers(&mut self, step: &mut Step) {
        let mut waiters = std::mem::take(&mut self.waiters);
        waiters.retain(|waiter| match self.answer(waiter, step) {
            Some(answer) => {
                step.act(Action::Answer(waiter.ticket, answer));
                false
            }
            None => true,
        });
        self.waiters = waiters;
    }

    pub(super) fn turn_callers_away(&mut self, error: &Error, step: &mut Step) {
        for waiter in self.waiters.drain(..) {
            step.act(Action::Answer(waiter.ticket, Err(error.clone())));
        }
    }

    pub(super) fn next_caller_deadline(&self, common: &Common) -> Option<RunTime> {
        let has_token = self.usable(common.clock.uptime()).is_some();
        self.waiters.iter().map(|waiter| waiter.deadline(has_token, common.settings.timeout)).min()
    }

    /// None while the caller has something to wait for.
    fn answer(&self, waiter: &Waiter, step: &Step) -> Option<Result<Token, Error>> {
        let (now, timeout) = (step.uptime(), step.settings().timeout);
        let held = self.usable(now);
        let is_out_of_time = waiter.deadline(held.is_some(), timeout) <= step.run_time();
        let backoff_left = self.backoff.until().since(now);
        let retry_is_near = self.retries.due.is_some() && backoff_left <= LONGEST_QUICK_WAIT;
        let no_token_is_coming = !backoff_left.is_zero() && !self.in_flight.is_promising() && !retry_is_near;

        if let Some(held) = held {
            let wants_a_better_one =
                self.freshness(now) == Freshness::ExpiringSoon && held.lease.refresh_is_due(now);
            let waits = wants_a_better_one && !no_token_is_coming && !is_out_of_time;
            return (!waits).then(|| Ok(held.serve(now)));
        }
        let store_may_have_one = step.common.first_read.is_under_way();
        if !is_out_of_time && (!no_token_is_coming || store_may_have_one) {
            return None;
        }
        Some(Err(match (self.backoff.error(now), self.plan(now, step.common)) {
            (Some(error), _) if !backoff_left.is_zero() => error,
            (_, Plan::Wait { why: WhyWait::NoRoom, .. }) => no_room().with_retry_after(AFTER_A_TIMEOUT),
            _ => timed_out(timeout).with_retry_after(AFTER_A_TIMEOUT),
        }))
    }
}
