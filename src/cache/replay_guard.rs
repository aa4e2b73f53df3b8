//! The tokens that the broker has seen, so that none gains life by coming again.
//!
//! It keeps no token's text, so it outlasts an invalidation, an eviction and a sign-out. The record keeps its latest
//! items, so it outlasts the process too.

use std::collections::VecDeque;

use super::known_life::KnownLife;
use crate::{
    moment::Uptime,
    record::{MAX_SEEN, Seen},
    token::{Digest, Secret},
};

/// Two for each scope in memory.
const REMEMBERED: usize = 512;

#[derive(Debug, Default)]
pub(super) struct ReplayGuard {
    /// The latest first.
    seen: VecDeque<(Digest, KnownLife)>,
    /// How often a reply has changed what a record would keep, since the launch or the last sign-out.
    pub revision: u64,
}

impl ReplayGuard {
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

    /// The same for what a record shows. That is older than any reply, however late the record is read.
    pub fn recall(&mut self, digest: Digest, stored: KnownLife) -> KnownLife {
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
