//! A caller that waits for a token.

use std::time::Duration;

use super::{
    protocol::Ticket,
    run_clock::{RunTime, Suspension},
    step::Step,
};
use crate::scope::Scope;

/// How long to wait for a new token while the old one is in its last minutes.
const WAIT_FOR_A_BETTER_TOKEN: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(super) struct Waiter {
    pub ticket: Ticket,
    /// What the caller asked for, which may name a task that its entry does not.
    pub scope: Scope,
    asked: RunTime,
    /// The end of the first suspension since then. The timeout starts again there, once, so every wait has an end.
    resumed: Option<RunTime>,
}

impl Waiter {
    pub fn new(ticket: Ticket, scope: &Scope, step: &Step) -> Self {
        Self { ticket, scope: scope.clone(), asked: step.run_time(), resumed: None }
    }

    pub fn resume(&mut self, suspension: Suspension) {
        self.resumed.get_or_insert(suspension.ended);
    }

    /// When to stop waiting. A caller that can have the old token makes do with it sooner.
    pub fn deadline(&self, has_token: bool, timeout: Duration) -> RunTime {
        if has_token {
            self.asked + WAIT_FOR_A_BETTER_TOKEN.min(timeout)
        } else {
            self.resumed.unwrap_or(self.asked) + timeout
        }
    }
}
