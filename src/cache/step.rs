//! The context of one step.

use std::time::Duration;

use super::{
    account::Account,
    limiter::FetchLimiter,
    protocol::{Action, Settings},
    replay_guard::ReplayGuard,
    run_clock::{RunClock, RunTime},
    session::Session,
    storage::FirstRead,
    trace::{Line, Note, Trace},
};
use crate::{
    error::{Error, ErrorKind},
    event::{Event, EventKind},
    moment::{Now, Uptime},
    scope::Scope,
};

const LONGEST_BACKOFF: Duration = Duration::from_secs(60);
/// How many causes [`Step::emit_once`] remembers. There are fewer, unless a wrapper has a bug.
const MOST_CAUSES: usize = 64;

/// What all scopes share, from step to step.
#[derive(Debug, Default)]
pub(super) struct Common {
    pub settings: Settings,
    pub clock: RunClock,
    pub account: Account,
    pub session: Session,
    pub replay_guard: ReplayGuard,
    pub limiter: FetchLimiter,
    pub first_read: FirstRead,
    /// The errors that [`Step::emit_once`] has reported since the account last changed.
    pub reported: Vec<Error>,
    pub trace: Trace,
    pub serials: u64,
}

/// What the parts of the machine need while one input is handled, and where they put what is to be done.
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
        self.common.serials += 1;
        self.common.serials
    }

    pub fn act(&mut self, action: Action) {
        self.actions.push(action);
    }

    pub fn emit(&mut self, event: Event) {
        self.act(Action::Emit(event));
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

    /// Between half of `longest` and all of it.
    pub fn jittered(&self, longest: Duration) -> Duration {
        longest.mul_f64(0.5 + self.jitter / 2.0)
    }

    /// 1 to 2 s after one failure, doubling up to 30 to 60 s.
    pub fn backoff(&self, failures: u32) -> Duration {
        self.jittered(Duration::from_secs(1 << failures.clamp(1, 6)).min(LONGEST_BACKOFF))
    }
}

pub(super) fn timed_out(limit: Duration) -> Error {
    ErrorKind::Unavailable
        .because(format!("timed out: no token from the app's callback or backend in {limit:?}"))
        .fit_for_the_trace()
}
