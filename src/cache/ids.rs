//! The numbers by which the parts of the machine name things.

/// Names a caller that awaits an answer.
pub type Ticket = u64;
/// Names one request. It is never reused, so a late reply matches nothing.
pub type FetchId = u64;
/// Names one reading of the app's `account` function.
pub type ReadingId = u64;
/// How often the account has changed. A call belongs to the generation in which it was made.
pub type AccountGeneration = u64;
/// How many renewals the session has been through.
pub(super) type SessionGeneration = u64;
