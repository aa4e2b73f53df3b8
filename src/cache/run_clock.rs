//! Time in which the process ran. Timeouts are counted in this; a token's life is counted in uptime.
//!
//! No system clock stops both for sleep and for a frozen process. So while anything is waited for, the machine asks
//! to be stepped several times a second, and takes a longer gap between two steps for a suspension.

use std::{ops::Add, time::Duration};

use crate::values::moment::Uptime;

/// How often the machine asks for a step while anything is waited for.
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

/// A time in which the process slept or was frozen. With nothing to wait for, it may only have had nothing to do.
#[derive(Clone, Copy, Debug)]
pub(super) struct Suspension {
    pub length: Duration,
    pub ended: RunTime,
}

#[derive(Debug, Default)]
pub(super) struct RunClock {
    now: RunTime,
    /// The uptime of the last step.
    uptime: Uptime,
    /// How much of the time since then the process ran, if a test's clock has said so.
    known_running_time: Option<Duration>,
}

impl RunClock {
    pub fn now(&self) -> RunTime {
        self.now
    }

    pub fn uptime(&self) -> Uptime {
        self.uptime
    }

    pub fn ran_for(&mut self, time: Duration) {
        *self.known_running_time.get_or_insert_default() += time;
    }

    /// How long the process has surely been suspended for, if a step that was due at `deadline` comes at `uptime`.
    pub fn certain_suspension(&self, uptime: Uptime, deadline: Option<Uptime>) -> Option<Duration> {
        let (expected, tolerance) = match self.known_running_time {
            Some(running) => (self.uptime + running, LONGEST_GAP),
            None => (deadline?, LONGEST_GAP - PULSE),
        };
        Some(uptime.since(expected)).filter(|late_by| *late_by > tolerance)
    }

    /// Moves on to a new step, and gives the suspension that may have come before it.
    pub fn advance_to(&mut self, uptime: Uptime) -> Option<Suspension> {
        let running = self.known_running_time.take().unwrap_or_default();
        let gap = uptime.since(self.uptime + running);
        // The process may have run for up to a pulse of a suspension. Counting that keeps every wait finite.
        let suspension = (gap > LONGEST_GAP).then(|| Suspension { length: gap, ended: self.now + PULSE });
        self.now = suspension.map_or(self.now + gap, |suspension| suspension.ended) + running;
        self.uptime = uptime;
        suspension
    }

    /// The uptime of the next step for something that is due at `deadline`: then, or at the next pulse.
    pub fn next_step(&self, deadline: RunTime) -> Uptime {
        self.uptime + deadline.since(self.now).min(PULSE)
    }
}

#[test]
fn a_long_gap_is_a_suspension_of_which_one_pulse_counts_as_running() {
    let (mut clock, ms) = (RunClock::default(), Duration::from_millis);
    assert!(clock.advance_to(Uptime::BOOT + ms(750)).is_none());
    assert_eq!(clock.advance_to(Uptime::BOOT + ms(9750)).map(|suspension| suspension.length), Some(ms(9000)));
    assert_eq!(clock.now(), RunTime(ms(1000)));
}
