//! The app's session, as far as the broker has been told of it.

use super::verdict::{Verdict, require};

#[derive(Default)]
pub struct Renewals {
    /// How many have been made.
    pub count: u32,
    /// How many had begun by the last suspension, in which their sessions may have gone stale.
    pub before_last_suspension: u32,
    /// The request that is making one.
    pub by: Option<u64>,
    /// Whether the session as it is now has met a 401, since the last renewal was tried.
    earned: bool,
}

impl Renewals {
    pub fn begun(&mut self, id: u64) -> Verdict {
        require(self.by.replace(id).is_none(), "sessions: two renewals at once")?;
        require(std::mem::take(&mut self.earned), "sessions: a renewal that no new 401 called for")
    }

    pub fn woke(&mut self) {
        self.before_last_suspension = self.count + u32::from(self.by.is_some());
    }

    /// Whether a session that has been through this many renewals is the one that the app has, and will keep.
    pub fn is_current(&self, renewals: u32) -> bool {
        renewals == self.count && self.by.is_none()
    }

    pub fn met_401(&mut self, renewals: u32) {
        self.earned |= self.is_current(renewals);
    }

    /// Says whether request `id` was making a renewal.
    pub fn ended(&mut self, id: u64, has_failed: bool) -> bool {
        let was_renewing = self.by.take_if(|by| *by == id).is_some();
        if was_renewing && has_failed {
            self.before_last_suspension = self.before_last_suspension.min(self.count);
        } else if was_renewing {
            self.count += 1;
        }
        was_renewing
    }
}
