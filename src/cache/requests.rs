//! The requests that are under way, and how they are limited: two for a scope, and 64 in all.
//!
//! Each request has a thread, and a callback that blocks cannot be stopped. So a request keeps its place when it is
//! cancelled. It gives the place up when it ends, or when it has had its minute.

use std::time::Duration;

use super::{
    ids::{FetchId, SessionGeneration},
    plan::Deadline,
    run_clock::{RunTime, Suspension},
};
use crate::{
    rules::outcome::Failure,
    values::{
        error::{Error, ErrorKind},
        moment::Uptime,
    },
};

const MOST_AT_ONCE: usize = 64;
/// A request that has been silent for this long may be on a connection that a suspension or a new network has killed.
const SILENCE: Duration = Duration::from_secs(1);
/// How long a request that has had its minute gets to notice that it is cancelled.
const TIME_TO_STOP: Duration = Duration::from_secs(1);

/// How much of a request's outcome still counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum RequestState {
    /// Its token or its failure counts.
    Awaited,
    /// A later request has ended first, the user has logged in since it began, or it goes on only to finish a renewal.
    /// Its token counts, but its failure would add nothing.
    Overtaken,
    /// It was cancelled to make room for a new request. If it cannot be stopped, its token still counts.
    Replaced,
    /// It was cancelled because no token is needed from it. It only takes up its place until it ends.
    Unneeded,
}

/// Whose turn it is in a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WaitsFor {
    /// The app's `account` function, which is read before and after the rest.
    Account,
    /// The app's header callback, which comes before the backend.
    HeaderCallback,
    /// The backend.
    Backend,
    /// The app's own source, in which the broker cannot tell the two apart.
    TokenSource,
}

impl WaitsFor {
    pub(super) fn words(self) -> &'static str {
        match self {
            Self::Account => "the app's account function",
            Self::HeaderCallback => "the app's header callback",
            Self::Backend => "the backend",
            Self::TokenSource => "the app's token source",
        }
    }
}

/// One request to the source, from its start to its end.
#[derive(Clone, Copy, Debug)]
pub(super) struct ActiveRequest {
    pub id: FetchId,
    /// The life of the token that it brings is counted from here.
    pub started: Uptime,
    /// How much of the time since its start the process did not run.
    pub suspended_for: Duration,
    /// The session that it carries.
    pub session: SessionGeneration,
    pub state: RequestState,
    pub waits_for: WaitsFor,
    /// Its start, on the clock that its timeouts use.
    started_running: RunTime,
    /// When to give its connection up for dead. A suspension, a hint or a sign-in sets this.
    doubted_at: Option<RunTime>,
}

impl ActiveRequest {
    pub fn new(
        id: FetchId,
        session: SessionGeneration,
        waits_for: WaitsFor,
        started: Uptime,
        started_running: RunTime,
    ) -> Self {
        let (suspended_for, state) = (Duration::ZERO, RequestState::Awaited);
        Self { id, started, suspended_for, session, state, waits_for, started_running, doubted_at: None }
    }

    pub fn is_cancelled(&self) -> bool {
        matches!(self.state, RequestState::Replaced | RequestState::Unneeded)
    }

    /// Whether its token would count.
    pub fn is_needed(&self) -> bool {
        self.state != RequestState::Unneeded
    }

    /// Whether its failure says nothing about the backend as it is now.
    pub fn is_excused(&self, failure: &Failure) -> bool {
        let error = &failure.error;
        let was_cut_off = self.doubted_at.is_some() && error.http_status().is_none() && error.is_transient();
        was_cut_off || self.state != RequestState::Awaited
    }
}

/// One scope's requests, the older first.
///
/// A method that cancels requests gives them back as they were before, so that the entry can tell the source.
/// `renewer` is always the request that is renewing the session, if there is one.
#[derive(Debug, Default)]
pub(super) struct Requests(Vec<ActiveRequest>);

impl Requests {
    pub fn find(&self, id: FetchId) -> Option<&ActiveRequest> {
        self.0.iter().find(|request| request.id == id)
    }

    pub fn is_full(&self) -> bool {
        self.0.len() == 2
    }

    /// Whether any request's token would count.
    pub fn any_under_way(&self) -> bool {
        self.0.iter().any(ActiveRequest::is_needed)
    }

    /// Whether a request is under way that has been neither overtaken nor cancelled.
    pub fn any_awaited(&self) -> bool {
        self.0.iter().any(|request| request.state == RequestState::Awaited)
    }

    /// Whose turn it is in the older request.
    pub fn waits_for(&self) -> Option<WaitsFor> {
        self.0.first().map(|request| request.waits_for)
    }

    /// When to stop waiting for these requests: to start a hedge beside one, or to replace the younger of two.
    /// With no `timeout`, only a hint or a suspension earns a hedge.
    pub fn wait_until(&self, timeout: Option<Duration>, renewer: Option<FetchId>) -> Option<Deadline> {
        let until = match &*self.0 {
            [] => return None,
            [only] if only.is_cancelled() => return None,
            [only] => {
                only.doubted_at.into_iter().chain(timeout.map(|timeout| only.started_running + timeout)).min()
            }
            both if both.iter().any(ActiveRequest::is_cancelled) => None,
            // The younger gives way, so that hints and suspensions cannot starve a backend that is merely slow.
            [.., younger] => younger.doubted_at.filter(|_| renewer != Some(younger.id)),
        };
        Some(until.map_or(Deadline::Input, Deadline::RunTime))
    }

