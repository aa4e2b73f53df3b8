//! How long a token lives, and when to refresh it. Pure.
//!
//! Phones have wrong clocks, so a token's life is measured once, against the server's time, and
//! counted down from then on a clock that the user cannot set and that runs during sleep.

use std::time::Duration;

use serde_json::Value;

use crate::{
    rules::jwt::Jwt,
    values::{
        error::{Error, ErrorKind},
        freshness::Freshness,
        moment::{Age, Uptime, millis},
        record::{Basis, Remainder},
    },
};

const HOUR: Duration = Duration::from_secs(3600);
/// Fleet Engine's hour, and the ten minutes of skew that it allows.
pub(crate) const LONGEST_LIFE: Duration = Duration::from_secs(70 * 60);
/// The least life that an undated token is given, since only the device's clock says that it has less. It is the
/// least that Google's minting library leaves a token that it sends again.
const BENEFIT_OF_DOUBT: Duration = Duration::from_secs(5 * 60);
/// The last 5 minutes and the last 30 seconds of an hour, as divisors of a token's life.
const EXPIRING_SOON_FRACTION: u32 = 12;
const EXPIRED_FRACTION: u32 = 120;
/// The shortest wait between requests to a backend that repeats its token: 5 seconds of an hour.
const PACE_FRACTION: u32 = 720;
/// As seconds this is in the year 5138; as milliseconds, in 1973.
const MILLISECONDS_FROM: f64 = 1e11;

/// What a reply says about the time.
#[derive(Clone, Copy, Debug, Default)]
pub struct ReplyTime {
    /// `Date`, in seconds since 1970.
    pub date: Option<u64>,
    /// `Age`, in seconds.
    pub age: Option<u64>,
}

impl ReplyTime {
    /// The server's time, in seconds since 1970, if the reply has a `Date`.
    pub fn server(self) -> Option<f64> {
        Some(self.date? as f64 + self.age.unwrap_or(0) as f64)
    }
}

/// How long a token had to live when its request began.
#[derive(Clone, Copy, Debug)]
pub struct Life {
    left: Duration,
    /// The most that it can have had, whatever any clock says: `exp` less `iat`.
    longest: Duration,
    /// Absent where the reply did not tell the time.
    clock_error_ms: Option<i64>,
}

impl Life {
    /// Measures a token that was asked for when the device's clock read `wall_ms`.
    pub fn measure(jwt: &Jwt, reply: ReplyTime, wall_ms: i64) -> Result<Self, Error> {
        let refuse = |cause: &'static str| Err(ErrorKind::Refused.because(cause));
        let Some(expiry) = seconds(jwt, "exp")? else {
            return refuse("the token has no `exp`: make it expire within an hour");
        };
        let issued = seconds(jwt, "iat")?;
        check_has_life(issued, Some(expiry))?;
        let device = wall_ms as f64 / 1000.0;
        let age = reply.age.unwrap_or(0) as f64;
        let server = reply.server();

        // `iat` was rounded down too, and it is all that guards against a slow clock.
        let least_age = age + 1.0;
        let left = match server {
            Some(server) => {
                // Each header was rounded down to a second.
                let latest = server + if reply.age.is_some() { 2.0 } else { 1.0 };
                expiry - issued.map_or(latest, |issued| latest.max(issued + 1.0))
            }
            None => expiry - issued.map_or(device, |issued| device.max(issued + least_age)),
        };
        // The doubt is a floor, not a threshold, so that no clock error makes every token short-lived.
        let whole_life = issued.map_or(HOUR.as_secs_f64(), |issued| expiry - issued) - least_age;
        let in_doubt = server.is_none() && left < BENEFIT_OF_DOUBT.as_secs_f64();
        let at_most = if in_doubt { whole_life } else { left };

        if at_most <= 0.0 {
            return refuse("the token has already expired: mint a new one, and let no cache keep the reply");
        }
        if at_most > LONGEST_LIFE.as_secs_f64() {
            return refuse(
                "the token lives longer than the hour that Fleet Engine allows: shorten its `exp`",
            );
        }
        let at_most = Duration::from_secs_f64(at_most);
        let whole_life = Duration::from_secs_f64(whole_life.clamp(0.0, LONGEST_LIFE.as_secs_f64()));
        Ok(Self {
            left: if in_doubt { at_most.min(BENEFIT_OF_DOUBT) } else { at_most },
            longest: at_most.max(whole_life),
            clock_error_ms: server.map(|server| ((device - server - 0.5) * 1000.0) as i64),
        })
    }

