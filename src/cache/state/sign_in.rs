//! Signing in and out, by the app's calls or by following its login.

use std::{sync::Arc, time::Duration};

use super::State;
use crate::{
    cache::{
        account::{Login, nobody_is_signed_in},
        protocol::{Action, Ticket},
        rejected::Rejected,
        session::Session,
        step::Step,
        trace::{Note, Trace},
    },
    error::{Error, ErrorKind},
    event::{Event, EventKind},
};

impl State {
    pub(super) fn sign_in(&mut self, account: Arc<str>, step: &mut Step) -> Result<(), Error> {
        self.check_open()?;
        if account.is_empty() {
            return Err(
                ErrorKind::Invalid.because("the account is empty: name the user whose tokens these are")
            );
        }
        match step.common.account.name() {
            Some(current) if *current == account => return Ok(()),
            Some(_) => self.forget_account("another account signed in", step),
            None => {}
        }
        step.common.account.login = Login::SignedIn(account);
        step.common.reported.clear();
        step.trace(None, Note::SignedIn);
        Ok(())
    }

    pub(super) fn sign_out(&mut self, ticket: Ticket, step: &mut Step) {
        match self.check_open() {
            Ok(()) => {
                self.forget_account("the app signed out", step);
                self.storage.report_erase_to(ticket, step);
            }
            Err(error) => step.act(Action::Done(ticket, Err(error))),
        }
    }

    /// The login that the broker follows has said who is signed in. An empty account is nobody.
    pub(super) fn follow_login(&mut self, account: Arc<str>, step: &mut Step) {
        if self.check_open().is_err() {
            return;
        }
        if account.is_empty() {
            self.end_wait_for_login(&nobody_is_signed_in(step.settings()), step);
            self.forget_account("the app signed out", step);
        } else if step.common.account.name() == Some(&account) {
            // The user has logged in again, so a backend that refused the old session may accept the new one.
            self.hint(step);
        } else {
            drop(self.sign_in(account, step));
        }
    }

    /// The login will say no more. Whoever is signed in stays so, and nothing is erased.
    pub(super) fn stop_following(&mut self, failure: Option<Error>, step: &mut Step) {
        if let Some(error) = &failure {
            step.report_once(None, error);
        }
        let error =
            ErrorKind::SignedOut.because("the login that the broker follows ended without naming an account");
        self.end_wait_for_login(&error, step);
    }

    /// If the login's first account is still awaited, none will come, so the calls that wait for it get `error`.
    fn end_wait_for_login(&mut self, error: &Error, step: &mut Step) {
        if !step.common.account.is_pending() {
            return;
        }
        step.common.account.login = Login::Nobody;
        if !self.table.entries.is_empty() {
            step.report_once(None, error);
        }
        self.drop_scopes(error, step);
    }

    fn forget_account(&mut self, reason: &'static str, step: &mut Step) {
        self.drop_scopes(
            &ErrorKind::SignedOut.because(format!("{reason} while the token was being fetched")),
            step,
        );
        self.rejected = Rejected::default();
        self.storage.erase();
        let common = &mut *step.common;
        common.session = Session::default();
        common.replay_guard.revision = 0;
        if let Login::SignedIn(_) = std::mem::take(&mut common.account.login) {
            common.account.generation += 1;
            common.reported.clear();
            common.trace = Trace::default();
            step.emit(Event::new(EventKind::SignedOut, None, reason, Duration::ZERO));
        }
        step.trace(None, Note::SignedOut(reason));
    }

    fn drop_scopes(&mut self, error: &Error, step: &mut Step) {
        std::mem::take(&mut self.table).entries.values_mut().for_each(|entry| entry.abandon(error, step));
    }
}
