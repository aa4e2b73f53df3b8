//! What someone who had only the trace would know: each error that a caller gets must have its cause there.

use fleet_token_broker::ErrorKind;

use super::verdict::{Verdict, require};
use crate::{scopes, units::Ms};

#[derive(Default)]
pub struct Reader {
    /// The last line of each scope's that tells of a failure.
    failures: [String; scopes::COUNT],
    /// When a line last said that a call of each scope's had timed out.
    timed_out_at: [Option<Ms>; scopes::COUNT],
    /// Whether a line has said that the backend has sent a `Retry-After`.
    obeys_retry_after: bool,
    /// The last line about the whole broker that tells of a sign-out, a close or a failure.
    ending: String,
    /// Whether a line has said that the account could not be read.
    account_failed: bool,
}

impl Reader {
    pub fn read(&mut self, line: &str, scope: Option<usize>, now: Ms) {
        self.obeys_retry_after |= line.contains("Retry-After");
        match scope {
            Some(scope) if line.contains(": failed: ") => line.clone_into(&mut self.failures[scope]),
            Some(scope) if line.contains("timed out after") => self.timed_out_at[scope] = Some(now),
            None if line.starts_with("failed: unavailable") => self.account_failed = true,
            None if line.starts_with("signed out")
                || line.starts_with("clos")
                || line.starts_with("failed") =>
            {
                line.clone_into(&mut self.ending);
            }
            _ => {}
        }
    }

    pub fn explains(&self, kind: ErrorKind, scope: usize, must_wait: bool, now: Ms) -> Verdict {
        let has_waited = self.timed_out_at[scope] == Some(now) || (must_wait && self.obeys_retry_after);
        let has_failed =
            self.failures[scope].split(": failed: ").nth(1).is_some_and(|why| why.starts_with(kind.as_str()));
        require(
            (has_waited && kind == ErrorKind::Unavailable) || has_failed,
            "trace: a call failed, and no line says why",
        )
    }

    pub fn explains_unknown_account(&self) -> Verdict {
        require(self.account_failed, "trace: the account could not be read, and no line says so")
    }

    pub fn explains_ending(&self, kind: ErrorKind) -> Verdict {
        let words =
            if kind == ErrorKind::SignedOut { ["signed out", "signed_out"] } else { ["closing", "closed"] };
        require(
            words.iter().any(|word| self.ending.contains(word)),
            "trace: a call was turned away, and no line says why",
        )
    }
}
