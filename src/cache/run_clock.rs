//! Time in which the process ran. Patience is counted in this; a token's life is counted in uptime.
//!
//! No system clock stops both for sleep and for a frozen process. So while anything is waited for, the machine asks
//! to be stepped several times a second, and takes a longer gap between two steps for a suspension.

use std::{ops::Add, time::Duration};

use crate::moment::Uptime;

const PULSE: Duration = Duration::from_millis(250);
/// A pulse, and the most that a busy system may make it late.
const LONGEST_GAP: Duration = Duration::from_millis(750);

/// A moment on the clock that stops while the process does not run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct RunTime(Duration);

impl RunTime {
    /// The running time from `earlier` to this moment. Zero if `earlier` is not earlier.
    pub fn since(self, earlier: Self) -> Duration {
        self.0.saturating_sub(earlier.0)
    }
}

impl Add<Duration> for RunTime {
    type Output = Self;

    fn add(self, later: Duration) -> Self {
        Self(self.0 + later)
    }
}

/// A time in which the process slept, was frozen or had nothing to do.
#[derive(Clone, Copy, Debug)]
pub(super) struct Suspension {
    pub length: Duration,
    pub ended: RunTime,
}

#[derive(Debug, Default)]
pub(super) struct RunClock {
    now: RunTime,
    /// At the last step.
    uptime: Uptime,
    /// Uptime since then that is known to have been no suspension.
    vouched: Duration,
}

impl RunClock {
    pub fn now(&self) -> RunTime {
        self.now
    }

    pub fn uptime(&self) -> Uptime {
        self.uptime
    }

    pub fn vouch_for(&mut self, time: Duration) {
        self.vouched += time;
    }

    /// Moves on to a new step, and gives the suspension that came before it, if one did.
    pub fn reach(&mut self, uptime: Uptime) -> Option<Suspension> {
        let vouched = std::mem::take(&mut self.vouched);
        let gap = uptime.since(self.uptime + vouched);
        // The process may have run for up to a pulse of it. Counting that keeps every wait finite.
        let suspension = (gap > LONGEST_GAP).then(|| Suspension { length: gap, ended: self.now + PULSE });
        self.now = suspension.map_or(self.now + gap, |suspension| suspension.ended) + vouched;
        self.uptime = uptime;
        suspension
    }

    /// The uptime of the next step for something that is due at `deadline`: then, or at the next pulse.
    pub fn next_step(&self, deadline: RunTime) -> Uptime {
        self.uptime + deadline.since(self.now).min(PULSE)
    }
}
