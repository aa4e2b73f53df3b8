//! The backoffs of scopes that are no longer in memory, so that an eviction ends no `Retry-After`.

use rustc_hash::FxHashMap;

use super::backoff::Backoff;
use crate::{moment::Uptime, scope::Scope};

const REMEMBERED: usize = 1024;

#[derive(Debug, Default)]
pub(super) struct EvictedBackoffs {
    by_scope: FxHashMap<Scope, Backoff>,
    /// The longest of those that found no room. A backend that has turned so many scopes away wants a rest, so this
    /// one stands for every scope that is not known.
    overflow: Backoff,
}

impl EvictedBackoffs {
    pub fn keep(&mut self, scope: Scope, backoff: Backoff, now: Uptime) {
        self.by_scope.retain(|_, kept| kept.is_running(now));
        if self.by_scope.len() < REMEMBERED {
            self.by_scope.insert(scope, backoff);
        } else if backoff.until() > self.overflow.until() {
            self.overflow = backoff;
        }
    }

    /// The backoff with which `scope` comes into memory.
    pub fn take(&mut self, scope: &Scope, now: Uptime) -> Backoff {
        let backoff = self.by_scope.remove(scope).unwrap_or_else(|| self.overflow.clone());
        if backoff.is_running(now) { backoff } else { Backoff::default() }
    }

    pub fn hint(&mut self) {
        self.by_scope.values_mut().chain([&mut self.overflow]).for_each(Backoff::hint);
    }
}
