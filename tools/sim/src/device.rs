//! The phone's clocks, beside the true time.

use std::time::Duration;

use fleet_token_broker::internals::{Now, Uptime};

use crate::units::{EPOCH, HOUR, Ms};

/// Late enough that a reply can hold a token from hours before.
pub const BIRTH: Ms = 3 * HOUR;
/// Limit "suspensions": the broker cannot tell exactly when one began, and may count this much of it as running.
pub const SUSPENSION_BLUR: Ms = 250;

/// A time in which the process does not run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Suspension {
    /// Timers stop too.
    Sleep,
    /// Timers run on, and fire together at the end.
    Freeze,
}

pub struct Device {
    /// The true time.
    pub now: Ms,
    pub booted_at: Ms,
    /// How far the wall clock is ahead.
    pub clock_error: i64,
    pub asleep_for: Ms,
    suspended_for: Ms,
    suspensions: u64,
}

/// A moment from which running time can be counted.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub at: Ms,
    pub clock_error: i64,
    ran: Ms,
    suspensions: u64,
}

impl Device {
    pub fn new() -> Self {
        Self {
            now: BIRTH,
            booted_at: BIRTH - HOUR,
            clock_error: 0,
            asleep_for: 0,
            suspended_for: 0,
            suspensions: 0,
        }
    }

    pub fn suspend(&mut self, suspension: Suspension, length: Ms) {
        self.now += length;
        self.suspended_for += length;
        self.suspensions += 1;
        if suspension == Suspension::Sleep {
            self.asleep_for += length;
        }
    }

    /// The time that the runtime's timers see.
    pub fn awake(&self) -> Ms {
        self.now - self.asleep_for
    }

    pub fn uptime(&self) -> Uptime {
        Uptime::BOOT + Duration::from_millis(self.now - self.booted_at)
    }

    pub fn clocks(&self) -> Now {
        Now { uptime: self.uptime(), wall_ms: (EPOCH * 1000 + self.now) as i64 + self.clock_error }
    }

    pub fn mark(&self) -> Mark {
        let Self { now, clock_error, suspensions, .. } = *self;
        Mark { at: now, clock_error, ran: now - self.suspended_for, suspensions }
    }

    pub fn suspended_since(&self, mark: Mark) -> bool {
        self.suspensions > mark.suspensions
    }

    pub fn ran_since(&self, mark: Mark) -> Ms {
        self.now - self.suspended_for - mark.ran
    }

    /// The most that the broker may take [`Self::ran_since`] to be.
    pub fn seemed_to_run_since(&self, mark: Mark) -> Ms {
        self.ran_since(mark) + (self.suspensions - mark.suspensions) * SUSPENSION_BLUR
    }
}
