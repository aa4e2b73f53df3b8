//! A scope's requests that have not ended. There are two at most.
//!
//! A callback that blocks cannot be stopped, so a request keeps its place when it is cancelled. It gives the place up
//! when it ends, or when it has had its minute.

use super::{
    plan::Deadline,
    protocol::FetchId,
    request::{ActiveRequest, Standing},
    run_clock::RunTime,
    step::{Common, Step},
};

#[derive(Debug, Default)]
pub(super) struct InFlight(
    /// The older first.
    Vec<ActiveRequest>,
);

impl InFlight {
    pub fn find(&self, id: FetchId) -> Option<&ActiveRequest> {
        self.0.iter().find(|request| request.id == id)
    }

    pub fn is_full(&self) -> bool {
        self.0.len() == 2
    }

    /// Whether any request's token would count.
    pub fn is_under_way(&self) -> bool {
        self.0.iter().any(|request| request.standing != Standing::Spare)
    }

    /// Whether a request is under way that nothing has written off.
    pub fn is_promising(&self) -> bool {
        self.0.iter().any(|request| request.standing == Standing::Awaited)
    }

    /// When to stop waiting for these requests: to start a hedge beside one, or to replace the younger of two.
    pub fn patience(&self, common: &Common) -> Option<Deadline> {
        Some(match &*self.0 {
            [] => return None,
            [only] if only.is_cancelled() => return None,
            [only] => Deadline::RunTime(only.hedge_at(common.settings.timeout)),
            both if both.iter().any(ActiveRequest::is_cancelled) => Deadline::Input,
            // The younger gives way, so that hints and suspensions cannot starve a backend that is merely slow.
            [.., younger] => match younger.doubted_at() {
                Some(doubted_at) if common.session.renewer() != Some(younger.id) => {
                    Deadline::RunTime(doubted_at)
                }
                _ => Deadline::Input,
            },
        })
    }

    pub fn next_expiry(&self, common: &Common) -> Option<RunTime> {
        self.0.first().map(|older| older.expires_at(common.settings.request_life()))
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut ActiveRequest> {
        self.0.iter_mut()
    }

    pub fn add(&mut self, request: ActiveRequest) {
        self.0.push(request);
    }

    /// Cancels the younger request, so that a new one can take its place once it has ended.
    pub fn cancel_younger(&mut self, step: &mut Step) {
        if let Some(younger) = self.0.last_mut() {
            younger.cancel(step);
            younger.standing = Standing::Replaced;
        }
    }

    /// Takes out a request that has ended.
    pub fn end(&mut self, id: FetchId) -> Option<ActiveRequest> {
        let index = self.0.iter().position(|request| request.id == id)?;
        let ended = self.0.remove(index);
        for older in &mut self.0[..index] {
            if older.standing == Standing::Awaited && !ended.is_cancelled() {
                older.standing = Standing::Overtaken;
            }
        }
        Some(ended)
    }

    /// Cancels and takes out a request that has had its minute.
    pub fn take_expired(&mut self, step: &mut Step) -> Option<ActiveRequest> {
        if self.next_expiry(step.common)? > step.run_time() {
            return None;
        }
        let expired = self.0.remove(0);
        expired.cancel(step);
        Some(expired)
    }

    /// A token has come, so no request is needed. One that is renewing the session is left to finish that.
    pub fn cancel_spare(&mut self, step: &mut Step) {
        for request in &mut self.0 {
            if step.common.session.renewer() == Some(request.id) {
                request.standing = Standing::Overtaken;
            } else {
                request.cancel(step);
                request.standing = Standing::Spare;
            }
        }
    }

    pub fn abandon(&mut self, step: &mut Step) {
        self.0.drain(..).for_each(|request| request.cancel(step));
    }
}
