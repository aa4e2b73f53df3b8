//! What is known of the tokens that have been seen, so that none gains life by coming again.
//!
//! Caches replay a reply with its first `Date` and no `Age`, which makes an old token look new. This keeps no
//! token's text, so it outlasts an eviction and a sign-out.

use std::{collections::VecDeque, hash::BuildHasher, time::Duration};

use rustc_hash::FxBuildHasher;

use crate::{
    lease::{Basis, LONGEST_LIFE, Lease},
    moment::Uptime,
    token::Secret,
};

/// Two for each scope in memory.
const REMEMBERED: usize = 512;
/// The most that a measurement loses to whole seconds.
const ROUNDING: Duration = Duration::from_secs(2);

/// One look at a token, or all that several have shown.
#[derive(Clone, Copy, Debug)]
pub(super) struct KnownLife {
    pub lease: Lease,
    /// The uptime of the look.
    at: Uptime,
    /// The latest that a later reply may put the expiry.
    expires_by: Uptime,
}

#[derive(Debug, Default)]
pub(super) struct ReplayGuard(VecDeque<(u64, KnownLife)>);

impl ReplayGuard {
    /// Notes what a reply shows, and gives all that is known of the token.
    pub fn note(&mut self, token: &Secret, new: KnownLife) -> KnownLife {
        self.update(token, |known| known.map_or(new, |earlier| earlier.followed_by(new)))
    }

    /// The same for a record, which is older than any reply, however late it is read.
    pub fn recall(&mut self, token: &Secret, stored: KnownLife) -> KnownLife {
        self.update(token, |known| known.map_or(stored, |later| stored.followed_by(later)))
    }

    fn update(&mut self, token: &Secret, change: impl FnOnce(Option<KnownLife>) -> KnownLife) -> KnownLife {
        let hash = FxBuildHasher.hash_one(token.expose());
        let known = self.0.iter().position(|(seen, _)| *seen == hash).and_then(|index| self.0.remove(index));
        let life = change(known.map(|(_, life)| life));
        if self.0.len() == REMEMBERED {
            self.0.pop_front();
        }
        self.0.push_back((hash, life));
        life
    }
}

impl KnownLife {
    /// If the process was `paused` during the request, the backend may have been asked only after that.
    pub fn in_reply(lease: Lease, suspended_for: Duration, now: Uptime) -> Self {
        Self { lease, at: now, expires_by: lease.expires_at() + suspended_for }
    }

    /// A guess that a stored token is gone must not be held against it if it comes again.
    pub fn in_record(lease: Lease, now: Uptime) -> Self {
        let may_live = lease.basis() == Basis::Guessed && !lease.usable_at(now);
        Self { lease, at: now, expires_by: if may_live { now + LONGEST_LIFE } else { lease.expires_at() } }
    }

    /// Whether a later reply may yet show the token to be usable.
    pub fn may_live_at(&self, now: Uptime) -> bool {
        self.lease.ending_at(self.expires_by).usable_at(now)
    }

    fn followed_by(self, new: Self) -> Self {
        let is_guess = self.lease.basis() == Basis::Guessed;
        let Some(life) = new.lease.dated_life().filter(|_| new.lease.basis() == Basis::Measured) else {
            return if is_guess { self.lengthened_by(new) } else { self };
        };
        let is_replay = self.lease.dated_life().is_some_and(|least| life >= least);
        if is_replay {
            self
        } else if is_guess || new.at + life + ROUNDING < self.lease.expires_at() {
            Self { lease: new.lease.with_margins_of(&self.lease), ..new }
        } else {
            Self { lease: self.lease.dated(life), ..self }.lengthened_by(new)
        }
    }

    /// Gives back what a suspension took, and no more.
    fn lengthened_by(self, new: Self) -> Self {
        let expires_at = new.lease.expires_at().min(self.expires_by).max(self.lease.expires_at());
        let expires_by = self.expires_by.min(new.expires_by).max(expires_at);
        Self { lease: self.lease.ending_at(expires_at), expires_by, ..self }
    }
}
