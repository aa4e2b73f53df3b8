//! What the source and the store answer.

use std::time::Duration;

use super::State;
use crate::{
    cache::{
        contents::Contents,
        known_life::KnownLife,
        protocol::FetchId,
        restore::restore,
        step::Step,
        storage::{Job, report_fault},
        trace::Note,
    },
    error::{Error, ErrorKind},
    lease::Lease,
    outcome::{Failure, Grant},
    record::Found,
    token::Secret,
};

impl State {
    /// The header callback of request `id` has renewed the session.
    pub(super) fn handle_renewal(&mut self, id: FetchId, step: &mut Step) {
        if step.common.session.renewer() == Some(id) {
            step.common.session.finish_renewal();
            step.trace(None, Note::Renewed);
        }
    }

    pub(super) fn handle_fetch_result(
        &mut self,
        id: FetchId,
        outcome: Result<Grant, Failure>,
        step: &mut Step,
    ) {
        step.common.limiter.ended();
        self.table.entries.values().for_each(|entry| entry.trace_fetch_result(id, &outcome, step));
        // The app's own source cannot say when it has renewed the session. It has, unless its fault was transient.
        let was_renewing = step.common.session.renewer() == Some(id);
        let renewal_failed =
            was_renewing && outcome.as_ref().is_err_and(|failure| failure.error.is_transient());
        if renewal_failed {
            step.common.session.abandon_renewal();
            step.trace(None, Note::RenewalFailed);
        } else {
            self.handle_renewal(id, step);
        }
        if let Err(Failure { expired: Some(token), .. }) = &outcome {
            self.note_expired(token, step);
        }

        let Some(entry) = self.table.entries.values_mut().find(|entry| entry.request(id).is_some()) else {
            return;
        };
        if let Some(failure) = entry.handle_fetch_result(id, outcome, step)
            && renewal_failed
        {
            self.table.entries.values_mut().for_each(|entry| entry.renewal_failed(&failure, step));
        }
        self.table.reroute(step);
    }

    pub(super) fn handle_load_result(&mut self, result: Result<Found, Error>, step: &mut Step) {
        let took = self.storage.finish_job(result.as_ref().map(|_| ()), step);
        // After a sign-out the record is no longer unread, but to be erased.
        let Some(found) = result.ok().filter(|_| self.storage.is_unread()) else { return };
        let rejected = std::mem::take(&mut self.rejected);
        self.storage.found(Contents::default());
        match found {
            Found::Record(record) => {
                let latest_expiry = restore(&record, &rejected, took, &mut self.table, step);
                self.storage.found(Contents::new(&record.tokens, 0));
                self.storage.keep_trying_until(latest_expiry);
                self.table.reroute(step);
            }
            Found::OtherAccount => self.storage.erase(),
            Found::Unreadable(cause) => {
                report_fault(Job::Load, &ErrorKind::Storage.because(cause), took, step)
            }
            Found::Nothing => {}
        }
    }

    /// The backend says that this token has expired. Stop serving it, if a scope still holds it.
    fn note_expired(&mut self, token: &Secret, step: &mut Step) {
        let life = KnownLife::in_reply(Lease::expired(), Duration::ZERO, step.uptime());
        let lease = step.common.replay_guard.note(token, life).lease;
        self.table.correct(|held| (held == token).then_some(lease));
    }
}
