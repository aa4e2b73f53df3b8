//! What the store keeps between launches. `wire::record` has its format.

use crate::{lease::Remainder, moment::Now, scope::Scope, token::Secret};

/// How many tokens a record holds.
pub const MAX_STORED: usize = 16;

/// The tokens that outlive the process.
#[derive(Clone, Debug)]
pub struct Record {
    /// Both clocks at the moment of saving.
    pub saved: Now,
    /// The most recently used first.
    pub tokens: Vec<Stored>,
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
