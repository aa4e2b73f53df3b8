//! Plain values that cross the boundary.

use std::time::Duration;

use crate::{
    CallbackError, Error, ErrorKind, Event, EventKind, Freshness, Reply, Role, Scope, ScopeStatus, Stats,
    Token, cache::Call, source::thrown::Thrown,
};

#[uniffi::remote(Enum)]
enum ErrorKind {
    Invalid,
    SignedOut,
    Unauthorized,
    Unavailable,
    BadReply,
    Refused,
    Storage,
}

#[uniffi::remote(Enum)]
enum EventKind {
    Fetched,
    Restored,
    Failed,
    Refused,
    StoreFault,
    SignedOut,
}

#[uniffi::remote(Enum)]
#[uniffi(name = "CoreFreshness")]
enum Freshness {
    Missing,
    Fresh,
    RefreshDue,
    ExpiringSoon,
    Expired,
}

#[uniffi::remote(Record)]
#[uniffi(name = "CoreStats")]
struct Stats {
    calls: u64,
    calls_waited: u64,
    calls_failed: u64,
    requests: u64,
    requests_failed: u64,
}

/// An error as a value. Its text is not called `message`, which Kotlin's exceptions reserve.
#[derive(Debug, uniffi::Record)]
pub struct CoreFault {
    kind: ErrorKind,
    reason: String,
    retry_after_ms: Option<u64>,
    /// It counts only for the kind `Unauthorized`.
    login_ended: bool,
    http_status: Option<u16>,
    /// What the trace may say of it. Only the core sets this, so that it survives a way through a wrapper.
    #[uniffi(default = None)]
    summary: Option<String>,
    /// Whether the request may have reached the backend. Only the core sets this too.
    #[uniffi(default = false)]
    was_sent: bool,
}

impl From<Error> for CoreFault {
    fn from(error: Error) -> Self {
        Self {
            kind: error.kind(),
            reason: error.to_string(),
            retry_after_ms: error.retry_after().map(millis),
            login_ended: error.login_ended(),
            http_status: error.http_status(),
            summary: Some(error.summary().to_owned()),
            was_sent: error.may_have_reached_backend(),
        }
    }
}

impl From<CoreFault> for Error {
    fn from(fault: CoreFault) -> Self {
        let error = Error::new(fault.kind, fault.reason)
            .with_summary(fault.summary.unwrap_or_default())
            .with_login_ended(fault.login_ended && fault.kind == ErrorKind::Unauthorized)
            .with_was_sent(fault.was_sent)
            .with_http_status(fault.http_status);
        match fault.retry_after_ms {
            Some(wait) => error.with_retry_after(Duration::from_millis(wait)),
            None => error,
        }
    }
}

#[derive(Debug, thiserror::Error, uniffi::Error)]
pub enum CoreError {
    #[error("{}", fault.reason)]
    Typed { fault: CoreFault },
    /// A callback threw something of its own. `is_io` says whether an I/O error is anywhere in its chain of causes.
    #[error("a callback threw {class_name}")]
    Threw { class_name: String, is_io: bool },
    /// A callback failed in a way that its wrapper could not describe.
    #[error("a callback failed")]
    Unexpected,
}

impl From<Error> for CoreError {
    fn from(error: Error) -> Self {
        Self::Typed { fault: error.into() }
    }
}

impl From<uniffi::UnexpectedUniFFICallbackError> for CoreError {
    fn from(_: uniffi::UnexpectedUniFFICallbackError) -> Self {
        Self::Unexpected
    }
}

impl CoreError {
    pub fn into_callback_error(self) -> CallbackError {
        match self {
            Self::Typed { fault } => Error::from(fault).into(),
            Self::Threw { class_name, is_io } => Thrown { class_name, is_io }.into(),
            Self::Unexpected => self.into(),
        }
    }
}

/// `role` is an index into `Role::ALL`: a number crosses JNA far faster than an enum. Absent ids are empty.
#[derive(uniffi::Record)]
pub struct CoreScope {
    role: u8,
    id: String,
    task_id: String,
}

