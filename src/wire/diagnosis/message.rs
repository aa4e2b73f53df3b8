//! How a message is put together from its likely causes.

use crate::{
    values::error::{Error, ErrorKind},
    wire::reply::Reply,
};

pub(super) fn renew_on_advice(reply: &Reply) -> String {
    let status = reply.status;
    format!("if that is how it answers a stale session, list {status} in renew_on (renewOn, --renew-on)")
}

/// An error that says what was seen, and then each cause. All are the broker's own words, so the trace has them too.
pub(super) fn with_causes(kind: ErrorKind, seen: &str, causes: &[&str]) -> Error {
    let message =
        if causes.is_empty() { seen.to_owned() } else { format!("{seen}: {}", causes.join("; or ")) };
    let summary = message.trim_start_matches("the backend answered ").to_owned();
    kind.because(message).with_summary(summary)
}
