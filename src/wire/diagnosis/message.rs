//! How a message is put together from its likely causes.

use crate::{
    values::error::{Error, ErrorKind},
    wire::reply::{Reply, Unfilled},
};

impl Unfilled {
    fn cause(self) -> String {
        format!(
            "the body template has {} inside a longer string, where it is sent as typed: make it a value of its own",
            self.placeholder.as_str()
        )
    }
}

pub(super) fn renew_on_advice(reply: &Reply) -> String {
    let status = reply.status;
    format!("if that is how it answers a stale session, list {status} in renew_on (renewOn, --renew-on)")
}

/// An error that says what was seen, and then each cause. All are the broker's own words, so the trace has them too.
pub(super) fn with_causes(kind: ErrorKind, seen: &str, causes: &[&str]) -> Error {
    let causes: Vec<_> = causes.iter().copied().filter(|cause| !cause.is_empty()).collect();
    let message =
        if causes.is_empty() { seen.to_owned() } else { format!("{seen}: {}", causes.join("; or ")) };
    let summary = message.trim_start_matches("the backend answered ").to_owned();
    kind.because(message).with_summary(summary)
}

/// [`with_causes`] for a reply that the request's body may have provoked.
pub(super) fn with_body_causes(reply: &Reply, kind: ErrorKind, seen: &str, causes: &[&str]) -> Error {
    let Some(unfilled) = reply.request.and_then(|request| request.unfilled) else {
        return with_causes(kind, seen, causes);
    };
    let (cause, mut causes) = (unfilled.cause(), causes.to_vec());
    causes.insert(if unfilled.is_filled_elsewhere { causes.len() } else { 0 }, &cause);
    with_causes(kind, seen, &causes)
}

/// A backend that never got the id may mint a token for the placeholder's own text.
pub fn refused_token(reply: &Reply, refusal: Error) -> Error {
    match reply.request.and_then(|request| request.unfilled) {
        Some(unfilled) if !unfilled.is_filled_elsewhere => {
            let note = format!("; note that {}", unfilled.cause());
            refusal
                .kind()
                .because(format!("{refusal}{note}"))
                .with_summary(format!("{}{note}", refusal.summary()))
        }
        _ => refusal,
    }
}
