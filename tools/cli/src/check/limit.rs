//! Noticing a rate limit, which answers in the backend's place and so hides what the backend would have done.

use std::fmt;

use fleet_token_broker::{Reply, internals::header_values};

use crate::output::span;

/// A reply that turned a request away without judging it.
#[derive(Clone, Copy)]
pub struct Limit {
    status: u16,
    /// From `Retry-After`.
    wait_seconds: Option<u64>,
}

impl Limit {
    /// Most limiters answer 429, nginx's answers 503, and some send `Retry-After` with another status.
    pub fn of(reply: &Reply) -> Option<Self> {
        let wait = header_values(reply.headers(), "retry-after").next();
        let status = reply.status();
        (matches!(status, 429 | 503) || (status >= 400 && wait.is_some()))
            .then(|| Self { status, wait_seconds: wait.and_then(|seconds| seconds.parse().ok()) })
    }

    /// The same for a request that has worked before, for which a firewall's bare 403 counts too.
    pub fn of_repeat(reply: &Reply) -> Option<Self> {
        Self::of(reply).or((reply.status() == 403).then_some(Self { status: 403, wait_seconds: None }))
    }

    /// What to tell the user at the end.
    pub fn advice(self) -> String {
        let wait = self.wait_seconds.map_or("later".into(), |seconds| format!("in {}", span(seconds)));
        format!(
            "the audit is incomplete: {self}. Let the test user make sixteen requests in a row, or try again {wait}"
        )
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.status == 429 { "is" } else { "looks like" };
        write!(f, "HTTP {} {sign} a rate limit", self.status)
    }
}
