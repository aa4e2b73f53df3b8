//! What the broker knows of one token's life, and what a second look at the token adds to that.
//!
//! A cache may replay a reply with its first `Date` and no `Age`, which makes an old token look new. So a reply counts
//! only if it gives the token less life than every reply before it, which shows that its `Date` is a later one.
//!
//! Say that a reply gives a token 60 minutes, and that the token comes again 40 minutes later:
//!
//! - with 60 minutes again, the reply is a replay, and the token still has 20;
//! - with 20 minutes, the reply is a later one that agrees, and 20 is now the least life that a reply has given it;
//! - with 5 minutes, the first reply was itself a replay, and the token has 5.

use std::time::Duration;

use crate::{
    lease::{Basis, LONGEST_LIFE, Lease},
    moment::{Age, Uptime},
    record::Seen,
    token::Digest,
};

/// The most that a measurement loses because times are in whole seconds.
const ROUNDING: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct KnownLife {
    pub lease: Lease,
    /// When the reply came, or the record was read.
    learned_at: Uptime,
    /// The latest that a later reply may put the expiry. It is after the lease's only if that may be too early.
    /// A record keeps the time until then as [`Seen::longest_life`].
    expires_by: Uptime,
}

impl KnownLife {
    /// If the process was suspended during the request, the backend may have been asked only after that.
    pub fn in_reply(lease: Lease, suspended_for: Duration, now: Uptime) -> Self {
        Self { lease, learned_at: now, expires_by: lease.expires_at() + suspended_for }
    }

    /// For a stored token whose record says no more of it than its lease.
    ///
    /// A guess that the token has expired must not be held against it if it comes again.
    pub fn in_record(lease: Lease, now: Uptime) -> Self {
        let may_live = lease.basis() == Basis::Guessed && !lease.usable_at(now);
        Self {
            lease,
            learned_at: now,
            expires_by: if may_live { now + LONGEST_LIFE } else { lease.expires_at() },
        }
    }

    /// For a token that a record of this age remembers.
    pub fn restore(seen: &Seen, age: Age, now: Uptime) -> Option<Self> {
        let lease = Lease::restore(seen.remainder, age, now)?;
        let longest_life = seen.longest_life.min(LONGEST_LIFE);
        let clocks_may_mislead = !age.is_certain && !longest_life.is_zero() && !lease.usable_at(now);
        let expires_by =
            if clocks_may_mislead { now + LONGEST_LIFE } else { (now + longest_life).minus(age.length) };
        Some(Self { lease, learned_at: now, expires_by })
    }

    pub fn stored(&self, digest: Digest, now: Uptime) -> Seen {
        Seen { digest, remainder: self.lease.remainder(now), longest_life: self.expires_by.since(now) }
    }

    /// Whether a later reply may yet show the token to be usable.
    pub fn may_live_at(&self, now: Uptime) -> bool {
        self.lease.ending_at(self.expires_by).usable_at(now)
    }

    /// All that is known once the token has been seen again.
    pub fn followed_by(self, new: Self) -> Self {
        let is_guess = self.lease.basis() == Basis::Guessed;
        let Some(life) = new.lease.dated_life().filter(|_| new.lease.basis() == Basis::Measured) else {
            // A reply with no `Date` cannot overrule one that had one.
            return if is_guess { self.lengthened_by(new) } else { self };
        };
        let is_replay = self.lease.dated_life().is_some_and(|least| life >= least);
        let shows_less_life = new.learned_at + life + ROUNDING < self.lease.expires_at();
        if is_replay {
            self
        } else if is_guess || shows_less_life {
            Self { lease: new.lease.with_margins_of(&self.lease), ..new }
        } else {
            Self { lease: self.lease.dated(life), ..self }.lengthened_by(new)
        }
    }

    /// Gives back the life that a suspension or a guess may have taken, and no more.
    fn lengthened_by(self, new: Self) -> Self {
        let expires_at = new.lease.expires_at().min(self.expires_by).max(self.lease.expires_at());
        let expires_by = self.expires_by.min(new.expires_by).max(expires_at);
        Self { lease: self.lease.ending_at(expires_at), expires_by, ..self }
    }
}
