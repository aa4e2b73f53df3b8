//! Moments in time. A `Duration` is always a length of time, and never a moment.

use std::{ops::Add, time::Duration};

/// A moment on the clock that starts at boot. It runs during sleep, and the user cannot set it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Uptime(Duration);

impl Uptime {
    /// The earliest moment, which is always in the past.
    pub const BOOT: Self = Self(Duration::ZERO);

    /// The time from `earlier` to this moment. Zero if `earlier` is not earlier.
    #[inline]
    pub fn since(self, earlier: Self) -> Duration {
        self.0.saturating_sub(earlier.0)
    }

    /// The moment that is `length` before this one, or else the boot.
    pub fn minus(self, length: Duration) -> Self {
        Self(self.0.saturating_sub(length))
    }
}

impl Add<Duration> for Uptime {
    type Output = Self;

    #[inline]
    fn add(self, later: Duration) -> Self {
        Self(self.0 + later)
    }
}

/// Both of the device's clocks, read together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Now {
    /// The clock that times tokens.
    pub uptime: Uptime,
    /// The device's idea of the date, in milliseconds since 1970.
    pub wall_ms: i64,
}
