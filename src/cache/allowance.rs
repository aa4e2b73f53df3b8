//! The bound on one scope's requests: a burst of 20, and one more for each 25 s.
//!
//! Backoff alone keeps a scope within it. Hints end a backoff, so without this a stream of them could flood a backend.

use std::time::Duration;

use crate::values::moment::Uptime;

const BURST: u32 = 20;
const REFILL: Duration = Duration::from_secs(25);

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Allowance {
    /// When the scope could make a whole burst again.
    whole_at: Uptime,
}

impl Allowance {
    /// When the scope may make this many requests at once.
    pub fn has_room_at(self, requests: u32) -> Uptime {
        self.whole_at.minus(REFILL * (BURST - requests))
    }

    pub fn spend(&mut self, now: Uptime) {
        self.whole_at = self.whole_at.max(now) + REFILL;
    }

    /// For a request that did not reach the backend, and so cost it nothing.
    pub fn give_back(&mut self) {
        self.whole_at = self.whole_at.minus(REFILL);
    }
}

#[test]
fn a_burst_is_followed_by_one_request_for_each_refill() {
    let (mut allowance, now) = (Allowance::default(), Uptime::BOOT + Duration::from_secs(1000));
    (0..20).for_each(|_| allowance.spend(now));
    assert_eq!(allowance.has_room_at(1), now + Duration::from_secs(25));
    allowance.give_back();
    assert_eq!(allowance.has_room_at(1), now);
}
