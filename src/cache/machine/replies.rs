//! What the source answers.

use super::state::Machine;
use crate::{
    cache::{ids::FetchId, login, requests::ActiveRequest, seen::KnownLife, step::Step, trace::Note},
    rules::{
        lease::{LONGEST_LIFE, Lease},
        outcome::{Failure, Grant, Remedy},
    },
};

impl Machine {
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
        step.common.login.request_ended(id, &outcome, step.common.last_serial);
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
        // A refused session is renewed at once, whatever the refusal says. Its `Retry-After` counts if that does not help.
        if let Err(Failure { error, remedy: Remedy::Retry | Remedy::None, .. }) = &outcome
            && error.retry_after().is_some()
        {
            step.common.retry_after.obey(error, step.now.uptime, step.jitter);
            step.trace(None, Note::RetryAfter);
        }
        let outcome = outcome.map_err(|failure| self.note_expired(id, failure, step));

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

    /// Stops serving a token that the reply showed to have expired. If a scope was still serving it, the reply's `Date`
    /// may be what is wrong, so the failure is worth a quick retry. A reply that is no longer needed is ignored.
    fn note_expired(&mut self, id: FetchId, failure: Failure, step: &mut Step) -> Failure {
        let (Some(token), now) = (&failure.expired, step.uptime()) else { return failure };
        if !self.table.entries.values().any(|entry| entry.request(id).is_some_and(ActiveRequest::is_needed)) {
            return failure;
        }
        let was_served =
            self.table.entries.values().any(|entry| entry.holds(token) && entry.usable(now).is_some());
        let life = KnownLife { lease: Lease::expired(), expires_by: now + LONGEST_LIFE };
        let lease = step.common.seen.note(token, life).lease;
        self.table.correct(|held| (held == token).then_some(lease));
        if was_served { Failure { remedy: Remedy::Retry, ..failure } } else { failure }
    }
}

/// Request `id` has made its renewal, if it was asked for one.
fn finish_renewal(id: FetchId, step: &mut Step) {
    if step.common.session.renewer() == Some(id) {
        step.common.session.finish_renewal();
        step.trace(None, Note::Renewed);
    }
}
