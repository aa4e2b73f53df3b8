//! Errors, sorted by what the caller should do. Their text is safe to log.

use std::{fmt, sync::Arc, time::Duration};

/// What an app's callback may fail with.
///
/// An [`Error`] reaches the caller as it is. The text of anything else is discarded, because it
/// may hold a credential.
pub type CallbackError = Box<dyn std::error::Error + Send + Sync>;

/// What the caller should do about an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Bad configuration, a bad id or a closed broker. Fix the calling code.
    Invalid,
    /// No account is signed in. Call [`Broker::sign_in`](crate::Broker::sign_in).
    SignedOut,
    /// The backend refused the app's credentials. Sign the user in again.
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

    pub(crate) fn because(self, message: impl Into<String>) -> Error {
        Error::new(self, message)
    }
}

impl fmt::Display for ErrorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// Why a call failed. The broker puts no token, header value or URL in it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: Arc<str>,
    retry_after: Option<Duration>,
}

impl Error {
    /// An error for a callback to return. Callers and listeners see `message`, so keep secrets out of it.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into().into(), retry_after: None }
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

    /// Whether the fault may go away by itself, with no change to the app, its login or the backend.
    pub(crate) fn is_transient(&self) -> bool {
        self.kind == ErrorKind::Unavailable
    }
}
