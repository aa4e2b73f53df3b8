//! What the store keeps between launches. `wire::record` has its format.

use std::time::Duration;

use crate::{
    lease::Remainder,
    moment::Now,
    scope::Scope,
    token::{Digest, Secret},
};

/// How many tokens a record holds.
pub const MAX_STORED: usize = 16;
/// How many tokens a record remembers by their digests.
pub const MAX_SEEN: usize = 32;

/// The tokens that outlive the process.
#[derive(Clone, Debug)]
pub struct Record {
    /// Both clocks at the moment of saving.
    pub saved: Now,
    /// The most recently used first.
    pub tokens: Vec<Stored>,
    /// The last tokens that the broker has seen, expired and invalidated ones included. The latest comes first.
    pub seen: Vec<Seen>,
}

/// What is known of a token, without its text. It keeps a replay from giving the token a new life.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Seen {
    /// Which token it is.
    pub digest: Digest,
    /// What was left of its lease.
    pub remainder: Remainder,
    /// The most life that a later reply may show it to have.
    pub longest_life: Duration,
}

/// One token of a [`Record`].
#[derive(Clone, Debug)]
pub struct Stored {
    /// What it was fetched for.
    pub scope: Scope,
    /// The token.
    pub token: Secret,
    /// What was left of its lease.
    pub remainder: Remainder,
}

/// What the store held.
#[derive(Debug)]
pub enum Found {
    /// This account's tokens from this source.
    Record(Record),
    /// No record, or one from another source.
    Nothing,
    /// Another account's record.
    OtherAccount,
    /// Bytes that this version cannot read, and why.
    Unreadable(&'static str),
}
