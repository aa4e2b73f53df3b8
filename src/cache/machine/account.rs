//! Signing in and out. The app's `account` function and its calls by hand both come here, as one input.

use std::{sync::Arc, time::Duration};

use super::state::Machine;
use crate::{
    cache::{
        account::{Call, Reading},
        ids::{ReadingId, Ticket},
        protocol::Action,
        readings::{Purpose, Waiter},
        requests::{WaitsFor, timed_out},
        session::Session,
        step::Step,
        trace::{Note, Trace},
        unwanted::Unwanted,
    },
    values::{
        error::{Error, ErrorKind},
        event::{Event, EventKind},
    },
};

impl Machine {
    /// The app has called `sign_in` or `sign_out`.
    pub(super) fn take_by_hand(&mut self, reading: Reading, ticket: Ticket, step: &mut Step) {
        if let Err(closed) = self.check_open() {
            return step.act(Action::Done(ticket, Err(closed)));
        }
        step.common.readings.read_again();
        step.common.account.is_unknown = false;
        match reading {
            Reading::Name(name) => {
                self.sign_in(name, step);
                step.act(Action::Done(ticket, Ok(())));
            }
            Reading::Nobody => {
                self.sign_out("the app signed out", step);
                self.storage.report_erase_to(ticket, step.deadline());
            }
            Reading::Unknown(error) => step.act(Action::Done(ticket, Err(error))),
        }
    }

    /// The app's `account` function has answered.
    pub(super) fn take_from_function(&mut self, reading: Reading, id: ReadingId, step: &mut Step) {
        let Some(waiters) = step.common.readings.end(id) else { return };
        match reading {
            Reading::Unknown(error) => return fail_reading(waiters, &error, step),
            Reading::Name(name) if step.common.account.name() == Some(&name) => {}
            Reading::Name(name) => self.sign_in(name, step),
            Reading::Nobody if step.common.account.name().is_some() => {
                self.sign_out("the user logged out", step);
                step.common.login.user_went(step.common.last_serial);
            }
            // Most logins are restored a moment after the launch, so until there has been a user nothing is erased.
            Reading::Nobody => {}
        }
        // Requests that failed for want of an account need not wait out their backoff.
        if std::mem::take(&mut step.common.account.is_unknown) {
            self.table.entries.values_mut().for_each(|entry| entry.hint(step));
        }
        for Waiter { purpose, since } in waiters {
            match purpose {
                Purpose::Answer(ticket) => {
                    let call = Call { began: Some(since), ..step.common.account.call() };
                    step.act(Action::Read(ticket, Ok(call)));
                }
                Purpose::Prefetch(scope) => self.prefetch(&scope, step),
                Purpose::Notice => {}
            }
        }
    }

    /// Gives up a reading that has outlasted the timeout, and starts the next one that is needed.
    pub(super) fn run_readings(&mut self, step: &mut Step) {
        let timeout = step.settings().timeout;
        while step.common.readings.any_waiter() {
            if let Err(closed) = self.check_open() {
                turn_away(step.common.readings.give_up(), &closed, step);
            } else if step.common.readings.deadline(timeout) <= Some(step.run_time()) {
                let waiters = step.common.readings.give_up();
                fail_reading(waiters, &timed_out(timeout, WaitsFor::Account), step);
            } else {
                break;
            }
        }
        if let Some(id) = step.common.readings.start() {
            step.act(Action::ReadAccount(id));
        }
    }

    fn sign_in(&mut self, name: Arc<str>, step: &mut Step) {
        if step.common.account.name() != Some(&name) {
            if step.common.account.name().is_some() {
                self.sign_out("another account signed in", step);
            }
            step.common.account.change_to(Some(name));
            step.common.reported.clear();
        }
        step.common.login.user_logged_in(step.common.last_serial);
        self.table.entries.values_mut().for_each(|entry| entry.start_afresh(step));
        step.trace(None, Note::SignedIn);
    }

    fn sign_out(&mut self, reason: &'static str, step: &mut Step) {
        let error = ErrorKind::SignedOut.because(format!("{reason} while the token was being fetched"));
        std::mem::take(&mut self.table).entries.values_mut().for_each(|entry| entry.abandon(&error, step));
        self.unwanted = Unwanted::default();
        self.storage.erase();
        let common = &mut *step.common;
        common.session = Session::default();
        common.seen.revision = 0;
        if common.account.name().is_some() {
            common.account.change_to(None);
            common.reported.clear();
            common.trace = Trace::default();
            step.emit(Event::new(EventKind::SignedOut, None, reason, Duration::ZERO));
        }
        step.trace(None, Note::SignedOut(reason));
    }
}

fn fail_reading(waiters: Vec<Waiter>, error: &Error, step: &mut Step) {
    step.common.account.is_unknown = true;
    step.report_once(None, error);
    turn_away(waiters, error, step);
}

fn turn_away(waiters: Vec<Waiter>, error: &Error, step: &mut Step) {
    for waiter in waiters {
        if let Purpose::Answer(ticket) = waiter.purpose {
            step.act(Action::Read(ticket, Err(error.clone())));
        }
    }
}
