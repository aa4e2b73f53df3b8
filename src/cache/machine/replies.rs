//! What the source answers.

use super::state::State;
use crate::{
    cache::{ids::FetchId, seen::KnownLife, step::Step, trace::Note},
    rules::{
        lease::Lease,
        outcome::{Failure, Grant},
    },
    values::{error::Error, moment::Uptime, token::Secret},
};

impl State {
    pub(super) fn handle_headers(&mut self, id: FetchId, step: &mut Step) {
        self.table.entries.values_mut().for_each(|entry| entry.headers_came(id));
        self.handle_renewal(id, false, step);
    }

    /// Request `id` has made its renewal, if it was asked for one.
    fn handle_renewal(&mut self, id: FetchId, login_has_ended: bool, step: &mut Step) {
        if step.common.session.renewer() == Some(id) {
            step.common.session.finish_renewal(login_has_ended);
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
        let ended =
            outcome.as_ref().err().map(|failure| &failure.error).filter(|error| error.app_ended_login());
        if let Some(error) = ended {
            self.handle_ended_login(id, error, step);
        }
        let renewal_failed =
            was_renewing && outcome.as_ref().is_err_and(|failure| failure.error.is_transient());
        if renewal_failed {
            step.common.session.abandon_renewal();
            step.trace(None, Note::RenewalFailed);
        } else {
            self.handle_renewal(id, ended.is_some(), step);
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

    /// What it means beyond its own scope that the app's callback, in request `id`, says that the login has ended.
    fn handle_ended_login(&mut self, id: FetchId, error: &Error, step: &mut Step) {
        if step.common.session.renewer() == Some(id) {
            let others = self.table.entries.values_mut().filter(|entry| entry.request(id).is_none());
            others.for_each(|entry| entry.renewal_ended_login(error, step));
        }
        // A login SDK may sign a revoked user out before the callback returns, which leaves the request no scope.
        if step.common.account.name().is_none() {
            step.common.login.request_showed(true, id, step.common.serials);
        }
    }

    /// The backend says that this token has expired. Stop serving it, if a scope still holds it.
    fn note_expired(&mut self, token: &Secret, step: &mut Step) {
        let life = KnownLife::in_reply(Lease::expired(), Uptime::BOOT, step.uptime());
        let lease = step.common.seen.note(token, life).lease;
        self.table.correct(|held| (held == token).then_some(lease));
    }
}