    /// The life that was left.
    #[cfg(feature = "internals")]
    pub fn left(&self) -> Duration {
        self.left
    }

    pub(crate) fn longest(&self) -> Duration {
        self.longest
    }

    /// How far the device's clock is surely ahead of the server's, if the reply told the time.
    ///
    /// The server may have read its clock at any moment of a request that `took` this long.
    pub fn least_clock_error_ms(&self, took: Duration) -> Option<i64> {
        self.clock_error_ms.map(|at_start| at_start.max(at_start.saturating_add(millis(took)).min(0)))
    }
}

/// Refuses a token that no clock could make good. One that lacks either time passes.
pub(crate) fn check_has_life(issued: Option<f64>, expiry: Option<f64>) -> Result<(), Error> {
    if issued.zip(expiry).is_some_and(|(issued, expiry)| expiry <= issued) {
        return Err(ErrorKind::Refused.because(
            "the token has already expired, since its `exp` is not after its `iat`: set `exp` to `iat` plus 3600",
        ));
    }
    Ok(())
}

/// Whether a reply's own time is past the token's expiry.
pub(crate) fn has_expired(jwt: &Jwt, reply: ReplyTime) -> bool {
    reply.server().zip(seconds(jwt, "exp").ok().flatten()).is_some_and(|(server, expiry)| expiry <= server)
}

/// A time claim, which may be an integer, a fraction or a numeric string.
pub fn seconds(jwt: &Jwt, name: &str) -> Result<Option<f64>, Error> {
    let time = match jwt.claim(name) {
        None => return Ok(None),
        Some(Value::String(text)) => decimal(text),
        Some(other) => other.as_f64(),
    };
    let fault = match time.filter(|time| time.is_finite()) {
        Some(time) if time < MILLISECONDS_FROM => return Ok(Some(time)),
        Some(_) => "is in milliseconds",
        None => "is not a number",
    };
    Err(ErrorKind::Refused.because(format!("the token's `{name}` {fault}: give it in seconds since 1970")))
}

/// A number as a header or a claim may write it. `str::parse::<f64>` would add a table of 10 KB to an app.
pub(crate) fn decimal(text: &str) -> Option<f64> {
    let text = text.trim();
    // JSON allows no leading zero, and HTTP does.
    text.parse::<u64>().map(|whole| whole as f64).or_else(|_| serde_json::from_str(text)).ok()
}

/// A token's schedule, in uptime. For one that had an hour:
///
/// - it is refreshed from a random point between 35 and 45 minutes;
/// - in its last 5 minutes it is expiring soon, and is served only if a new one is slow to come;
/// - in its last 30 seconds it counts as expired, and is not served.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lease {
    refresh_at: Uptime,
    expires_at: Uptime,
    /// The life that it began with, up to an hour. It scales the last two phases.
    span: Duration,
    basis: Basis,
    /// The life that the last dated reply gave the token. It stands for that reply's `Date`, so a replay has the same.
    dated_life: Option<Duration>,
}

impl Lease {
    /// `jitter`, from 0 to 1, spreads a fleet's refreshes.
    pub fn new(started: Uptime, life: Life, jitter: f64) -> Self {
        let (span, is_dated) = (life.left.min(HOUR), life.clock_error_ms.is_some());
        Self {
            refresh_at: started + span.mul_f64((35.0 + 10.0 * jitter) / 60.0),
            expires_at: started + life.left,
            span,
            basis: if is_dated { Basis::Measured } else { Basis::Guessed },
            dated_life: is_dated.then_some(life.left),
        }
    }

