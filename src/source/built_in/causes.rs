//! Reading reqwest's and rustls's errors. reqwest's own text holds the URL, so only the root cause is used.

use std::{error::Error as StdError, io, iter};

use rustls::{AlertDescription, CertificateError};

use super::tls::Rejection;
use crate::{
    values::error::Error,
    wire::fault::{Cause, NetworkFault},
};

/// The error for a request that got no reply.
pub(super) fn unanswered(error: &reqwest::Error, through_proxy: bool) -> Error {
    // hyper does not export this type, and it is the only sign of a proxy that came from the environment.
    let tunnel_failed = chain(error).any(|cause| cause.to_string().starts_with("tunnel error"));
    let in_tls = chain(error).any(|cause| cause.is::<rustls::Error>());
    let at_proxy = tunnel_failed || (through_proxy && error.is_connect() && !in_tls);
    let stage =
        if at_proxy { "could not reach the proxy, or get through it" } else { "could not reach the backend" };
    of(error).error(stage).with_was_sent(!error.is_connect())
}

pub(super) fn of(error: &reqwest::Error) -> NetworkFault {
    let root = chain(error).last().unwrap_or(error);
    if let Some(error) = root.downcast_ref() {
        return of_tls(error);
    }
    match root.to_string() {
        _ if root.is::<reqwest::Error>() => NetworkFault { cause: Cause::Other, detail: None },
        // rustls has no type for this error.
        text if text.contains("close_notify") => NetworkFault { cause: Cause::NoClosingAlert, detail: None },
        text => NetworkFault { cause: Cause::Other, detail: Some(text) },
    }
}

fn chain(error: &reqwest::Error) -> impl Iterator<Item = &(dyn StdError + 'static)> {
    // `io::Error::source` skips the error that it wraps.
    iter::successors(Some(error as &(dyn StdError + 'static)), |error| {
        match error.downcast_ref::<io::Error>() {
            Some(wrapper) => wrapper.get_ref().map(|inner| inner as &(dyn StdError + 'static)),
            None => (*error).source(),
        }
    })
}

fn of_tls(error: &rustls::Error) -> NetworkFault {
    use AlertDescription::*;
    let cause = match error {
        rustls::Error::InvalidCertificate(fault) => return of_certificate(fault),
        rustls::Error::AlertReceived(CertificateRequired | BadCertificate | UnknownCA) => {
            Cause::ClientCertificate
        }
        rustls::Error::AlertReceived(HandshakeFailure | ProtocolVersion | InsufficientSecurity)
        | rustls::Error::PeerIncompatible(_) => Cause::NoCommonCipher,
        rustls::Error::InvalidMessage(rustls::InvalidMessage::InvalidContentType) => Cause::NotTls,
        other => return NetworkFault { cause: Cause::Other, detail: Some(format!("TLS failed: {other}")) },
    };
    NetworkFault { cause, detail: None }
}

fn of_certificate(fault: &CertificateError) -> NetworkFault {
    use CertificateError::*;
    let cause = match fault {
        UnknownIssuer | BadSignature => Cause::UnknownCa,
        NotValidForName | NotValidForNameContext { .. } => Cause::WrongHost,
        Expired | ExpiredContext { .. } => Cause::Expired,
        NotValidYet | NotValidYetContext { .. } => Cause::NotYetValid,
        Other(rustls::OtherError(reason)) => match (reason.downcast_ref(), reason.to_string()) {
            (Some(Rejection { fault }), _) => return fault.clone(),
            (None, name) if name == "CaUsedAsEndEntity" => Cause::SelfSignedCa,
            (None, name) => return NetworkFault { cause: Cause::Untrusted, detail: Some(name) },
        },
        other => return NetworkFault { cause: Cause::Untrusted, detail: Some(other.to_string()) },
    };
    NetworkFault { cause, detail: None }
}
