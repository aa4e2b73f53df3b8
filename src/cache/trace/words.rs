//! The trace's words. Support teams search for these eight, so they must stay: `fetching`, `hedging`, `renewing`,
//! `backing off`, `idle`, `suspended`, `timed out` and `invalidated`.

use std::{
    fmt::{self, Display, Formatter},
    time::Duration,
};

use crate::{
    cache::{
        plan::{Deadline, Plan, WhyFetch, WhyIdle, WhyWait},
        requests::WaitsFor,
        run_clock::RunClock,
        storage::Job,
    },
    values::{error::Error, freshness::Freshness, moment::Uptime},
};

/// What a line says.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::cache) enum Note {
    SignedIn,
    SignedOut(&'static str),
    Closing,
    Closed,
    Hint,
    Suspended(Duration),
    /// With the life that the token has left.
    Freshness(Freshness, Duration),
    Plan(Next),
    Reply {
        status: u16,
        took: Duration,
    },
    NoReply {
        cause: Cause,
        took: Duration,
    },
    /// A token was taken or restored, for the reason that its event gives.
    Token(&'static str),
    RetryAfter,
    Invalidated,
    InvalidatedNothing,
    Released,
    Evicted,
    /// A request has failed for good, or a call has failed without one.
    Failed(Cause),
    /// A caller has waited for this long, while the scope had this plan.
    TimedOut(Duration, Next),
    Renewing,
    Renewed,
    RenewalFailed,
    StoreJobDone(Job, Duration),
    StoreFault(Job, Cause),
}

/// As much of an error as the trace may hold.
#[derive(Clone, Debug, PartialEq)]
pub struct Cause(Box<str>);

impl From<&Error> for Cause {
    fn from(error: &Error) -> Self {
        let separator = if error.summary().is_empty() { "" } else { ", " };
        Self([error.kind().as_str(), separator, error.summary()].concat().into())
    }
}

/// A plan as it is told at one moment, in the trace, the report and a scope's status.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Next {
    /// A wait's deadline is left out, so that the same words make equal lines.
    plan: Plan,
    /// How long a backoff, a quick retry or a refresh is still away.
    remaining: Duration,
    waits_for: WaitsFor,
}

impl Next {
    pub(in crate::cache) fn new(plan: Plan, waits_for: WaitsFor, now: Uptime, clock: &RunClock) -> Self {
        let remaining = match plan {
            Plan::Wait { until: until @ (Deadline::Uptime(_) | Deadline::Unwatched(_)), .. } => {
                until.remaining(now, clock)
            }
            _ => Duration::ZERO,
        };
        Self { plan: plan.without_deadline(), remaining, waits_for }
    }
}

impl Display for Next {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (remaining, other_side) = (Length(self.remaining), self.waits_for.words());
        f.write_str(match self.plan {
            Plan::Idle(WhyIdle::NotAskedSinceToken) => "idle: nobody has asked since the last token came",
            Plan::Idle(WhyIdle::NotAskedSinceRequest) => {
                "idle: nobody has asked since the last request ended"
            }
            Plan::Idle(WhyIdle::NotAskedSinceLastingFailure) => {
                "idle: the failure will last, and nobody has asked since"
            }
            Plan::Wait { why, .. } => match why {
                WhyWait::NotDue => return write!(f, "the refresh is due in {remaining}"),
                WhyWait::QuickRetry => return write!(f, "retrying in {remaining}"),
                WhyWait::Backoff => return write!(f, "backing off for {remaining}"),
                WhyWait::RetryAfter => return write!(f, "backing off for {remaining}, as Retry-After asks"),
                WhyWait::Allowance => {
                    return write!(f, "backing off for {remaining}, after too many requests");
                }
                WhyWait::Reply => return write!(f, "waiting for {other_side}"),
                WhyWait::Renewal => "waiting for the session's renewal",
                WhyWait::Store => "waiting for the store to be read",
                WhyWait::NoRoom => "waiting for room: too many requests are under way",
            },
            Plan::Fetch(WhyFetch::NoToken) => "fetching: there is no token to serve",
            Plan::Fetch(WhyFetch::Refresh) => "fetching: the refresh is due",
            Plan::Fetch(WhyFetch::Retry) => "fetching: the last request failed",
            Plan::Fetch(WhyFetch::AfterRefusal) => "fetching: the backend refused the last session",
            Plan::Fetch(WhyFetch::Hedge) => return write!(f, "hedging: no answer yet from {other_side}"),
            Plan::Replace => "cancelling the younger of two silent requests",
            Plan::Fail => "giving up: the requests that are under way have hung",
        })
    }
}

impl Display for Note {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::SignedIn => f.write_str("signed in"),
            Self::SignedOut(reason) => write!(f, "signed out: {reason}"),
            Self::Closing => f.write_str("closing"),
            Self::Closed => f.write_str("closed"),
            Self::RetryAfter => f.write_str("the backend asks, with Retry-After, to be left alone"),
            Self::Hint => f.write_str("hint: the network may be back"),
            Self::Suspended(length) => write!(f, "suspended for at least {}", Length(*length)),
            Self::Freshness(freshness @ (Freshness::Missing | Freshness::Expired), _) => {
                write!(f, "token {freshness}")
            }
            Self::Freshness(freshness, left) => write!(f, "token {freshness}, {} left", Length(*left)),
            Self::Plan(next) => next.fmt(f),
            Self::Reply { status, took } => write!(f, "HTTP {status} after {}", Length(*took)),
            Self::NoReply { cause, took } => write!(f, "no reply after {}: {cause}", Length(*took)),
            Self::Token(reason) => write!(f, "got a token: {reason}"),
            Self::Invalidated => f.write_str("invalidated by the app"),
            Self::InvalidatedNothing => f.write_str("invalidated by the app, but no such token is in memory"),
            Self::Released => f.write_str("released by the app"),
            Self::Evicted => f.write_str("evicted: there are too many scopes in memory"),
            Self::Failed(cause) => write!(f, "failed: {cause}"),
            Self::TimedOut(after, next) => {
                write!(f, "unavailable: a call timed out after {}, {next}", Length(*after))
            }
            Self::Renewing => f.write_str("renewing the session"),
            Self::Renewed => f.write_str("the renewal is over"),
            Self::RenewalFailed => {
                f.write_str("the renewal failed, so requests go with the session as it is")
            }
            Self::StoreJobDone(job, took) => write!(f, "the store's {job} took {}", Length(*took)),
            Self::StoreFault(job, cause) => write!(f, "the store's {job} failed: {cause}"),
        }
    }
}

impl Display for Cause {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Display for Job {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Load => "read",
            Self::Save => "save",
            Self::Erase => "erase",
        })
    }
}

/// A length of time, to two or three figures.
pub struct Length(pub Duration);

impl Display for Length {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.0.as_secs() {
            seconds @ ..10 => write!(f, "{seconds}.{} s", self.0.subsec_millis() / 100),
            seconds @ ..60 => write!(f, "{seconds} s"),
            seconds @ ..3600 => write!(f, "{}m {:02}s", seconds / 60, seconds % 60),
            seconds => write!(f, "{}h {:02}m", seconds / 3600, seconds / 60 % 60),
        }
    }
}

/// The time of day in UTC, of a moment in milliseconds since 1970.
pub struct TimeOfDay(pub i64);

impl Display for TimeOfDay {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let seconds = self.0.rem_euclid(86_400_000) / 1000;
        write!(f, "{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
    }
}
