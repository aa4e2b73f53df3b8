//! The state machine: `(state, input, now) -> actions`.
//!
//! It reads no clock, draws no random number and does no I/O, so a day of driving is a test of
//! milliseconds. A step takes its input first and then does whatever is due, so a reply that is in hand
//! beats a deadline, a sign-out beats a waiting caller, and timers are only hints.
//!
//! Imports run one way, from the last of these groups to the first.

// The parts. Each takes values and gives back a decision, so it can be read and tested alone.
mod account;
mod allowance;
mod backoff;
mod callers;
mod held;
mod ids;
mod login;
mod plan;
mod readings;
mod requests;
mod retry_after;
mod run_clock;
mod seen;
mod session;
mod storage;
mod trace;
mod unwanted;

// What goes in and comes out, and the state that all scopes share.
mod protocol;
mod report;
mod step;

// The only code that sees the shared state and gives actions.
mod entry;
mod machine;
mod table;

#[cfg(feature = "ffi")]
pub(crate) use account::account_has_gone;
pub use account::{Call, Reading};
#[cfg(feature = "internals")]
pub use ids::AccountGeneration;
pub use ids::{FetchId, ReadingId, Ticket};
pub use machine::Cache;
pub use protocol::*;
pub use requests::WaitsFor;
pub use trace::Line;