    /// The lease of a token that a dated reply has shown to have expired.
    pub fn expired() -> Self {
        Self::new(
            Uptime::BOOT,
            Life { left: Duration::ZERO, longest: Duration::ZERO, clock_error_ms: Some(0) },
            0.0,
        )
    }

    /// The lease of a token that was saved `age` ago, unless no token could have had it. It may have expired.
    ///
    /// If the age is uncertain, so is the expiry, unless that had passed already when the token was saved.
    pub fn restore(stored: Remainder, age: Age, now: Uptime) -> Option<Self> {
        if stored.expires_in > LONGEST_LIFE {
            return None;
        }
        let (refresh_in, basis) = if age.is_certain || stored.expires_in.is_zero() {
            (stored.refresh_in.saturating_sub(age.length), stored.basis)
        } else {
            (Duration::ZERO, Basis::Guessed)
        };
        let expires_at = (now + stored.expires_in).minus(age.length);
        let (span, dated_life) = (stored.span.min(HOUR), stored.dated_life);
        Some(Self { refresh_at: now + refresh_in, expires_at, span, basis, dated_life }.ending_at(expires_at))
    }

    /// The same lease with another expiry.
    pub fn ending_at(mut self, expires_at: Uptime) -> Self {
        self.expires_at = expires_at;
        self.refresh_at = self.refresh_at.min(self.expiring_soon_at());
        self
    }

    /// The lease once a later reply has measured the token again. It keeps its refresh, and the margins of its whole life.
    pub fn measured_again(self, new: Self) -> Self {
        Self { refresh_at: self.refresh_at, span: self.span.max(new.span), ..new }.ending_at(new.expires_at)
    }

    /// For a token that comes when its refresh is already due, because the backend has no better one yet.
    /// Halving the time that is left asks seldom, and is still asking when the token stops being served.
    pub fn put_off_refresh(&mut self, now: Uptime) {
        let pace = (self.span / PACE_FRACTION).max(Duration::from_secs(1));
        if self.refresh_at < now + pace {
            let wait = (self.usable_until().since(now) / 2).max(pace);
            self.refresh_at = (now + wait).min(self.usable_until());
        }
    }

    pub fn remainder(&self, now: Uptime) -> Remainder {
        Remainder {
            refresh_in: self.refresh_at.since(now),
            expires_in: self.left(now),
            span: self.span,
            basis: self.basis,
            dated_life: self.dated_life,
        }
    }

    pub fn freshness(&self, now: Uptime) -> Freshness {
        if !self.usable_at(now) {
            Freshness::Expired
        } else if now >= self.expiring_soon_at() {
            Freshness::ExpiringSoon
        } else if self.refresh_is_due(now) {
            Freshness::RefreshDue
        } else {
            Freshness::Fresh
        }
    }

    /// A token that is expiring soon may not be due, if the backend has just sent it again.
    #[inline]
    pub fn refresh_is_due(&self, now: Uptime) -> bool {
        now >= self.refresh_at
    }

    pub fn usable_at(&self, time: Uptime) -> bool {
        time < self.usable_until()
    }

    /// A measured token always replaces a guessed one.
    pub fn is_better_than(&self, new: &Self) -> bool {
        (self.basis, new.basis) != (Basis::Guessed, Basis::Measured) && self.expires_at > new.expires_at
    }

    pub fn basis(&self) -> Basis {
        self.basis
    }

    pub fn dated_life(&self) -> Option<Duration> {
        self.dated_life
    }

    pub fn refresh_at(&self) -> Uptime {
        self.refresh_at
    }

    pub fn expires_at(&self) -> Uptime {
        self.expires_at
    }

    pub fn left(&self, now: Uptime) -> Duration {
        self.expires_at.since(now)
    }

    fn expiring_soon_at(&self) -> Uptime {
        self.expires_at.minus(self.span / EXPIRING_SOON_FRACTION)
    }

    fn usable_until(&self) -> Uptime {
        self.expires_at.minus(self.span / EXPIRED_FRACTION)
    }
}
