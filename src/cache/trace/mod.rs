//! The trace: a line for each decision that the broker makes, and for each thing that comes from outside.
//!
//! A line holds constants, numbers, a scope and an error's summary. So no token, header, URL, reply or account can
//! be in it.

mod report;
mod words;

use std::{collections::VecDeque, fmt, time::Duration};

pub(super) use report::report;
pub(super) use words::Next;

use super::storage::Job;
use crate::{
    error::{Error, ErrorKind},
    freshness::Freshness,
    moment::Uptime,
    scope::Scope,
};

const MOST_LINES: usize = 256;

/// What a line says. `words.rs` has the text.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Note {
    SignedIn,
    SignedOut(&'static str),
    Closing,
    Closed,
    Hint,
    Suspended(Duration),
    /// With the life that the token has left.
    Freshness(Freshness, Duration),
    Plan(Next),
    Reply {
        status: u16,
        took: Duration,
    },
    NoReply {
        cause: Cause,
        took: Duration,
    },
    /// A token was taken or restored, for the reason that its event gives.
    Token(&'static str),
    Invalidated,
    InvalidatedNothing,
    Evicted,
    /// A request has failed for good, or a call has failed without one.
    Failed(Cause),
    /// A caller has waited for this long, while the scope had this plan.
    TimedOut(Duration, Next),
    Renewing,
    Renewed,
    RenewalFailed,
    StoreJobDone(Job, Duration),
    StoreFault(Job, Cause),
}

/// As much of an error as the trace may hold.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Cause {
    kind: ErrorKind,
    summary: Box<str>,
    has_retry_after: bool,
}

impl From<&Error> for Cause {
    fn from(error: &Error) -> Self {
        Self {
            kind: error.kind(),
            summary: error.summary().into(),
            has_retry_after: error.retry_after().is_some(),
        }
    }
}

/// One line of the trace. It prints as the platform's log gets it.
#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    scope: Option<Scope>,
    note: Note,
}

impl Line {
    pub(super) fn new(scope: Option<&Scope>, note: Note) -> Self {
        Self { scope: scope.cloned(), note }
    }

    /// The scope that the line is about, if it is about one.
    #[cfg(feature = "internals")]
    pub fn scope(&self) -> Option<&Scope> {
        self.scope.as_ref()
    }

    /// Whether it belongs in a log that nobody has switched on.
    pub fn is_warning(&self) -> bool {
        matches!(self.note, Note::Failed(_) | Note::TimedOut(..) | Note::StoreFault(..))
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.scope {
            // Warnings reach the logs of apps in the field, so they name no id.
            Some(scope) if self.is_warning() => write!(f, "{}: {}", scope.role(), self.note),
            Some(scope) => write!(f, "{scope}: {}", self.note),
            None => self.note.fmt(f),
        }
    }
}

#[derive(Debug)]
struct KeptLine {
    line: Line,
    /// When it was last written.
    at: Uptime,
    /// How often it was written in a row.
    times: u32,
}

/// The last lines, the oldest first.
#[derive(Debug, Default)]
pub(super) struct Trace(VecDeque<KeptLine>);

impl Trace {
    /// A line that repeats the last is only counted, so that a stream of hints or timeouts cannot crowd out its cause.
    pub fn add(&mut self, line: &Line, at: Uptime) {
        if let Some(last) = self.0.back_mut().filter(|last| last.line == *line) {
            (last.at, last.times) = (at, last.times.saturating_add(1));
            return;
        }
        if self.0.len() == MOST_LINES {
            self.0.pop_front();
        }
        self.0.push_back(KeptLine { line: line.clone(), at, times: 1 });
    }
}
