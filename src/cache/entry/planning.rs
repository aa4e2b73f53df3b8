//! Working out a scope's [`Plan`]. Nothing here changes anything.

use super::state::{Asked, Entry};
use crate::{
    cache::{
        plan::{Deadline, Plan, WhyFetch, WhyIdle, WhyWait},
        requests::WaitsFor,
        step::Common,
        trace::Next,
    },
    values::{event::ScopeStatus, freshness::Freshness, moment::Uptime},
};

impl Entry {
    /// What the scope does next. Of several reasons to wait, the plan names the one that lasts longest.
    pub fn plan(&self, now: Uptime, common: &Common) -> Plan {
        let remaining = |(until, _): &(Deadline, WhyWait)| until.remaining(now, &common.clock);
        if let Some(why) = self.why_idle(now, common) {
            return match self.backoff_end(common) {
                (end, why) if now < end => Plan::Wait { until: Deadline::Unwatched(end), why },
                _ => Plan::Idle(why),
            };
        }
        let (not_before, why) = self.earliest_request(common);
        let waits = [Some((Deadline::Uptime(not_before), why)), self.wait_for_requests(common)];
        match waits.into_iter().flatten().max_by_key(remaining) {
            Some(wait @ (until, why)) if !remaining(&wait).is_zero() => Plan::Wait { until, why },
            _ if self.requests.is_full() => Plan::Replace,
            _ if common.limiter.is_full() => self.plan_without_room(common),
            _ => Plan::Fetch(self.why_fetch(now)),
        }
    }

    /// When the scope next needs a step: for its plan, to time out a caller or a request, or to leave.
    pub fn next_deadline(&self, common: &Common) -> Option<Uptime> {
        let (clock, settings) = (&common.clock, &common.settings);
        let has_token = self.usable(clock.uptime()).is_some();
        let caller = self.callers.first().map(|first| first.deadline(has_token, settings.timeout));
        let timeouts = [caller, self.requests.next_expiry(settings.request_life())];
        let timeouts = timeouts.into_iter().flatten().map(|end| clock.next_step(end));
        let leaves_at = self.leaves_at.filter(|_| !self.is_busy());
        timeouts.chain(leaves_at).chain(self.plan(clock.uptime(), common).next_step(clock)).min()
    }

    pub fn status(&self, now: Uptime, common: &Common) -> ScopeStatus {
        let remainder = self.usable(now).map(|held| held.lease.remainder(now));
        let retry_in = self.backoff_end(common).0.since(now);
        ScopeStatus {
            scope: self.scope.clone(),
            freshness: self.freshness(now),
            next: self.describe(self.plan(now, common), now, common).to_string(),
            expires_in: remainder.map(|left| left.expires_in),
            refresh_in: remainder.map(|left| left.refresh_in),
            fetching: self.is_fetching(),
            retry_in: Some(retry_in).filter(|wait| !wait.is_zero()),
            last_error: self.backoff.last_error().map(|error| error.clone().with_retry_after(retry_in)),
            clock_error_ms: self.clock_error_ms,
        }
    }

    /// A plan of this scope's, in words.
    pub(super) fn describe(&self, plan: Plan, now: Uptime, common: &Common) -> Next {
        Next::new(plan, self.waits_for(common), now, &common.clock)
    }

    /// Whose turn it is in the scope's request. A reading of the account holds up every request while it lasts.
    pub(super) fn waits_for(&self, common: &Common) -> WaitsFor {
        if common.readings.any_waiter() {
            return WaitsFor::Account;
        }
        self.requests.waits_for().unwrap_or(common.settings.first_waits_for)
    }

    /// Until when the backend is left alone, and whether that is its own wish or the scope's backoff.
    pub(super) fn backoff_end(&self, common: &Common) -> (Uptime, WhyWait) {
        later((common.retry_after.until(), WhyWait::RetryAfter), self.backoff.wait())
    }

    /// The earliest moment for the next request, whatever requests are under way, and what sets it.
    pub(super) fn earliest_request(&self, common: &Common) -> (Uptime, WhyWait) {
        let due = match (self.retries.due, self.slot.held()) {
            (Some(retry), _) => (retry, WhyWait::QuickRetry),
            (None, Some(held)) => (held.lease.refresh_at(), WhyWait::NotDue),
            (None, None) => (Uptime::BOOT, WhyWait::NotDue),
        };
        let store = (common.first_read.holds_fetches_until(), WhyWait::Store);
        let allowance = (self.backoff.allowance.has_room_at(1), WhyWait::Allowance);
        later(later(due, self.backoff_end(common)), later(allowance, store))
    }

    /// None if a token is wanted.
    fn why_idle(&self, now: Uptime, common: &Common) -> Option<WhyIdle> {
        if !self.callers.is_empty() || self.retries.due.is_some() {
            return None;
        }
        match self.asked {
            Asked::Lately => None,
            Asked::NotSinceRequest if self.usable(self.earliest_request(common).0.max(now)).is_some() => None,
            Asked::NotSinceRequest => Some(WhyIdle::NotAskedSinceRequest),
            Asked::NotSinceLastingFailure => Some(WhyIdle::NotAskedSinceLastingFailure),
            Asked::NotSinceToken => Some(WhyIdle::NotAskedSinceToken),
        }
    }

    fn wait_for_requests(&self, common: &Common) -> Option<(Deadline, WhyWait)> {
        if self.retry_follows_refusal() && common.session.renewer().is_some() {
            return Some((Deadline::Input, WhyWait::Renewal));
        }
        let timeout = self.backoff.allows_hedge().then_some(common.settings.timeout);
        self.requests.wait_until(timeout, common.session.renewer()).map(|until| (until, WhyWait::Reply))
    }

    /// The plan of a scope that would start a request if there were room for one.
    fn plan_without_room(&self, common: &Common) -> Plan {
        let hung_at = common.limiter.hung_at(common.settings.request_life());
        if self.requests.any_awaited() {
            Plan::Wait { until: Deadline::Input, why: WhyWait::Reply }
        } else if common.clock.now() < hung_at {
            Plan::Wait { until: Deadline::RunTime(hung_at), why: WhyWait::NoRoom }
        } else {
            Plan::Fail
        }
    }

    fn why_fetch(&self, now: Uptime) -> WhyFetch {
        if self.requests.any_awaited() {
            WhyFetch::Hedge
        } else if self.retry_follows_refusal() {
            WhyFetch::AfterRefusal
        } else if self.retries.due.is_some() || !self.backoff.is_clean() {
            WhyFetch::Retry
        } else if matches!(self.freshness(now), Freshness::Missing | Freshness::Expired) {
            WhyFetch::NoToken
        } else {
            WhyFetch::Refresh
        }
    }

    fn retry_follows_refusal(&self) -> bool {
        self.retries.due.is_some() && self.refusals.any()
    }
}

/// The wait that ends later, or the first if they end together.
fn later(first: (Uptime, WhyWait), second: (Uptime, WhyWait)) -> (Uptime, WhyWait) {
    if second.0 > first.0 { second } else { first }
}
