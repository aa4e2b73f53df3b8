//! Readings of the app's `account` function: when to make one, and who waits for it.
//!
//! One is made at a time, so an older answer can never undo a newer one. Whoever needs a reading waits for one that
//! begins after it has asked, since the user may have changed just before.

use std::time::Duration;

use super::{
    ids::{ReadingId, Ticket},
    run_clock::RunTime,
};
use crate::values::scope::Scope;

/// A function that blocks keeps its thread. With this many blocked, no more are started.
const MOST_AT_ONCE: usize = 64;

/// What a reading is needed for.
#[derive(Debug, PartialEq)]
pub(super) enum Purpose {
    /// To answer a call or a request.
    Answer(Ticket),
    /// To know whose prefetch this is.
    Prefetch(Scope),
    /// Only to notice a change of user.
    Notice,
}

#[derive(Debug)]
pub(super) struct Waiter {
    pub purpose: Purpose,
    pub since: RunTime,
}

#[derive(Debug, Default)]
pub(super) struct Readings {
    /// The oldest first.
    waiters: Vec<Waiter>,
    /// The reading whose answer will count, and how many of the waiters were there when it began.
    awaited: Option<(ReadingId, usize)>,
    last_id: ReadingId,
    /// How many readings have begun and not ended, those that were given up included.
    running: usize,
}

impl Readings {
    pub fn any_waiter(&self) -> bool {
        !self.waiters.is_empty()
    }

    /// When the oldest waiter times out.
    pub fn deadline(&self, timeout: Duration) -> Option<RunTime> {
        self.waiters.first().map(|oldest| oldest.since + timeout)
    }

    pub fn add(&mut self, purpose: Purpose, now: RunTime) {
        self.waiters.push(Waiter { purpose, since: now });
    }

    /// Drops the prefetches of a scope that the app has released since.
    pub fn release(&mut self, released: &Scope) {
        for Waiter { purpose, .. } in &mut self.waiters {
            if matches!(purpose, Purpose::Prefetch(scope) if released.includes(scope)) {
                *purpose = Purpose::Notice;
            }
        }
    }

    /// Gives the reading that should begin now, if one should.
    pub fn start(&mut self) -> Option<ReadingId> {
        if !self.any_waiter() || self.awaited.is_some() || self.running == MOST_AT_ONCE {
            return None;
        }
        self.last_id += 1;
        self.running += 1;
        self.awaited = Some((self.last_id, self.waiters.len()));
        Some(self.last_id)
    }

    /// Reading `id` has ended. Gives its waiters, or None if its answer no longer counts.
    pub fn end(&mut self, id: ReadingId) -> Option<Vec<Waiter>> {
        self.running = self.running.saturating_sub(1);
        self.awaited.is_some_and(|(awaited, _)| awaited == id).then(|| self.give_up())
    }

    /// The app has named the account by hand. The reading that is under way may be older, so another takes its place.
    pub fn read_again(&mut self) {
        self.awaited = None;
    }

    /// Stops waiting for the reading that is under way, and gives its waiters. With none under way, it gives them all.
    pub fn give_up(&mut self) -> Vec<Waiter> {
        let count = self.awaited.take().map_or(self.waiters.len(), |(_, count)| count);
        self.waiters.drain(..count).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn waiting_for(tickets: impl IntoIterator<Item = Ticket>, readings: &mut Readings) {
        tickets.into_iter().for_each(|ticket| readings.add(Purpose::Answer(ticket), RunTime::default()));
    }

    #[test]
    fn whoever_comes_during_a_reading_waits_for_the_next() {
        let mut readings = Readings::default();
        waiting_for([1], &mut readings);
        let first = readings.start().unwrap();
        waiting_for([2, 3], &mut readings);
        assert_eq!(readings.start(), None);
        assert_eq!(readings.end(first).unwrap().len(), 1);
        let second = readings.start().unwrap();
        assert_eq!((readings.end(second).unwrap().len(), readings.start()), (2, None));
    }

    #[test]
    fn a_function_that_never_returns_costs_only_so_many_threads() {
        let mut readings = Readings::default();
        let mut try_once = || {
            waiting_for([1], &mut readings);
            let started = readings.start();
            assert_eq!(readings.give_up().len(), 1);
            started
        };
        assert_eq!((0..100).filter_map(|_| try_once()).count(), 64);
        assert!(readings.end(1).is_none());
        waiting_for([1], &mut readings);
        assert!(readings.start().is_some());
    }
}
