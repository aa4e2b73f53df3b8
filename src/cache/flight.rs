//! A scope's requests, two at most, and the retries that its callers wait through.

use std::time::Duration;

use super::{
    attempt::Attempt,
    protocol::FetchId,
    run_clock::RunTime,
    session::Epoch,
    turn::{Common, Turn},
};
use crate::{
    outcome::{Failure, Remedy},
    scope::Scope,
};

/// The longest pause before each quick retry.
const QUICK_RETRIES: [Duration; 2] = [Duration::from_millis(200), Duration::from_millis(600)];
/// A longer `Retry-After` is not worth keeping callers for.
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

#[derive(Debug, Default)]
pub(super) struct Flight {
    /// The uptime of the first request, before any retry.
    pub began: Duration,
    /// The oldest first.
    attempts: Vec<Attempt>,
    retries: Retries,
}

/// Forgotten with each token, and with each failure that is reported.
#[derive(Debug, Default)]
struct Retries {
    /// The uptime at which the next is due, if one is owed.
    due: Option<Duration>,
    quick_ones_made: usize,
    /// The first session that the backend refused. If it refuses a fresh one too, the user must sign in.
    stale_session: Option<Epoch>,
}

impl Flight {
    pub fn is_under_way(&self) -> bool {
        !self.attempts.is_empty() || self.retries.due.is_some()
    }

    /// Whether a request may yet bring a token, even though an earlier one has failed.
    fn is_promising(&self) -> bool {
        self.attempts.iter().any(|attempt| !attempt.overtaken)
    }

    /// Whether a caller should wait, though a backoff has `pause` still to run.
    pub fn is_worth_a_wait(&self, pause: Duration) -> bool {
        self.is_promising() || (self.retries.due.is_some() && pause <= LONGEST_PAUSE)
    }

    pub fn has(&self, id: FetchId) -> bool {
        self.attempts.iter().any(|attempt| attempt.id == id)
    }

    pub fn attempts_mut(&mut self) -> &mut [Attempt] {
        &mut self.attempts
    }

    pub fn retry_due(&self) -> Option<Duration> {
        self.retries.due
    }

    /// Whether a retry is owed for a session that the backend refused.
    pub fn needs_renewal(&self) -> bool {
        self.retries.due.is_some() && self.retries.stale_session.is_some()
    }

    /// When there is room for another request. None if something must end first.
    pub fn room_at(&self, common: &Common) -> Option<RunTime> {
        let renewer = common.session.renewer();
        match &*self.attempts {
            _ if self.needs_renewal() && renewer.is_some() => None,
            [] => Some(RunTime::default()),
            [only] => Some(only.overdue_at(common.settings.timeout)),
            // The younger gives way, so that hints and pauses cannot starve a backend that is merely slow.
            [.., younger] => younger.doubted_at().filter(|_| renewer != Some(younger.id)),
        }
    }

    pub fn start(&mut self, scope: &Scope, turn: &mut Turn) {
        if self.retries.due.take().is_none() && !self.is_promising() {
            self.began = turn.uptime();
        }
        if let Some(replaced) = self.attempts.get(1) {
            replaced.cancel(turn);
            self.attempts.truncate(1);
        }
        let (attempt, renews) = Attempt::start(scope, turn);
        if renews {
            self.retries.stale_session.get_or_insert(turn.common.session.epoch());
        }
        self.attempts.push(attempt);
    }

    /// Takes out a request that has ended.
    pub fn end(&mut self, id: FetchId) -> Option<Attempt> {
        let index = self.attempts.iter().position(|attempt| attempt.id == id)?;
        self.attempts[..index].iter_mut().for_each(|older| older.overtaken = true);
        Some(self.attempts.remove(index))
    }

    /// Cancels a request that has had its time.
    pub fn take_expired(&mut self, turn: &mut Turn) -> Option<Attempt> {
        let oldest = self.attempts.first()?;
        (oldest.expires_at(turn.settings().timeout) <= turn.run_time()).then(|| {
            self.attempts[0].cancel(turn);
            self.attempts.remove(0)
        })
    }

    pub fn next_expiry(&self, timeout: Duration) -> Option<RunTime> {
        self.attempts.first().map(|oldest| oldest.expires_at(timeout))
    }

    /// The backend has refused the session of `epoch`. Has it renewed if that could help, and says whether it could.
    pub fn renews(&mut self, epoch: Epoch, turn: &mut Turn) -> bool {
        if !turn.settings().renews
            || turn.common.session.is_fresh(epoch, *self.retries.stale_session.get_or_insert(epoch))
        {
            return false;
        }
        turn.common.session.refused(epoch);
        if !self.is_promising() {
            self.retries.due = Some(turn.uptime());
        }
        true
    }

    /// Plans a quick retry if one could help, and says whether it did.
    pub fn retries_quickly(&mut self, failure: &Failure, turn: &Turn) -> bool {
        let wish = failure.error.retry_after().unwrap_or_default();
        let may_help = failure.remedy == Remedy::Retry && wish <= LONGEST_PAUSE && !self.is_promising();
        let Some(pause) = QUICK_RETRIES.get(self.retries.quick_ones_made).filter(|_| may_help) else {
            return false;
        };
        self.retries.quick_ones_made += 1;
        self.retries.due = Some(turn.uptime() + turn.jittered(*pause).max(wish));
        true
    }

    pub fn forget_retries(&mut self) {
        self.retries = Retries::default();
    }

    /// A token has come, so no request is needed. One that is renewing the session is left to finish that.
    pub fn succeed(&mut self, turn: &mut Turn) {
        let renewer = turn.common.session.renewer();
        for spare in self.attempts.extract_if(.., |attempt| Some(attempt.id) != renewer) {
            spare.cancel(turn);
        }
        self.attempts.iter_mut().for_each(|renewing| renewing.overtaken = true);
        self.forget_retries();
    }

    pub fn abandon(&mut self, turn: &mut Turn) {
        std::mem::take(self).attempts.iter().for_each(|attempt| attempt.cancel(turn));
    }
}
