//! A token that comes again: what the broker knows of each token's life, and what a second look adds to that.
//!
//! [`KnownLife::followed_by`] has the rules. The rest of the file only remembers tokens, in memory and in the record.

use std::{collections::VecDeque, time::Duration};

use crate::{
    rules::lease::{LONGEST_LIFE, Lease},
    values::{
        moment::{Age, Now, Uptime},
        record::{Basis, MAX_SEEN, Record, Seen},
        token::{Digest, Secret},
    },
};

/// Two tokens for each scope in memory.
const REMEMBERED: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct KnownLife {
    pub lease: Lease,
    /// The latest moment at which the token can expire: its whole life after its first request. A record keeps it as
    /// [`Seen::longest_life`].
    pub expires_by: Uptime,
}

impl KnownLife {
    /// For a stored token whose record says no more of it than its lease.
    fn in_record(lease: Lease, now: Uptime) -> Self {
        let expires_by =
            if lease.basis() == Basis::Guessed { now + LONGEST_LIFE } else { lease.expires_at() };
        Self { lease, expires_by }
    }

    /// For a token that a record of this age remembers. An age that is uncertain is a guess, and may be none at all.
    fn restore(seen: &Seen, age: Age, now: Uptime) -> Option<Self> {
        let least_age = if age.is_certain { age.length } else { Duration::ZERO };
        let expires_by = (now + seen.longest_life.min(LONGEST_LIFE)).minus(least_age);
        Some(Self { lease: Lease::restore(seen.remainder, age, now)?, expires_by })
    }

    fn stored(&self, digest: Digest, now: Uptime) -> Seen {
        Seen { digest, remainder: self.lease.remainder(now), longest_life: self.expires_by.since(now) }
    }

    /// Whether a later reply may yet show the token to be usable.
    pub fn may_live_at(&self, now: Uptime) -> bool {
        self.lease.ending_at(self.expires_by).usable_at(now)
    }

    /// All that is known once the token has come again.
    ///
    /// 1. The same `Date` as last time is a replay, and changes nothing.
    /// 2. Any other `Date` is believed, so a server whose clock was wrong once is not held to it.
    /// 3. A reply with no `Date` cannot overrule one that had one, and cannot shorten a guess.
    /// 4. No reply makes the token live past `expires_by`.
    fn followed_by(self, new: Self) -> Self {
        let (old, expires_by) = (self.lease, self.expires_by.min(new.expires_by));
        let lease = match (old.basis(), new.lease.basis()) {
            (_, Basis::Measured) if new.lease.dated_life() == old.dated_life() => return self,
            (_, Basis::Measured) => old.measured_again(new.lease),
            (Basis::Measured, Basis::Guessed) => return self,
            (Basis::Guessed, Basis::Guessed) => old.ending_at(old.expires_at().max(new.lease.expires_at())),
        };
        Self { lease: lease.ending_at(lease.expires_at().min(expires_by)), expires_by }
    }
}

/// The tokens that the broker has seen.
///
/// It keeps no token's text, so it outlasts an invalidation, an eviction and a sign-out. The record keeps its latest
/// items, so it outlasts the process too.
#[derive(Debug, Default)]
pub(super) struct SeenTokens {
    /// The latest first.
    seen: VecDeque<(Digest, KnownLife)>,
    /// How often a reply has changed what a record would keep, since the launch or the last sign-out.
    pub revision: u64,
}

impl SeenTokens {
    /// Notes what a reply shows, and gives all that is known of the token.
    pub fn note(&mut self, token: &Secret, new: KnownLife) -> KnownLife {
        let digest = token.digest();
        let index = self.seen.iter().position(|(seen, _)| *seen == digest);
        let before = index.and_then(|index| self.seen.remove(index)).map(|(_, life)| life);
        let life = before.map_or(new, |before| before.followed_by(new));
        // At revision 0 the record may just have been erased, and all that was known with it.
        let is_news = before != Some(life) || index != Some(0) || self.revision == 0;
        self.revision += u64::from(is_news);
        self.seen.truncate(REMEMBERED - 1);
        self.seen.push_front((digest, life));
        life
    }

    /// Notes all that a record knows, and gives each of its tokens' leases as they then stand.
    pub fn recall(&mut self, record: &Record, now: Now) -> Vec<(Digest, Lease)> {
        let (age, now) = (Age::between(record.saved, now), now.uptime);
        let seen = record.seen.iter().map(|seen| (seen.digest, KnownLife::restore(seen, age, now)));
        // A stored token may be older than all that the record has seen, and a record need have no such list.
        let stored = record.tokens.iter().map(|stored| {
            let lease = Lease::restore(stored.remainder, age, now);
            (stored.token.digest(), lease.map(|lease| KnownLife::in_record(lease, now)))
        });
        let mut leases: Vec<(Digest, Lease)> = Vec::new();
        for (digest, life) in seen.chain(stored) {
            if let Some(life) = life
                && leases.iter().all(|(known, _)| *known != digest)
            {
                leases.push((digest, self.recall_one(digest, life).lease));
            }
        }
        leases
    }

    /// What a record shows is older than any reply, however late the record is read.
    fn recall_one(&mut self, digest: Digest, stored: KnownLife) -> KnownLife {
        if let Some((_, life)) = self.seen.iter_mut().find(|(seen, _)| *seen == digest) {
            *life = stored.followed_by(*life);
            return *life;
        }
        self.seen.push_back((digest, stored));
        stored
    }

    /// What a record keeps.
    pub fn latest(&self, now: Uptime) -> Vec<Seen> {
        self.seen.iter().take(MAX_SEEN).map(|(digest, life)| life.stored(*digest, now)).collect()
    }
}
