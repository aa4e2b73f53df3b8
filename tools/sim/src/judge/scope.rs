//! One scope, as the judge sees it: what it is owed, and whether it gets that.

use fleet_token_broker::ErrorKind;

use super::{
    causes::{Causes, RetryAfter},
    holding::Holding,
    renewals::Renewals,
    traffic::{Request, Traffic},
    verdict::{EXPIRING_SOON, ROUNDING, SPENT, TIMEOUT, Verdict, require},
};
use crate::{
    backend::{Sent, Truth},
    device::{Device, Mark, SUSPENSION_BLUR},
    ledger::Ledger,
    units::{Ms, SECOND},
};

#[derive(Clone, Copy)]
pub struct Call {
    pub ticket: u64,
    pub began: Mark,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Demand {
    /// Nobody has asked since a new token came, so no request may be made.
    #[default]
    None,
    /// Nobody has asked since a request ended.
    Lapsed,
    Live,
}

#[derive(Default)]
pub struct ScopeView {
    pub holding: Holding,
    pub causes: Causes,
    pub traffic: Traffic,
    pub calls: Vec<Call>,
    pub served: Option<usize>,
    pub rejected: Vec<usize>,
    demand: Demand,
    /// How many renewals the session had been through when it first met a 401.
    stale_at: Option<u32>,
    /// How many of its 401s were for a session that was no longer the current one.
    outdated_401s: u32,
    /// When the last token was delivered.
    delivered_at: Ms,
    requested_at: Ms,
    /// The last token that was delivered.
    delivered: Option<usize>,
    /// Whether the last request failed for a lasting reason, and nobody has asked since.
    rests: bool,
    /// Whether the user has signed in again since the scope's last token or failure. Only the first time excuses
    /// its requests, so that an app that signs in at each renewal cannot loop.
    pub follows_sign_in: bool,
}

impl ScopeView {
    pub fn want(&mut self) {
        (self.demand, self.rests) = (Demand::Live, false);
    }

    /// For a prefetch that may have been given up, with the reading that it waited for.
    pub fn may_want(&mut self) {
        self.rests = false;
        if self.demand == Demand::None {
            self.demand = Demand::Lapsed;
        }
    }

    pub fn signed_in_again(&mut self) {
        self.causes.signed_in();
        self.traffic.signed_in(!std::mem::replace(&mut self.follows_sign_in, true));
    }

    pub fn tickets(&self) -> impl Iterator<Item = u64> {
        self.calls.iter().map(|call| call.ticket)
    }

    pub fn take_call(&mut self, ticket: u64) -> Option<Call> {
        let index = self.calls.iter().position(|call| call.ticket == ticket)?;
        Some(self.calls.swap_remove(index))
    }

    pub fn has_token(&self, now: Ms) -> bool {
        now < self.holding.good_until
    }

    pub fn met_401(&self) -> bool {
        self.stale_at.is_some()
    }

    pub fn hinted(&mut self, device: &Device) {
        if !self.traffic.may_be_at_its_bound(device.now) {
            self.causes.hinted();
        }
        self.traffic.hinted(device);
    }

    pub fn invalidated(&mut self, now: Ms) {
        self.rejected.extend(self.served.take());
        self.holding.invalidated();
        self.causes.invalidated(now);
    }

    /// The scope starts afresh, and its token must not come back from memory or from the record.
    pub fn released(&mut self) {
        self.rejected.extend(self.served);
        *self = Self { rejected: std::mem::take(&mut self.rejected), ..Self::default() };
        self.holding.invalidated();
    }

    /// Gives how long after its earliest moment a refresh has begun.
    pub fn requested(
        &mut self,
        id: u64,
        renew: bool,
        renewals: &Renewals,
        device: &Device,
    ) -> Result<Option<Ms>, &'static str> {
        let (now, refresh) = (device.now, self.holding.refresh.clone());
        require(self.demand != Demand::None, "rate: a request for a scope that nobody has asked for")?;
        let rests = std::mem::take(&mut self.rests) && self.calls.is_empty();
        require(!rests, "rate: a lasting failure was retried, though nobody asked")?;
        require(
            refresh.as_ref().is_none_or(|refresh| now >= refresh.start),
            "rate: a refresh came too early",
        )?;
        require(!renew || self.met_401(), "sessions: a renewal by a scope that met no 401")?;
        self.traffic.start(id, renewals.count + u32::from(renew), device)?;
        let is_first = self.requested_at <= self.delivered_at;
        self.requested_at = now;
        Ok(refresh.filter(|refresh| is_first && refresh.contains(&now)).map(|refresh| now - refresh.start))
    }

