//! Errors, sorted by what the caller should do. Their text is safe to log.

use std::{borrow::Cow, fmt, sync::Arc, time::Duration};

/// What an app's callback may fail with.
///
/// An [`Error`] reaches the caller as it is. The text of anything else is discarded, because it
/// may hold a credential. An [`io::Error`](std::io::Error) anywhere in its chain of sources makes it worth a quick retry.
pub type CallbackError = Box<dyn std::error::Error + Send + Sync>;

/// What the caller should do about an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Bad configuration, a bad id or a closed broker. Fix the calling code.
    Invalid,
    /// Nobody is logged in, by [`account`](crate::Builder::account) or [`sign_in`](crate::Broker::sign_in).
    SignedOut,
    /// The backend refused the app's credentials, or this scope to this user; or the app has said that its
    /// [login has ended](Error::login_ended).
    Unauthorized,
    /// The network or the backend is down. Retry after [`Error::retry_after`].
    Unavailable,
    /// The reply holds no token, is too large or has an unexpected status. Fix the URL or the backend.
    BadReply,
    /// The token failed admission. Fix the backend.
    Refused,
    /// The store failed. A sign-out that reports this has taken effect, and its erase will be retried.
    Storage,
}

impl ErrorKind {
    /// The kind's name in `snake_case`, for logs and metrics.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Invalid => "invalid",
            Self::SignedOut => "signed_out",
            Self::Unauthorized => "unauthorized",
            Self::Unavailable => "unavailable",
            Self::BadReply => "bad_reply",
            Self::Refused => "refused",
            Self::Storage => "storage",
        }
    }

    /// One of the broker's own errors. A message that is a constant can quote nothing, so it is its own summary.
    pub(crate) fn because(self, message: impl Into<Cow<'static, str>>) -> Error {
        let message = message.into();
        let summary = if let Cow::Borrowed(constant) = message { constant } else { "" };
        let text = Arc::new(Text { message, summary: summary.into() });
        Error { kind: self, text, retry_after: None, http_status: None, login_ended: false, was_sent: false }
    }
}

impl fmt::Display for ErrorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// Why a call failed. The broker puts no token, header value or URL in it.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}", text.message)]
pub struct Error {
    kind: ErrorKind,
    text: Arc<Text>,
    retry_after: Option<Duration>,
    http_status: Option<u16>,
    login_ended: bool,
    /// Whether a request that got no reply may have gone out all the same.
    was_sent: bool,
}

#[derive(Clone, Debug)]
struct Text {
    message: Cow<'static, str>,
    /// What the trace says of the error, beside its kind. A message may be the app's own, or may quote a token's
    /// claims, so the trace never has it. This may be empty.
    summary: Cow<'static, str>,
}

impl PartialEq for Error {
    fn eq(&self, other: &Self) -> bool {
        let facts = |error: &Self| (error.kind, error.retry_after, error.http_status, error.login_ended);
        facts(self) == facts(other) && self.text.message == other.text.message
    }
}

impl Eq for Error {}

impl Error {
    /// An error for a callback to return. Callers and listeners see `message`, so keep secrets out of it.
    ///
    /// With the kind [`Unauthorized`](ErrorKind::Unauthorized), it says that the [login has ended](Self::login_ended).
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        kind.because(message.into()).with_login_ended(kind == ErrorKind::Unauthorized)
    }

    /// States when to retry. From a callback, this is honoured like a `Retry-After` header.
    #[must_use]
    pub fn with_retry_after(mut self, wait: Duration) -> Self {
        self.retry_after = Some(wait);
        self
    }

    /// What the caller should do.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// How long until the broker will ask the backend again.
    pub fn retry_after(&self) -> Option<Duration> {
        self.retry_after
    }

    /// Whether the user must log in again. It is true only if the app's callback said so, or for a 401 where the app has
    /// no callback that could renew its session.
    pub fn login_ended(&self) -> bool {
        self.login_ended
    }

    /// The status of the reply that caused the error, if a reply did.
    pub fn http_status(&self) -> Option<u16> {
        self.http_status
    }

    pub(crate) fn with_login_ended(self, login_ended: bool) -> Self {
        Self { login_ended, ..self }
    }

    pub(crate) fn with_was_sent(self, was_sent: bool) -> Self {
        Self { was_sent, ..self }
    }

    pub(crate) fn with_http_status(self, http_status: Option<u16>) -> Self {
        Self { http_status, ..self }
    }

    /// `summary` must hold no text of the app's, the backend's or a token's.
    pub(crate) fn with_summary(mut self, summary: impl Into<Cow<'static, str>>) -> Self {
        Arc::make_mut(&mut self.text).summary = summary.into();
        self
    }

    /// For a message that was put together from the broker's own words, numbers and class names.
    pub(crate) fn fit_for_the_trace(self) -> Self {
        let message = self.text.message.clone();
        self.with_summary(message)
    }

    pub(crate) fn summary(&self) -> &str {
        &self.text.summary
    }

    /// Whether the request that failed so may have cost the backend something.
    pub(crate) fn may_have_reached_backend(&self) -> bool {
        self.was_sent || self.http_status.is_some()
    }

    /// Whether the fault may go away by itself, with no change to the app, its login or the backend. Any other fault
    /// is lasting.
    pub(crate) fn is_transient(&self) -> bool {
        self.kind == ErrorKind::Unavailable
    }
}
