//! What the store keeps between launches. `wire::record` has its format.

use std::time::Duration;

use super::{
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

/// A lease as it is stored: relative to the moment of saving.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Remainder {
    /// Until the refresh.
    pub refresh_in: Duration,
    /// Until the expiry.
    pub expires_in: Duration,
    /// The life that it began with, up to an hour.
    pub span: Duration,
    /// What the expiry rests on.
    pub basis: Basis,
    /// The life that the last dated reply gave the token.
    pub dated_life: Option<Duration>,
}

/// What a lease's expiry rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// The server's time.
    Measured,
    /// The device's clock: the reply had no `Date`, or the record's two clocks disagreed on its age.
    Guessed,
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
