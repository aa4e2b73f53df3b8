//! Readings of the app's `account` function: who waits for one, and which answers the broker must obey.

use fleet_token_broker::{Error, ErrorKind};

use super::verdict::{TIMEOUT, Verdict, require};
use crate::{
    device::{Device, Mark},
    units::Ms,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    /// A call or a request waits, with this ticket.
    Answer(u64),
    /// Of this scope.
    Prefetch(usize),
    Hint,
}

struct Waiter {
    need: Need,
    since: Mark,
    /// The last reading that began after the need arose.
    reading: Option<u64>,
}

#[derive(Default)]
pub struct Readings {
    waiters: Vec<Waiter>,
    /// The one reading whose answer may count, since no other has begun and the app has said nothing by hand.
    latest: Option<u64>,
    /// The last reading that ended with a name or with nobody, and may have counted.
    answered: Option<u64>,
    /// When the function last threw, or had kept somebody waiting for a whole timeout.
    failed_at: Option<Ms>,
    /// The same, unless a reading has surely worked since.
    pub may_be_unknown: bool,
}

/// Whether the broker is to act on a reading.
#[derive(Clone, Copy, PartialEq)]
pub enum Weight {
    Binding,
    /// It may have come after its timeout.
    Doubtful,
    Void,
}

impl Readings {
    pub fn add(&mut self, need: Need, device: &Device) {
        self.waiters.push(Waiter { need, since: device.mark(), reading: None });
    }

    pub fn began(&mut self, id: u64) {
        self.latest = Some(id);
        self.waiters.iter_mut().for_each(|waiter| waiter.reading = Some(id));
    }

    pub fn overruled_by_hand(&mut self) {
        self.latest = None;
    }

    pub fn holds_prefetch(&self, scope: usize) -> bool {
        self.waiters.iter().any(|waiter| waiter.need == Need::Prefetch(scope))
    }

    pub fn released(&mut self, scope: usize) {
        let prefetches = self.waiters.iter_mut().filter(|waiter| waiter.need == Need::Prefetch(scope));
        prefetches.for_each(|waiter| waiter.need = Need::Hint);
    }

    /// Also gives the scopes whose prefetches waited for this reading.
    pub fn ended(&mut self, id: u64, threw: bool, device: &Device) -> (Weight, Vec<usize>) {
        self.notice_timeouts(device);
        if self.latest.take_if(|latest| *latest == id).is_none() {
            return (Weight::Void, Vec::new());
        }
        let its = |waiter: &Waiter| waiter.reading == Some(id);
        let oldest = self.waiters.iter().find(|waiter| its(waiter));
        let is_in_time =
            oldest.is_some_and(|oldest| self.failed_at.is_none_or(|failed| failed < oldest.since.at));
        let unanswered =
            self.waiters.extract_if(.., |waiter| its(waiter) && !matches!(waiter.need, Need::Answer(_)));
        let prefetches = unanswered
            .filter_map(|waiter| if let Need::Prefetch(scope) = waiter.need { Some(scope) } else { None })
            .collect();
        if threw {
            (self.failed_at, self.may_be_unknown) = (Some(device.now), true);
            return (Weight::Void, Vec::new());
        }
        self.answered = Some(id);
        (if is_in_time { Weight::Binding } else { Weight::Doubtful }, prefetches)
    }

    /// Whoever waited with `ticket` has been answered, perhaps with an error.
    pub fn answered(
        &mut self,
        ticket: u64,
        error: Option<&Error>,
        is_closed: bool,
        device: &Device,
    ) -> Verdict {
        self.notice_timeouts(device);
        let index = self.waiters.iter().position(|waiter| waiter.need == Need::Answer(ticket));
        let waiter = self.waiters.remove(index.ok_or("a reading was answered twice")?);
        match error {
            None => require(
                waiter.reading.is_some() && waiter.reading == self.answered,
                "account: somebody was answered from a reading that is older than the question",
            ),
            Some(error) if is_closed => {
                require(error.kind() == ErrorKind::Invalid, "errors: a close was called something else")
            }
            Some(error) => {
                require(
                    self.failed_at == Some(device.now),
                    "withheld: a reading failed, though the function works",
                )?;
                require(
                    error.kind() == ErrorKind::Unavailable && error.to_string().contains("account"),
                    "errors: a reading that failed was called something else",
                )
            }
        }
    }

    pub fn time_passed(&mut self, device: &Device) -> Verdict {
        self.notice_timeouts(device);
        let mut overdue = self.waiters.extract_if(.., |waiter| device.ran_since(waiter.since) > TIMEOUT + 1);
        require(
            !overdue.any(|waiter| matches!(waiter.need, Need::Answer(_))),
            "no dead end: a reading of the account has cost more than its timeout",
        )
    }

    /// For the end of a step.
    pub fn is_reading_for_all(&self) -> Verdict {
        let waits = self.waiters.iter().any(|waiter| matches!(waiter.need, Need::Answer(_)));
        require(
            !waits || self.latest.is_some(),
            "withheld: somebody waits for a reading, and none is being made",
        )
    }

    fn notice_timeouts(&mut self, device: &Device) {
        if self.waiters.first().is_some_and(|oldest| device.seemed_to_run_since(oldest.since) >= TIMEOUT) {
            (self.failed_at, self.may_be_unknown) = (Some(device.now), true);
        }
    }
}
