//! Why an exchange failed, in the same words for every client.
//!
//! A client's own text may hold the URL, so a client passes on only one of these causes and a code.

use crate::values::error::{Error, ErrorKind};

/// What a client can tell of a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "ffi", derive(uniffi::Enum), uniffi(name = "CoreCause"))]
#[allow(missing_docs, reason = "`words` says what each means")]
#[cfg_attr(
    not(any(feature = "ffi", feature = "internals")),
    expect(dead_code, reason = "only Kotlin and Swift report some of these")
)]
pub enum Cause {
    /// Nothing is known but the detail.
    Other,
    NoSuchHost,
    NoConnection,
    TimedOut,
    CleartextForbidden,
    NotTls,
    NoCommonCipher,
    ClientCertificate,
    UnknownCa,
    SelfSignedCa,
    WrongHost,
    Expired,
    NotYetValid,
    PinMismatch,
    Untrusted,
    /// The connection ended without TLS's closing alert.
    NoClosingAlert,
    /// The server's stapled OCSP reply is not valid at the device's time. Android checks it.
    StaleOcspReply,
}

impl Cause {
    /// The cause as an error's message gives it.
    pub fn words(self) -> &'static str {
        match self {
            Self::Other => "the exchange failed",
            Self::NoSuchHost => "its name could not be looked up",
            Self::NoConnection => "no connection could be made",
            Self::TimedOut => "the client's own timeout passed",
            Self::CleartextForbidden => "the app's security settings forbid plain HTTP to this host",
            Self::NotTls => "it does not speak TLS on this port: perhaps it serves plain HTTP",
            Self::NoCommonCipher => {
                "TLS failed: it has no version or cipher in common with the client, or it wants a client certificate"
            }
            Self::ClientCertificate => {
                "it wants a client certificate that it trusts: fetch through a client of the app's that has one"
            }
            Self::UnknownCa => {
                "its certificate is from an unknown CA, or the server does not send its intermediate certificate"
            }
            Self::SelfSignedCa => {
                "its certificate is a CA's, as a self-signed one is by openssl's defaults: issue one with `CA:FALSE`"
            }
            Self::WrongHost => "its certificate is for another host name, or has no `subjectAltName`",
            Self::Expired => "its certificate has expired, or the device's clock is ahead",
            Self::NotYetValid => "its certificate is not valid yet, so the device's clock is probably behind",
            Self::StaleOcspReply => {
                "its certificate's proof of validity (OCSP) is out of date, so the device's clock is probably wrong"
            }
            Self::PinMismatch => "its certificate matches none of the app's pins",
            Self::Untrusted => "its certificate is not trusted",
            Self::NoClosingAlert => "the connection ended early",
        }
    }
}

/// A cause, and what else the client can say of it without a secret, such as the class of an exception.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "ffi", derive(uniffi::Record), uniffi(name = "CoreNetworkFault"))]
#[allow(missing_docs)]
pub struct NetworkFault {
    pub cause: Cause,
    pub detail: Option<String>,
}

impl NetworkFault {
    /// `stage` says how far the exchange got.
    pub fn error(&self, stage: &str) -> Error {
        let words = self.cause.words();
        ErrorKind::Unavailable
            .because(match (self.cause, &self.detail) {
                (Cause::Other, Some(detail)) => format!("{stage}: {detail}"),
                (_, Some(detail)) => format!("{stage}: {words} ({detail})"),
                (_, None) => format!("{stage}: {words}"),
            })
            // The detail may be the text of another library, and may name the host.
            .with_summary(format!("{stage}: {words}"))
            // Every other cause comes before the request is written.
            .with_was_sent(matches!(self.cause, Cause::Other | Cause::TimedOut | Cause::NoClosingAlert))
    }
}
