//! Working out a scope's [`Plan`], and carrying it out.

use super::{Demand, Entry};
use crate::{
    cache::{
        limiter::hung,
        plan::{Deadline, Plan, WhyFetch, WhyIdle, WhyWait},
        step::{Common, Step},
    },
    freshness::Freshness,
    moment::Uptime,
};

impl Entry {
    /// What the scope does next. Of several reasons to wait, the plan names the one that lasts longest.
    pub fn plan(&self, now: Uptime, common: &Common) -> Plan {
        let remaining = |(until, _): &(Deadline, WhyWait)| until.remaining(now, &common.clock);
        let before_any_request =
            self.waits_before_a_request(common).into_iter().flatten().max_by_key(remaining);
        let earliest_request = now + before_any_request.as_ref().map(remaining).unwrap_or_default();
        if let Some(why) = self.why_idle(earliest_request) {
            return Plan::Idle(why);
        }
        match before_any_request.into_iter().chain(self.in_flight.wait(common)).max_by_key(remaining) {
            Some(wait @ (until, why)) if !remaining(&wait).is_zero() => Plan::Wait { until, why },
            _ if common.limiter.is_full() => Plan::Fail,
            _ => Plan::Fetch(self.why_fetch(now)),
        }
    }

    pub fn carry_out_plan(&mut self, step: &mut Step) {
        match self.plan(step.uptime(), step.common) {
            Plan::Fetch(_) => self.in_flight.start(&self.scope, step),
            Plan::Fail => self.fail(hung(), step.uptime(), step),
            Plan::Idle(_) | Plan::Wait { .. } => {}
        }
    }

    /// When the scope next needs a step: for its plan, or to time out a caller or a request.
    pub fn next_deadline(&self, common: &Common) -> Option<Uptime> {
        let (clock, timeout) = (&common.clock, common.settings.timeout);
        let timeouts = [self.next_caller_deadline(common), self.in_flight.next_expiry(timeout)];
        let timeouts = timeouts.into_iter().flatten().map(|end| clock.next_step(end));
        timeouts.chain(self.plan(clock.uptime(), common).next_step(clock)).min()
    }

    /// What must be over before a request starts, apart from the requests that are under way.
    fn waits_before_a_request(&self, common: &Common) -> [Option<(Deadline, WhyWait)>; 4] {
        let due = match self.in_flight.retry_due() {
            Some(retry) => Some((retry, WhyWait::QuickRetry)),
            None => self.slot.held().map(|held| (held.lease.refresh_at(), WhyWait::NotDue)),
        };
        let store = common.first_read.holds_fetches_until().map(|until| (until, WhyWait::Store));
        let room = common.limiter.full_until(common.settings.timeout).map(|until| (until, WhyWait::NoRoom));
        [due, Some(self.backoff.wait()), store, room]
            .map(|wait| wait.map(|(until, why)| (Deadline::Uptime(until), why)))
    }

    /// None if a token is wanted.
    fn why_idle(&self, earliest_request: Uptime) -> Option<WhyIdle> {
        if !self.waiters.is_empty() || self.in_flight.retry_due().is_some() {
            return None;
        }
        match self.demand {
            Demand::Live => None,
            Demand::Lapsed if self.usable(earliest_request).is_some() => None,
            Demand::Lapsed => Some(WhyIdle::NotAskedSinceRequest),
            Demand::None => Some(WhyIdle::NotAskedSinceToken),
        }
    }

    fn why_fetch(&self, now: Uptime) -> WhyFetch {
        if self.in_flight.needs_renewal() {
            WhyFetch::AfterRefusal
        } else if self.in_flight.is_promising() {
            WhyFetch::Hedge
        } else if self.in_flight.retry_due().is_some() || !self.backoff.is_clean() {
            WhyFetch::Retry
        } else if matches!(self.freshness(now), Freshness::Missing | Freshness::Expired) {
            WhyFetch::NoToken
        } else {
            WhyFetch::Refresh
        }
    }
}
