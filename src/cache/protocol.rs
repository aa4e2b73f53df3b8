//! What goes into the state machine, and what comes out.

use std::{sync::Arc, time::Duration};

use super::{
    account::{Call, Reading},
    ids::{FetchId, ReadingId, Ticket},
    requests::WaitsFor,
    trace::Line,
};
use crate::{
    rules::{
        admission::Policy,
        outcome::{Failure, Grant},
    },
    values::{
        error::Error,
        event::Event,
        moment::Now,
        record::{Found, Record},
        scope::Scope,
        token::{Secret, Token},
    },
};

/// What stays fixed for a broker's life.
#[derive(Clone, Debug)]
pub struct Settings {
    /// Admission.
    pub policy: Policy,
    /// The longest that a caller waits, for a token or for an erase.
    pub timeout: Duration,
    /// Whether the source is told a scope's task id.
    pub tells_task: bool,
    /// Whether the source can renew the app's session after a 401.
    pub renews: bool,
    /// Whose turn it is when a request begins.
    pub first_waits_for: WaitsFor,
    /// Whether there is a store.
    pub stores: bool,
    /// Whether the app has an `account` function. Without one it signs in and out by hand.
    pub reads_account: bool,
    /// The build and the client, for the report.
    pub description: String,
}

impl Settings {
    /// How long a request lives: its minute, or the timeout if that is longer.
    pub(super) fn request_life(&self) -> Duration {
        self.timeout.max(Duration::from_secs(60))
    }
}

impl Default for Settings {
    fn default() -> Self {
        let timeout = Duration::from_secs(10);
        Self {
            policy: Policy::default(),
            timeout,
            tells_task: true,
            renews: true,
            first_waits_for: WaitsFor::Backend,
            stores: true,
            reads_account: false,
            description: String::new(),
        }
    }
}

/// Something that happened.
#[derive(Debug)]
pub enum Input {
    /// A caller wants a token.
    Ask(Ticket, Scope, Call),
    /// A caller will want one soon.
    Prefetch(Scope),
    /// A call has failed in Kotlin or Swift, before it reached the core.
    #[cfg_attr(not(any(feature = "ffi", feature = "internals")), expect(dead_code))]
    CallFailed(Error),
    /// Fleet Engine rejected this token.
    InvalidateToken(Secret),
    /// Fleet Engine rejected this scope's token.
    InvalidateScope(Scope),
    /// The app is done with this scope.
    Release(Scope),
    /// The network is back, or the app is in the foreground.
    Hint,
    /// The app says who is logged in.
    Account(Reading, Said),
    /// A call or a request must know who is logged in now. [`Action::Read`] answers it.
    NeedReading(Ticket),
    /// Something is wrong in the app, and no call will fail for it.
    Warning(Error),
    /// The app is done with the broker.
    Close(Ticket),
    /// The header callback of this request has returned, so any renewal that was asked of it has been made.
    HeadersCame(FetchId),
    /// An [`Action::Fetch`] ended. Each must say so once, even if it was cancelled.
    Fetched(FetchId, Result<Grant, Failure>),
    /// An [`Action::Load`] ended.
    Loaded(Result<Found, Error>),
    /// An [`Action::Save`] or [`Action::Erase`] ended.
    Wrote(Result<(), Error>),
    /// Time passed.
    Tick,
}

/// How the app has said who is logged in.
#[derive(Clone, Copy, Debug)]
pub enum Said {
    /// Its `account` function has answered this [`Action::ReadAccount`].
    ByFunction(ReadingId),
    /// It has called `sign_in` or `sign_out`, which [`Action::Done`] answers.
    ByHand(Ticket),
}

/// Something to do.
#[derive(Debug)]
pub enum Action {
    /// Answer an [`Input::Ask`].
    Answer(Ticket, Result<Token, Error>),
    /// Answer a sign-in, a sign-out or a close.
    Done(Ticket, Result<(), Error>),
    /// Answer an [`Input::NeedReading`], with a call that belongs to whoever is logged in.
    Read(Ticket, Result<Call, Error>),
    /// Run the app's `account` function.
    ReadAccount(ReadingId),
    /// Ask the source.
    Fetch(Order),
    /// Stop waiting for the source.
    Cancel(FetchId),
    /// Read this account's record. One store action is under way at a time.
    Load(Arc<str>),
    /// Replace the record with this account's.
    Save(Arc<str>, Record),
    /// Erase the record.
    Erase,
    /// Tell the listener.
    Emit(Event),
    /// Tell the app that `Cache::login_ended` has changed.
    LoginEndedChanged,
    /// Write a line of the trace to the log.
    Log(Line),
    /// The broker has closed. Only an erase that is still owed may follow.
    Closed,
    /// Nothing follows.
    Stop,
}

/// One request to the source.
#[derive(Clone, Debug)]
pub struct Order {
    /// To be quoted in [`Input::Fetched`].
    pub id: FetchId,
    /// What to ask for.
    pub scope: Scope,
    /// Whether the app should renew its session first.
    pub renew: bool,
    /// When it began. The token's life is counted from here.
    pub started: Now,
}
