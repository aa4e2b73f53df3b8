//! The promises' numbers, as the manual gives them.

use crate::units::{MINUTE, Ms, SECOND};

/// A broken promise.
pub type Verdict = Result<(), &'static str>;

pub const TIMEOUT: Ms = 10 * SECOND;
pub const REQUEST_LIFE: Ms = MINUTE;
pub const LONGEST_BACKOFF: Ms = MINUTE;
pub const LONGEST_RETRY_AFTER: Ms = 10 * MINUTE;
/// Limit "the last 30 seconds", in which a token is not served.
pub const SPENT: Ms = 30 * SECOND;
/// The end of a token's life, in which a call may wait a second for a new one.
pub const EXPIRING_SOON: Ms = 5 * MINUTE;
/// `Date`, `Age`, `iat` and `exp` are whole seconds.
pub const ROUNDING: Ms = 3 * SECOND;

pub fn require(holds: bool, promise: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(promise) }
}
