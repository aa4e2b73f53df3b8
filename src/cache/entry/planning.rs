//! Working out a scope's [`Plan`], and carrying it out.

use super::{Demand, Entry};
use crate::{
    cache::{
        limiter::hung,
        plan::{Deadline, Plan, WhyFetch, WhyIdle, WhyWait},
        request::ActiveRequest,
        step::{Common, Step},
    },
    freshness::Freshness,
    moment::Uptime,
};

impl Entry {
    /// What the scope does next. Of several reasons to wait, the plan names the one that lasts longest.
    pub fn plan(&self, now: Uptime, common: &Common) -> Plan {
        let remaining = |(until, _): &(Deadline, WhyWait)| until.remaining(now, &common.clock);
        let (not_before, why) = self.earliest_request(common);
        if let Some(why) = self.why_idle(not_before.max(now)) {
            return match self.backoff.wait() {
                (end, why) if now < end => Plan::Wait { until: Deadline::Unwatched(end), why },
                _ => Plan::Idle(why),
            };
        }
        if common.account.is_pending() {
            return Plan::Wait { until: Deadline::Input, why: WhyWait::Login };
        }
        let waits = [Some((Deadline::Uptime(not_before), why)), self.wait_for_requests(common)];
        match waits.into_iter().flatten().max_by_key(remaining) {
            Some(wait @ (until, why)) if !remaining(&wait).is_zero() => Plan::Wait { until, why },
            _ if self.in_flight.is_full() => Plan::Replace,
            _ if common.limiter.is_full() => self.plan_without_room(common),
            _ => Plan::Fetch(self.why_fetch(now)),
        }
    }

    /// Carries out `plan`, which is what [`Self::plan`] has just given.
    pub fn carry_out(&mut self, plan: Plan, step: &mut Step) {
        self.trace_freshness(step);
        self.trace_plan(plan, step);
        match plan {
            Plan::Fetch(_) => self.start_request(step),
            Plan::Replace => self.in_flight.cancel_younger(step),
            Plan::Fail => self.fail(hung(), step.uptime(), step),
            Plan::Idle(_) | Plan::Wait { .. } => {}
        }
    }

    /// When the scope next needs a step: for its plan, or to time out a caller or a request.
    pub fn next_deadline(&self, common: &Common) -> Option<Uptime> {
        let clock = &common.clock;
        let timeouts = [self.next_caller_deadline(common), self.in_flight.next_expiry(common)];
        let timeouts = timeouts.into_iter().flatten().map(|end| clock.next_step(end));
        timeouts.chain(self.plan(clock.uptime(), common).next_step(clock)).min()
    }

    /// The earliest moment for the next request, whatever requests are under way, and what sets it.
    fn earliest_request(&self, common: &Common) -> (Uptime, WhyWait) {
        let due = match (self.retries.due, self.slot.held()) {
            (Some(retry), _) => (retry, WhyWait::QuickRetry),
            (None, Some(held)) => (held.lease.refresh_at(), WhyWait::NotDue),
            (None, None) => (Uptime::BOOT, WhyWait::NotDue),
        };
        let store = (common.first_read.holds_fetches_until(), WhyWait::Store);
        [self.backoff.wait(), store].into_iter().fold(due, |a, b| if b.0 > a.0 { b } else { a })
    }

    /// None if a token is wanted.
    fn why_idle(&self, earliest_request: Uptime) -> Option<WhyIdle> {
        if !self.waiters.is_empty() || self.retries.due.is_some() {
            return None;
        }
        match self.demand {
            Demand::Live => None,
            Demand::Lapsed if self.usable(earliest_request).is_some() => None,
            Demand::Lapsed => Some(WhyIdle::NotAskedSinceRequest),
            Demand::None => Some(WhyIdle::NotAskedSinceToken),
        }
    }

    fn wait_for_requests(&self, common: &Common) -> Option<(Deadline, WhyWait)> {
        if self.retries.follows_refusal() && common.session.renewer().is_some() {
            return Some((Deadline::Input, WhyWait::Renewal));
        }
        self.in_flight.patience(common).map(|until| (until, WhyWait::Reply))
    }

    /// The plan of a scope that would start a request if there were room for one.
    fn plan_without_room(&self, common: &Common) -> Plan {
        let hung_at = common.limiter.hung_at(&common.settings);
        if self.in_flight.is_promising() {
            Plan::Wait { until: Deadline::Input, why: WhyWait::Reply }
        } else if common.clock.now() < hung_at {
            Plan::Wait { until: Deadline::RunTime(hung_at), why: WhyWait::NoRoom }
        } else {
            Plan::Fail
        }
    }

    fn why_fetch(&self, now: Uptime) -> WhyFetch {
        if self.in_flight.is_promising() {
            WhyFetch::Hedge
        } else if self.retries.follows_refusal() {
            WhyFetch::AfterRefusal
        } else if self.retries.due.is_some() || !self.backoff.is_clean() {
            WhyFetch::Retry
        } else if matches!(self.freshness(now), Freshness::Missing | Freshness::Expired) {
            WhyFetch::NoToken
        } else {
            WhyFetch::Refresh
        }
    }

    fn start_request(&mut self, step: &mut Step) {
        if self.retries.due.take().is_none() && !self.in_flight.is_promising() {
            self.fetch_began = step.uptime();
        }
        // Only a scope that was refused renews the session, so a renewal that fails costs the others nothing.
        let session = &step.common.session;
        let renew = session.is_stale() && self.retries.was_refused(session);
        self.in_flight.add(ActiveRequest::start(&self.scope, renew, step));
    }
}
