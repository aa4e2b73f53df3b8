//! What the source answers.

use super::state::State;
use crate::{
    cache::{ids::FetchId, login, seen::KnownLife, step::Step, trace::Note},
    rules::{
        lease::Lease,
        outcome::{Failure, Grant},
    },
    values::{moment::Uptime, token::Secret},
};

impl State {
    pub(super) fn handle_headers(&mut self, id: FetchId, step: &mut Step) {
        self.table.entries.values_mut().for_each(|entry| entry.headers_came(id));
        finish_renewal(id, step);
    }

    pub(super) fn handle_fetch_result(
        &mut self,
        id: FetchId,
        outcome: Result<Grant, Failure>,
        step: &mut Step,
    ) {
        step.common.limiter.ended();
        self.table.entries.values().for_each(|entry| entry.trace_fetch_result(id, &outcome, step));
        let outcome = if step.settings().renews { outcome } else { outcome.map_err(login::without_callback) };
        step.common.login.request_ended(id, &outcome, step.common.serials);
        // The app's own source cannot say when it has renewed the session. It has, unless its fault says otherwise.
        let renewal_failed = step.common.session.renewer() == Some(id)
            && outcome
                .as_ref()
                .is_err_and(|Failure { error, .. }| error.is_transient() || error.login_ended());
        if renewal_failed {
            step.common.session.abandon_renewal();
            step.trace(None, Note::RenewalFailed);
        } else {
            finish_renewal(id, step);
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

    /// The backend says that this token has expired. Stop serving it, if a scope still holds it.
    fn note_expired(&mut self, token: &Secret, step: &mut Step) {
        let life = KnownLife::in_reply(Lease::expired(), Uptime::BOOT, step.uptime());
        let lease = step.common.seen.note(token, life).lease;
        self.table.correct(|held| (held == token).then_some(lease));
    }
}

/// Request `id` has made its renewal, if it was asked for one.
fn finish_renewal(id: FetchId, step: &mut Step) {
    if step.common.session.renewer() == Some(id) {
        step.common.session.finish_renewal();
        step.trace(None, Note::Renewed);
    }
}
