//! What the app asks of a scope.

use std::borrow::Cow;

use super::State;
use crate::{
    cache::{
        account::{AccountGeneration, Login, nobody_is_signed_in},
        protocol::{Action, Ticket},
        rejected::Rejection,
        step::Step,
        trace::Note,
        waiters::Waiter,
    },
    error::Error,
    lease::LONGEST_LIFE,
    scope::Scope,
    token::Secret,
};

impl State {
    pub(super) fn ask(
        &mut self,
        ticket: Ticket,
        scope: &Scope,
        generation: AccountGeneration,
        step: &mut Step,
    ) {
        let now = step.uptime();
        let key = self.key(scope, step).inspect_err(|error| step.report_once(Some(scope), error));
        match key.and_then(|key| step.common.account.check(generation).map(|()| key)) {
            Ok(key) => {
                let entry = self.table.entry(&key, step);
                entry.ask(Waiter::new(ticket, scope, step.run_time()), now);
                if entry.usable(now).is_none() {
                    self.storage.caller_needs_token(now);
                }
            }
            Err(error) => step.act(Action::Answer(ticket, Err(error))),
        }
    }

    pub(super) fn prefetch(&mut self, scope: &Scope, step: &mut Step) {
        match self.key(scope, step) {
            Ok(key) => self.table.entry(&key, step).want(step.uptime()),
            Err(error) => step.report_once(Some(scope), &error),
        }
    }

    pub(super) fn invalidate_token(&mut self, token: Secret, step: &mut Step) {
        if !self.table.entries.values().any(|entry| entry.holds(&token)) {
            step.trace(None, Note::InvalidatedNothing);
        }
        for entry in self.table.entries.values_mut().filter(|entry| entry.holds(&token)) {
            entry.invalidate(step);
        }
        self.keep_out_of_the_record(Rejection::Token(token), step);
    }

    pub(super) fn invalidate_scope(&mut self, scope: &Scope, step: &mut Step) {
        let Ok(key) = self.key(scope, step) else { return };
        match self.table.entries.get_mut(&*key) {
            Some(entry) => entry.invalidate(step),
            None => step.trace(Some(&key), Note::InvalidatedNothing),
        }
        self.keep_out_of_the_record(Rejection::Scope(key.into_owned()), step);
    }

    pub(super) fn hint(&mut self, step: &mut Step) {
        step.trace(None, Note::Hint);
        self.table.hint(step);
        self.storage.retry_now();
    }

    /// A record that has been read follows memory by itself.
    fn keep_out_of_the_record(&mut self, rejection: Rejection, step: &Step) {
        if self.storage.is_unread() {
            self.rejected.add(rejection);
            self.storage.keep_trying_until(step.uptime() + LONGEST_LIFE);
        }
    }

    /// The scope under which `scope`'s token is kept, unless no token can be had for it.
    fn key<'a>(&self, scope: &'a Scope, step: &Step) -> Result<Cow<'a, Scope>, Error> {
        self.check_open()?;
        let key = self.table.key(scope, step.settings())?;
        match step.common.account.login {
            Login::Pending | Login::SignedIn(_) => Ok(key),
            Login::Nobody => Err(nobody_is_signed_in(step.settings())),
        }
    }
}