    /// When the older request has had its minute, which is `life`.
    pub fn next_expiry(&self, life: Duration) -> Option<RunTime> {
        self.0.first().map(|older| older.started_running + life)
    }

    pub fn add(&mut self, request: ActiveRequest) {
        self.0.push(request);
    }

    pub fn headers_came(&mut self, id: FetchId) {
        self.0
            .iter_mut()
            .filter(|request| request.id == id)
            .for_each(|request| request.waits_for = WaitsFor::Backend);
    }

    /// The process was suspended. A reply that came meanwhile gets a moment to be read.
    pub fn resume(&mut self, suspension: Suspension, timeout: Duration) {
        for request in &mut self.0 {
            request.suspended_for += suspension.length;
            request.doubted_at.get_or_insert(suspension.ended + SILENCE.min(timeout / 4));
        }
    }

    pub fn hint(&mut self, now: RunTime) {
        for request in self.0.iter_mut().filter(|request| request.started_running + SILENCE <= now) {
            request.doubted_at = Some(now);
        }
    }

    /// The user has logged in, so a new request need not wait for these, and their failures do not count.
    pub fn overtake(&mut self, now: RunTime) {
        for request in self.0.iter_mut().filter(|request| !request.is_cancelled()) {
            (request.state, request.doubted_at) = (RequestState::Overtaken, Some(now));
        }
    }

    /// Takes out a request that has ended.
    pub fn end(&mut self, id: FetchId) -> Option<ActiveRequest> {
        let index = self.0.iter().position(|request| request.id == id)?;
        let ended = self.0.remove(index);
        for older in &mut self.0[..index] {
            if older.state == RequestState::Awaited && !ended.is_cancelled() {
                older.state = RequestState::Overtaken;
            }
        }
        Some(ended)
    }

    /// Cancels the younger request, so that a new one can take its place once it has ended.
    pub fn cancel_younger(&mut self) -> Option<ActiveRequest> {
        let younger = self.0.last_mut()?;
        Some(std::mem::replace(younger, ActiveRequest { state: RequestState::Replaced, ..*younger }))
    }

    /// Cancels the requests because no token is needed from them. One that is renewing the session is left to finish that.
    pub fn cancel_unneeded(&mut self, renewer: Option<FetchId>) -> Vec<ActiveRequest> {
        let cancelled = self.0.iter().copied().filter(|request| renewer != Some(request.id)).collect();
        for request in &mut self.0 {
            request.state =
                if renewer == Some(request.id) { RequestState::Overtaken } else { RequestState::Unneeded };
        }
        cancelled
    }

    /// Takes out a request that has had its minute, to be cancelled.
    pub fn take_expired(&mut self, life: Duration, now: RunTime) -> Option<ActiveRequest> {
        (self.next_expiry(life)? <= now).then(|| self.0.remove(0))
    }

    /// Takes out every request, to be cancelled.
    pub fn take_all(&mut self) -> Vec<ActiveRequest> {
        std::mem::take(&mut self.0)
    }
}

/// Counts the requests of all scopes.
#[derive(Debug, Default)]
pub(super) struct Limiter {
    running: usize,
    last_started: RunTime,
}

impl Limiter {
    pub fn started(&mut self, now: RunTime) {
        self.running += 1;
        self.last_started = now;
    }

    pub fn ended(&mut self) {
        self.running = self.running.saturating_sub(1);
    }

    pub fn is_full(&self) -> bool {
        self.running >= MOST_AT_ONCE
    }

    /// When every request that is running has outlived its minute, so that waiting for room is of no use.
    pub fn hung_at(&self, life: Duration) -> RunTime {
        self.last_started + life + TIME_TO_STOP
    }
}

pub(super) fn hung() -> Error {
    ErrorKind::Unavailable.because(format!(
        "{MOST_AT_ONCE} fetches are hung, which is the limit: make the app's token source or header callback return"
    )).fit_for_the_trace()
}

pub(super) fn no_room() -> Error {
    ErrorKind::Unavailable.because(format!(
        "timed out waiting for room: {MOST_AT_ONCE} fetches are under way, which is the limit"
    ))
}

pub(super) fn timed_out(limit: Duration, waits_for: WaitsFor) -> Error {
    let source = waits_for.words();
    ErrorKind::Unavailable
        .because(format!("timed out: no answer from {source} in {limit:?}"))
        .fit_for_the_trace()
}

#[test]
fn a_silent_request_is_hedged_at_the_timeout_or_at_a_hint() {
    let (mut requests, at) =
        (Requests::default(), |seconds| RunTime::default() + Duration::from_secs(seconds));
    requests.add(ActiveRequest::new(1, 0, WaitsFor::Backend, Uptime::BOOT, at(0)));
    assert_eq!(requests.wait_until(Some(Duration::from_secs(10)), None), Some(Deadline::RunTime(at(10))));
    requests.hint(at(2));
    assert_eq!(requests.wait_until(Some(Duration::from_secs(10)), None), Some(Deadline::RunTime(at(2))));
}
