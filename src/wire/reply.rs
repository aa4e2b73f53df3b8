//! What a source sent back.

use std::{
    fmt,
    time::{Duration, UNIX_EPOCH},
};

use super::{headers::header_values, scan::Text};
use crate::rules::lease::{ReplyTime, decimal};

/// The longest body that is read, after decompression.
pub const MAX_REPLY_BYTES: usize = 256 * 1024;
/// Just past the limit, which is enough for a reply to be refused.
pub(super) const READ_LIMIT: usize = MAX_REPLY_BYTES + 1;
/// Enough of a body to tell whether it is a web page.
pub(super) const ERROR_PAGE_BYTES: usize = 2048;

/// What a backend answered. The token may be anywhere in it.
#[derive(Clone)]
pub struct Reply {
    pub(crate) status: u16,
    pub(crate) headers: Vec<(String, String)>,
    pub(crate) body: Vec<u8>,
}

impl Reply {
    /// An HTTP reply, its body already decompressed. Add its headers: `Date` makes a wrong device clock harmless.
    pub fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self { status, headers: Vec::new(), body: body.into() }
    }

    /// A bare token. With no server time, its life is measured by the device's clock.
    pub fn token(token: impl Into<String>) -> Self {
        Self::new(200, token.into())
    }

    /// Adds a header.
    #[must_use]
    pub fn header(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }

    /// The HTTP status.
    pub fn status(&self) -> u16 {
        self.status
    }

    /// Each header's name and value, in the order in which they were added.
    pub fn headers(&self) -> impl Iterator<Item = (&str, &str)> {
        self.headers.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// The body. It may hold a token, so keep it out of logs.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    pub(crate) fn values<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        header_values(self.headers(), name)
    }

    /// Where a header is repeated, the value that is worst for the token counts.
    pub(crate) fn time(&self) -> ReplyTime {
        let ages = self.values("age").flat_map(|ages| ages.split(','));
        ReplyTime {
            date: self.values("date").filter_map(date).max(),
            age: ages.filter_map(whole_seconds).max(),
        }
    }

    pub(super) fn retry_after(&self, wall_ms: i64) -> Option<Duration> {
        let value = self.values("retry-after").next()?;
        let now = self.time().date.unwrap_or_else(|| u64::try_from(wall_ms / 1000).unwrap_or(0));
        whole_seconds(value).or_else(|| Some(date(value)?.saturating_sub(now))).map(Duration::from_secs)
    }

    pub(super) fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }

    /// As much of the body as every client reads of an error.
    pub(super) fn opening(&self) -> Text {
        Text::decode(&self.body[..self.body.len().min(ERROR_PAGE_BYTES)])
    }
}

impl fmt::Debug for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reply").field("status", &self.status).finish_non_exhaustive()
    }
}

/// A reply's `Date` and `Age`.
#[cfg(feature = "internals")]
pub fn time_of(reply: &Reply) -> ReplyTime {
    reply.time()
}

/// Whether a reply is a web page, by its start or by its `Content-Type`.
pub fn is_web_page(reply: &Reply) -> bool {
    let opening = reply.opening();
    let text = opening.expose().trim_start();
    let is_labelled = reply.values("content-type").any(|value| value.to_ascii_lowercase().contains("html"));
    // PHP and Express call everything HTML, JSON and an empty refusal included.
    let is_mislabelled = text.starts_with(['{', '[']) || (text.is_empty() && !reply.is_success());
    opening.is_web_page() || (is_labelled && !is_mislabelled)
}

/// A reply's headers as one text, up to the limit of a body.
pub fn header_text(reply: &Reply) -> Text {
    let bytes = reply.headers.iter().flat_map(|(_, value)| value.bytes().chain([b'\n']));
    Text::decode(&bytes.take(MAX_REPLY_BYTES).collect::<Vec<_>>())
}

/// In seconds since 1970.
fn date(text: &str) -> Option<u64> {
    Some(httpdate::parse_http_date(text).ok()?.duration_since(UNIX_EPOCH).ok()?.as_secs())
}

/// Rounds up. The cast saturates, so an absurd number is merely very long.
fn whole_seconds(text: &str) -> Option<u64> {
    decimal(text).filter(|seconds| *seconds >= 0.0).map(|seconds| seconds.ceil() as u64)
}
