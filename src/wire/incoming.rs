//! A reply as it arrives: how much of it to read, and what it amounts to if it breaks off.

use serde::de::IgnoredAny;

use super::{
    fault::{Cause, NetworkFault},
    reply::{ERROR_PAGE_BYTES, READ_LIMIT, Reply},
    scan::Text,
};
use crate::values::error::Error;

/// Every client feeds one of these, and stops when it says so.
pub struct Incoming {
    reply: Reply,
    /// Whether to read an error's body like any other, as an audit does.
    thorough: bool,
}

impl Incoming {
    /// `head` has the status and the headers.
    pub fn new(head: Reply, thorough: bool) -> Self {
        Self { reply: head, thorough }
    }

    /// Whether the status speaks for itself, should the body be slow or break off.
    fn can_do_without_body(&self) -> bool {
        !self.thorough && !self.reply.is_success()
    }

    /// Whether the client should read on.
    pub fn wants_more(&self) -> bool {
        let body = &self.reply.body;
        if !self.can_do_without_body() {
            return body.len() < READ_LIMIT;
        }
        // A 403 that is a web page is a firewall's. No other error's body changes what it means.
        let may_be_page = !matches!(body.trim_ascii_start().first(), Some(b'{' | b'[' | b'"'));
        self.reply.status == 403 && may_be_page && body.len() < ERROR_PAGE_BYTES
    }

    /// Takes the next piece of the body, which the client has unpacked.
    pub fn push(&mut self, bytes: &[u8]) {
        let room = READ_LIMIT.saturating_sub(self.reply.body.len());
        self.reply.body.extend_from_slice(&bytes[..bytes.len().min(room)]);
    }

    /// The reply. `broken_by` is what ended the body, unless it ended as it should.
    pub fn finish(self, broken_by: Option<NetworkFault>) -> Result<Reply, Error> {
        let (reply, fault) = self.into_parts(broken_by);
        fault.map_or(Ok(reply), Err)
    }

    /// As much of the reply as came, and why it cannot be relied on if it cannot.
    pub fn into_parts(self, broken_by: Option<NetworkFault>) -> (Reply, Option<Error>) {
        let is_harmless = |fault: &NetworkFault| {
            self.can_do_without_body() || (fault.cause == Cause::NoClosingAlert && self.looks_whole())
        };
        let error =
            broken_by.filter(|fault| !is_harmless(fault)).map(|fault| fault.error("the reply broke off"));
        (self.reply, error)
    }

    /// Many servers end a reply of no stated length by dropping the connection. A cut signature is caught later.
    fn looks_whole(&self) -> bool {
        let states_its_end = ["content-length", "transfer-encoding"]
            .iter()
            .any(|name| self.reply.values(name).next().is_some());
        let has_token =
            || Text::decode(&self.reply.body).tokens().flatten().any(|jwt| !jwt.signature().is_empty());
        !states_its_end && (has_token() || serde_json::from_slice::<IgnoredAny>(&self.reply.body).is_ok())
    }
}
