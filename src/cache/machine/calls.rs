//! What the app asks of a scope.

use std::borrow::Cow;

use super::state::Machine;
use crate::{
    cache::{
        account::{Call, nobody_is_signed_in},
        callers::Caller,
        ids::Ticket,
        protocol::Action,
        readings::Purpose,
        step::Step,
        trace::Note,
        unwanted::Dropped,
    },
    rules::lease::LONGEST_LIFE,
    values::{error::Error, scope::Scope, token::Secret},
};

impl Machine {
    pub(super) fn ask(&mut self, ticket: Ticket, scope: &Scope, call: &Call, step: &mut Step) {
        let now = step.uptime();
        let key = self.key_to_serve(scope, step).inspect_err(|error| step.report_once(Some(scope), error));
        match key.and_then(|key| step.common.account.check(call).map(|()| key)) {
            Ok(key) => {
                let entry = self.table.entry(&key, step);
                entry.ask(Caller::new(ticket, scope, call.began.unwrap_or(step.run_time())), now);
                if entry.usable(now).is_none() {
                    self.storage.caller_needs_token(now);
                }
            }
            Err(error) => step.act(Action::Answer(ticket, Err(error))),
        }
    }

    pub(super) fn prefetch(&mut self, scope: &Scope, step: &mut Step) {
        match self.key_to_serve(scope, step) {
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
        self.keep_out_of_the_record(Dropped::Token(token), step);
    }

    pub(super) fn invalidate_scope(&mut self, scope: &Scope, step: &mut Step) {
        let Ok(key) = self.key(scope, step) else { return };
        let is_meant = |kept: &Scope| scope.includes(kept) || *kept == *key;
        if !self.table.entries.keys().any(is_meant) {
            step.trace(Some(&key), Note::InvalidatedNothing);
        }
        for (_, entry) in self.table.entries.iter_mut().filter(|(kept, _)| is_meant(kept)) {
            entry.invalidate(step);
        }
        self.keep_out_of_the_record(Dropped::Scope(key.into_owned()), step);
    }

    /// A vehicle's tasks go with it, but a task that shares its vehicle's token takes nothing from the vehicle.
    pub(super) fn release(&mut self, scope: Scope, step: &mut Step) {
        if self.key(&scope, step).is_err() {
            return;
        }
        for (_, entry) in self.table.entries.iter_mut().filter(|(kept, _)| scope.includes(kept)) {
            entry.release(step);
        }
        self.table.drop_released(step);
        step.common.readings.release(&scope);
        self.keep_out_of_the_record(Dropped::Scope(scope), step);
    }

    pub(super) fn hint(&mut self, step: &mut Step) {
        step.trace(None, Note::Hint);
        if step.settings().reads_account {
            step.need_reading(Purpose::Notice);
        }
        self.table.entries.values_mut().for_each(|entry| entry.hint(step));
        self.storage.retry_now();
    }

    /// Until the record has been read, it may hold what the app has dropped. After that, the next save leaves it out.
    fn keep_out_of_the_record(&mut self, dropped: Dropped, step: &Step) {
        if self.storage.is_unread() {
            self.unwanted.add(dropped);
            self.storage.keep_trying_until(step.uptime() + LONGEST_LIFE);
        }
    }

    /// [`Self::key`] for a call or a prefetch, which needs a user.
    fn key_to_serve<'a>(&self, scope: &'a Scope, step: &Step) -> Result<Cow<'a, Scope>, Error> {
        let key = self.key(scope, step)?;
        match step.common.account.name() {
            Some(_) => Ok(key),
            None => Err(nobody_is_signed_in(step.settings().reads_account)),
        }
    }

    /// The scope under which `scope`'s token is kept, unless no token can be had for it.
    fn key<'a>(&self, scope: &'a Scope, step: &Step) -> Result<Cow<'a, Scope>, Error> {
        self.check_open()?;
        self.table.key(scope, step.settings())
    }
}