pub fn role(index: u8) -> Result<Role, Error> {
    let role = Role::ALL.get(usize::from(index)).copied();
    role.ok_or_else(|| ErrorKind::Invalid.because("the bindings name a role that this library lacks"))
}

impl CoreScope {
    pub fn open(&self) -> Result<Scope, Error> {
        Ok(Scope::new(role(self.role)?, &self.id).with_task(&self.task_id))
    }
}

impl From<&Scope> for CoreScope {
    fn from(scope: &Scope) -> Self {
        Self {
            role: scope.role() as u8,
            id: scope.id().unwrap_or_default().to_owned(),
            task_id: scope.task_id().unwrap_or_default().to_owned(),
        }
    }
}

/// The milliseconds of life left, a space and the JWT; or empty, for no token. As a record in an option, it
/// took Swift longer to read than all the rest of a cached call.
#[derive(Default)]
pub struct CoreToken(String);

uniffi::custom_newtype!(CoreToken, String);

impl From<Token> for CoreToken {
    fn from(token: Token) -> Self {
        Self([&millis(token.expires_in()).to_string(), " ", token.value()].concat())
    }
}

/// A call that has been answered, and has yet to collect its token.
#[derive(uniffi::Record)]
pub struct CoreCall {
    account: String,
    generation: u64,
    waited: bool,
}

impl From<Call> for CoreCall {
    fn from(call: Call) -> Self {
        Self { account: call.account.to_string(), generation: call.generation, waited: call.waited }
    }
}

impl From<CoreCall> for Call {
    fn from(CoreCall { account, generation, waited }: CoreCall) -> Self {
        let mut call = Self::new(account.into(), generation);
        call.waited = waited;
        call
    }
}

#[derive(uniffi::Record)]
pub struct CoreHeader {
    pub name: String,
    pub value: String,
}

impl From<(String, String)> for CoreHeader {
    fn from((name, value): (String, String)) -> Self {
        Self { name, value }
    }
}

#[derive(uniffi::Record)]
pub struct CoreReply {
    pub status: i32,
    pub headers: Vec<CoreHeader>,
    pub body: Vec<u8>,
}

impl From<Reply> for CoreReply {
    fn from(Reply { status, headers, body }: Reply) -> Self {
        Self { status: status.into(), headers: headers.into_iter().map(Into::into).collect(), body }
    }
}

impl From<CoreReply> for Reply {
    fn from(CoreReply { status, headers, body }: CoreReply) -> Self {
        let reply = Reply::new(status.try_into().unwrap_or(0), body);
        headers.into_iter().fold(reply, |reply, header| reply.header(header.name, header.value))
    }
}

#[derive(uniffi::Record)]
pub struct CoreEvent {
    kind: EventKind,
    scope: Option<CoreScope>,
    reason: String,
    duration_ms: u64,
    fault: Option<CoreFault>,
}

impl From<Event> for CoreEvent {
    fn from(event: Event) -> Self {
        Self {
            kind: event.kind,
            scope: event.scope.as_ref().map(Into::into),
            reason: event.reason,
            duration_ms: millis(event.duration),
            fault: event.error.map(Into::into),
        }
    }
}

#[derive(uniffi::Record)]
pub struct CoreStatus {
    scope: CoreScope,
    freshness: Freshness,
    next: String,
    expires_in_ms: Option<u64>,
    refresh_in_ms: Option<u64>,
    fetching: bool,
    retry_in_ms: Option<u64>,
    last_fault: Option<CoreFault>,
    clock_error_ms: Option<i64>,
}

impl From<ScopeStatus> for CoreStatus {
    fn from(status: ScopeStatus) -> Self {
        Self {
            scope: (&status.scope).into(),
            freshness: status.freshness,
            next: status.next,
            expires_in_ms: status.expires_in.map(millis),
            refresh_in_ms: status.refresh_in.map(millis),
            fetching: status.fetching,
            retry_in_ms: status.retry_in.map(millis),
            last_fault: status.last_error.map(Into::into),
            clock_error_ms: status.clock_error_ms,
        }
    }
}

/// Never above `i64::MAX`, since Kotlin and Swift keep durations in signed numbers.
fn millis(duration: Duration) -> u64 {
    crate::values::moment::millis(duration).unsigned_abs()
}