    /// Says whether the request had had its whole life.
    pub fn cancelled(&mut self, id: u64, device: &Device) -> Result<bool, &'static str> {
        let expired = self.traffic.has_expired(id, device);
        let is_spare = self.delivered_at == device.now || self.traffic.may_replace(id);
        require(expired || is_spare, "withheld: a request was given up before its minute")?;
        self.traffic.cancel(id, expired);
        if expired {
            self.add_cause(ErrorKind::Unavailable, device.now);
        }
        Ok(expired)
    }

    /// Says whether the broker must be able to serve the token.
    pub fn delivered(
        &mut self,
        request: &Request,
        sent: Sent,
        launch: u32,
        device: &Device,
        ledger: &mut Ledger,
    ) -> bool {
        let (now, suspended) = (device.now, device.suspended_since(request.began));
        let (is_refresh, is_new) = (self.has_token(now), ledger[sent.token].is_new_since(request.began.at));
        let was_served = is_refresh && self.holding.token == Some(sent.token);
        let is_good = self.holding.delivered(sent, request.began, launch, device, ledger);
        let minted = &ledger[sent.token];
        let sent_alive =
            sent.date_error <= 0 && sent.date.is_none_or(|date| date + ROUNDING < minted.expires);
        self.rejected.retain(|token| *token != sent.token);
        self.delivered_at = now;
        if is_good {
            self.causes.clear(is_refresh);
            (self.stale_at, self.outdated_401s) = (None, 0);
        } else if !(suspended && is_new && minted.has_an_hour() && sent_alive) {
            self.add_cause(ErrorKind::Refused, now);
            // One fast `Date` must fail no call that had a good token.
            self.causes.is_transient =
                was_served && sent.date_error > 0 && now + EXPIRING_SOON < minted.seems_to_expire;
        }
        // Invalidations that came before the scope's first token had no token to drop.
        let last = self.delivered.replace(sent.token);
        if last != Some(sent.token) && (is_refresh || last.is_none() || !self.causes.is_storming()) {
            self.traffic.refill();
        }
        self.demand = if self.holding.refresh.is_some() { Demand::None } else { Demand::Lapsed };
        is_good
    }

    /// The backend has refused the session that `request` carried.
    pub fn refused(&mut self, request: &Request, renewals: &mut Renewals, now: Ms) {
        renewals.met_401(request.renewals);
        let was_renewed = request.renewals > *self.stale_at.get_or_insert(request.renewals);
        if !renewals.is_current(request.renewals) {
            // Limit "a session that is renewed again and again".
            self.outdated_401s += 1;
            if self.outdated_401s > 4 {
                self.add_cause(ErrorKind::Unavailable, now);
            }
        } else if was_renewed && request.renewals > renewals.before_last_suspension {
            self.add_cause(ErrorKind::Unauthorized, now);
        }
    }

    /// `request` has failed in any other way.
    pub fn request_failed(&mut self, request: &Request, truth: Truth, device: &Device) {
        if truth.is_cut_short() && device.suspended_since(request.began) {
            return;
        }
        let (kind, is_transient) = match truth {
            Truth::CallbackFailed(kind) => (kind, false),
            Truth::Error(kind, retry_after) => {
                (kind, kind == ErrorKind::Unavailable && retry_after.is_none())
            }
            _ => (ErrorKind::Unavailable, true),
        };
        self.add_cause(kind, device.now);
        self.causes.is_transient = is_transient;
        self.rests = kind != ErrorKind::Unavailable && request.is_alone;
    }

    fn add_cause(&mut self, kind: ErrorKind, now: Ms) {
        self.causes.add(kind, now);
        self.lapse();
    }

    /// For a failure that may be this scope's too: that of a renewal that it waits for.
    pub fn share_cause(&mut self, kind: ErrorKind, now: Ms) {
        self.causes.add_from_outside(kind, now);
        self.lapse();
    }

    fn lapse(&mut self) {
        if self.demand == Demand::Live {
            self.demand = Demand::Lapsed;
        }
    }

    pub fn failed(
        &self,
        call: Call,
        kind: ErrorKind,
        retry_after: RetryAfter,
        store_is_reading: bool,
        device: &Device,
    ) -> Verdict {
        require(!self.has_token(device.now), "withheld: a call failed though a good token had been given")?;
        let must_wait = retry_after.may_be_felt(device.now);
        let explained =
            self.causes.explain(kind, device.now) || (must_wait && kind == ErrorKind::Unavailable);
        if device.seemed_to_run_since(call.began) >= TIMEOUT {
            return require(
                explained || kind == ErrorKind::Unavailable,
                "errors: a timeout was called something else",
            );
        }
        require(explained, "errors: a call failed with a kind that nothing recent calls for")?;
        require(!store_is_reading, "withheld: a call failed while the store was being read")?;
        let deserves_retry = self.causes.in_a_row == 1
            && self.causes.is_transient
            && !must_wait
            && !self.traffic.may_be_at_its_bound(self.causes.last_at);
        require(!deserves_retry, "withheld: one transient fault failed a call")
    }

    pub fn progressed(&self, renewals: &Renewals, may_hold_back: bool, device: &Device) -> Verdict {
        let now = device.now;
        let waiting = !self.calls.is_empty();
        let ample = now + EXPIRING_SOON < self.holding.good_until + SPENT;
        require(!(waiting && ample), "no waiting: a token with five minutes left was withheld")?;
        let waited = self.calls.iter().any(|call| device.ran_since(call.began) > SECOND);
        require(!(waited && self.has_token(now)), "no waiting: a good token was withheld for over a second")?;

        let is_due =
            !self.holding.has_history || self.holding.refresh.as_ref().is_some_and(|it| now >= it.end);
        let needs_token = waiting || (self.demand == Demand::Live && is_due);
        // Limit "a renewal that hangs".
        let awaits_renewal = renewals.by.is_some() && self.met_401();
        let may_rest = self.causes.allow_rest(now) || self.traffic.may_be_at_its_bound(now);
        if !needs_token || may_hold_back || awaits_renewal || may_rest {
            return Ok(());
        }
        self.traffic.is_asking(renewals.by, device)
    }

    pub fn time_passed(&mut self, device: &Device) -> Verdict {
        self.traffic.time_passed(device);
        let overdue = |call: &Call| {
            let limit =
                if device.suspended_since(call.began) { 2 * TIMEOUT + SUSPENSION_BLUR } else { TIMEOUT };
            device.ran_since(call.began) > limit + 1
        };
        require(!self.calls.iter().any(overdue), "no dead end: a call has outlasted its timeout")
    }
}
