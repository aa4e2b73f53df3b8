//! The context of one step. Only a scope's entry, the table and the machine's top are given it: no part sees it.

use std::time::Duration;

use super::{
    account::Account,
    login::Login,
    protocol::{Action, Settings},
    readings::{Purpose, Readings},
    requests::{ActiveRequest, Limiter},
    retry_after::RetryAfter,
    run_clock::{RunClock, RunTime},
    seen::SeenTokens,
    session::Session,
    storage::FirstRead,
    trace::{Line, Note, Trace},
};
use crate::values::{
    error::Error,
    event::{Event, EventKind},
    moment::{Now, Uptime},
    scope::Scope,
    stats::Stats,
};

/// How many causes [`Step::emit_once`] remembers. There are fewer, unless a wrapper has a bug.
const MOST_CAUSES: usize = 64;

/// What all scopes share, from step to step.
#[derive(Debug, Default)]
pub(super) struct Common {
    pub settings: Settings,
    pub clock: RunClock,
    pub account: Account,
    pub readings: Readings,
    pub login: Login,
    pub session: Session,
    pub seen: SeenTokens,
    pub retry_after: RetryAfter,
    pub limiter: Limiter,
    pub first_read: FirstRead,
    /// The errors that [`Step::emit_once`] has reported since the account last changed.
    pub reported: Vec<Error>,
    pub trace: Trace,
    /// The counts of requests. Calls end outside any step, so `Cache` counts those.
    pub stats: Stats,
    /// The last number that a request or an entry was given. The numbers only rise.
    pub last_serial: u64,
}

/// What the machine needs while one input is handled, and where it puts what is to be done.
pub(super) struct Step<'a> {
    pub now: Now,
    /// A random number from 0 to 1, drawn by the caller.
    pub jitter: f64,
    pub common: &'a mut Common,
    pub actions: Vec<Action>,
}

impl Step<'_> {
    pub fn settings(&self) -> &Settings {
        &self.common.settings
    }

    pub fn uptime(&self) -> Uptime {
        self.now.uptime
    }

    pub fn since(&self, earlier: Uptime) -> Duration {
        self.uptime().since(earlier)
    }

    pub fn run_time(&self) -> RunTime {
        self.common.clock.now()
    }

    /// When a wait that begins now times out.
    pub fn deadline(&self) -> RunTime {
        self.run_time() + self.settings().timeout
    }

    pub fn serial(&mut self) -> u64 {
        self.common.last_serial += 1;
        self.common.last_serial
    }

    pub fn act(&mut self, action: Action) {
        self.common.stats.requests += u64::from(matches!(action, Action::Fetch(_)));
        self.actions.push(action);
    }

    pub fn need_reading(&mut self, purpose: Purpose) {
        let now = self.run_time();
        self.common.readings.add(purpose, now);
    }

    pub fn emit(&mut self, event: Event) {
        self.act(Action::Emit(event));
    }

    /// Tells the source to stop a request, unless it has been told already.
    pub fn cancel(&mut self, request: &ActiveRequest) {
        if self.common.session.renewer() == Some(request.id) {
            self.common.session.abandon_renewal();
            self.trace(None, Note::RenewalFailed);
        }
        if !request.is_cancelled() {
            self.act(Action::Cancel(request.id));
        }
    }

    pub fn trace(&mut self, scope: Option<&Scope>, note: Note) {
        let line = Line::new(scope, note);
        self.common.trace.add(&line, self.now.uptime);
        self.act(Action::Log(line));
    }

    /// Reports an error that no request caused, with an event and a line.
    pub fn report_once(&mut self, scope: Option<&Scope>, error: &Error) {
        if !self.common.reported.contains(error) {
            // The line names no scope, since an id that was refused may be anything.
            self.trace(None, Note::Failed(error.into()));
        }
        self.emit_once(scope, error);
    }

    /// Emits a `failed` event for an error that no request caused. Google's SDKs swallow a call's error, so it would
    /// otherwise go unseen. They call every few seconds, so each cause has one event until the account changes.
    pub fn emit_once(&mut self, scope: Option<&Scope>, error: &Error) {
        let reported = &mut self.common.reported;
        if reported.len() < MOST_CAUSES && !reported.contains(error) {
            reported.push(error.clone());
            self.emit(Event::fault(EventKind::Failed, scope, error, Duration::ZERO));
        }
    }
}
