//! A scope's requests, two at most, and the retries that its callers wait through.

use std::time::Duration;

use super::{
    plan::{Deadline, WhyWait},
    protocol::FetchId,
    request::Request,
    run_clock::RunTime,
    session::Generation,
    step::{Common, Step},
};
use crate::{
    moment::Uptime,
    outcome::{Failure, Remedy},
    scope::Scope,
};

/// The longest wait before each quick retry.
const QUICK_RETRIES: [Duration; 2] = [Duration::from_millis(200), Duration::from_millis(600)];
/// A longer `Retry-After` is not worth keeping callers for.
const LONGEST_QUICK_WAIT: Duration = Duration::from_secs(2);

#[derive(Debug, Default)]
pub(super) struct InFlight {
    /// The uptime of the first request, before any retry.
    pub began: Uptime,
    /// The oldest first.
    requests: Vec<Request>,
    retries: Retries,
}

/// Forgotten with each token, and with each failure that is reported.
#[derive(Debug, Default)]
struct Retries {
    /// The uptime at which the next is due, if one is owed.
    due: Option<Uptime>,
    quick_ones_made: usize,
    /// The first session that the backend refused. If it refuses a fresh one too, the user must sign in.
    stale_session: Option<Generation>,
}

impl InFlight {
    pub fn is_under_way(&self) -> bool {
        !self.requests.is_empty() || self.retries.due.is_some()
    }

    /// Whether a request may yet bring a token, even though an earlier one has failed.
    pub fn is_promising(&self) -> bool {
        self.requests.iter().any(|request| !request.overtaken)
    }

    /// Whether a caller should wait, though a backoff has `wait` still to run.
    pub fn is_worth_a_wait(&self, wait: Duration) -> bool {
        self.is_promising() || (self.retries.due.is_some() && wait <= LONGEST_QUICK_WAIT)
    }

    pub fn has(&self, id: FetchId) -> bool {
        self.requests.iter().any(|request| request.id == id)
    }

    pub fn requests_mut(&mut self) -> &mut [Request] {
        &mut self.requests
    }

    pub fn retry_due(&self) -> Option<Uptime> {
        self.retries.due
    }

    /// Whether a retry is owed for a session that the backend refused.
    pub fn needs_renewal(&self) -> bool {
        self.retries.due.is_some() && self.retries.stale_session.is_some()
    }

    /// What the scope's next request must wait for, on account of the requests that are under way.
    pub fn wait(&self, common: &Common) -> Option<(Deadline, WhyWait)> {
        let renewer = common.session.renewer();
        if self.needs_renewal() && renewer.is_some() {
            return Some((Deadline::Input, WhyWait::Renewal));
        }
        let until = match &*self.requests {
            [] => return None,
            [only] => Deadline::RunTime(only.hedge_at(common.settings.timeout)),
            // The younger gives way, so that hints and suspensions cannot starve a backend that is merely slow.
            [.., younger] => match younger.doubted_at() {
                Some(doubted_at) if renewer != Some(younger.id) => Deadline::RunTime(doubted_at),
                _ => Deadline::Input,
            },
        };
        Some((until, WhyWait::Reply))
    }

    pub fn start(&mut self, scope: &Scope, step: &mut Step) {
        if self.retries.due.take().is_none() && !self.is_promising() {
            self.began = step.uptime();
        }
        if let Some(replaced) = self.requests.get(1) {
            replaced.cancel(step);
            self.requests.truncate(1);
        }
        let (request, renews) = Request::start(scope, step);
        if renews {
            self.retries.stale_session.get_or_insert(step.common.session.generation());
        }
        self.requests.push(request);
    }

    /// Takes out a request that has ended.
    pub fn end(&mut self, id: FetchId) -> Option<Request> {
        let index = self.requests.iter().position(|request| request.id == id)?;
        self.requests[..index].iter_mut().for_each(|older| older.overtaken = true);
        Some(self.requests.remove(index))
    }

    /// Cancels a request that has had its time.
    pub fn take_expired(&mut self, step: &mut Step) -> Option<Request> {
        let oldest = self.requests.first()?;
        (oldest.expires_at(step.settings().timeout) <= step.run_time()).then(|| {
            self.requests[0].cancel(step);
            self.requests.remove(0)
        })
    }

    pub fn next_expiry(&self, timeout: Duration) -> Option<RunTime> {
        self.requests.first().map(|oldest| oldest.expires_at(timeout))
    }

    /// Whether a renewed session could help, now that the backend has refused the session of `generation`.
    pub fn renewal_could_help(&self, generation: Generation, common: &Common) -> bool {
        let first_refused = self.retries.stale_session.unwrap_or(generation);
        common.settings.renews && !common.session.is_fresh(generation, first_refused)
    }

    /// Owes a retry with a renewed session, unless another request is still under way.
    pub fn retry_after_renewal(&mut self, refused: Generation, now: Uptime) {
        self.retries.stale_session.get_or_insert(refused);
        if !self.is_promising() {
            self.retries.due = Some(now);
        }
    }

    /// How long to wait before a quick retry, if one is left and could help.
    pub fn quick_retry_wait(&self, failure: &Failure, step: &Step) -> Option<Duration> {
        let retry_after = failure.error.retry_after().unwrap_or_default();
        if failure.remedy != Remedy::Retry || retry_after > LONGEST_QUICK_WAIT || self.is_promising() {
            return None;
        }
        let longest = QUICK_RETRIES.get(self.retries.quick_ones_made)?;
        Some(step.jittered(*longest).max(retry_after))
    }

    pub fn retry_quickly(&mut self, at: Uptime) {
        self.retries.quick_ones_made += 1;
        self.retries.due = Some(at);
    }

    pub fn forget_retries(&mut self) {
        self.retries = Retries::default();
    }

    /// A token has come, so no request is needed. One that is renewing the session is left to finish that.
    pub fn succeed(&mut self, step: &mut Step) {
        let renewer = step.common.session.renewer();
        for spare in self.requests.extract_if(.., |request| Some(request.id) != renewer) {
            spare.cancel(step);
        }
        self.requests.iter_mut().for_each(|renewing| renewing.overtaken = true);
        self.forget_retries();
    }

    pub fn abandon(&mut self, step: &mut Step) {
        std::mem::take(self).requests.iter().for_each(|request| request.cancel(step));
    }
}
