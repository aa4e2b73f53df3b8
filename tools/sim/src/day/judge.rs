//! What the broker owes an ordinary day. Like the judge of faults, this sees only what goes in and what comes out.

use std::collections::HashMap;

use fleet_token_broker::{Error, ErrorKind, Scope};

use crate::{
    judge::{Verdict, require},
    units::{MINUTE, Ms, SECOND},
};

/// A refusal may be of a session that another scope has replaced since. Five of those end the run.
const MOST_REFUSALS: u32 = 6;
/// A backoff, and the request that was under way when it began.
const AFTERMATH: Ms = MINUTE + 2 * SECOND;

/// What a request's end means for its scope.
#[derive(Clone, Copy)]
pub enum Ending {
    Token,
    /// A failure that will last.
    Lasting,
    /// The backend refuses the session, so the app may be asked to renew it.
    Refusal,
    Transient,
}

/// What a scope has cost since somebody last asked for it.
#[derive(Default)]
struct Cost {
    has_had_its_refresh: bool,
    is_released: bool,
    refusals: u32,
    renewals: u32,
}

#[derive(Default)]
pub struct DayJudge {
    costs: HashMap<Scope, Cost>,
    /// The scope of each call that is waiting.
    calls: HashMap<u64, Scope>,
    /// Whether the app has ever said that the login has ended.
    has_the_apps_word: bool,
    /// Whether the backend has refused a session since the user last logged in.
    is_refused: bool,
    /// Until then a call may fail because the login has ended.
    ended_login_is_felt_until: Ms,
    /// Until then a call may fail because the backend refused every session.
    refusals_are_felt_until: Ms,
    /// Until then a call may fail for an outage.
    outage_is_felt_until: Ms,
}

impl DayJudge {
    pub fn asked(&mut self, scope: &Scope) {
        self.costs.remove(scope);
    }

    pub fn waits(&mut self, ticket: u64, scope: &Scope) {
        self.calls.insert(ticket, scope.clone());
    }

    pub fn released(&mut self, scope: &Scope) {
        self.costs.entry(scope.clone()).or_default().is_released = true;
    }

    /// An app that cannot renew says so whenever it is asked to. That is no excuse if its session was never refused.
    pub fn app_ended_login(&mut self) {
        self.has_the_apps_word = true;
        if self.is_refused {
            self.ended_login_is_felt_until = Ms::MAX;
        }
    }

    /// A sign-in starts afresh, and at once. Without one, the broker finds out when its backoff ends.
    pub fn logged_in(&mut self, is_signed_in: bool, now: Ms) {
        if is_signed_in {
            self.has_the_apps_word = false;
            self.costs.values_mut().for_each(|cost| (cost.refusals, cost.renewals) = (0, 0));
        }
        self.is_refused = false;
        self.ended_login_is_felt_until = if is_signed_in { 0 } else { now + AFTERMATH };
    }

    pub fn backend_refuses_until(&mut self, end: Ms) {
        self.refusals_are_felt_until = end + AFTERMATH;
    }

    pub fn backend_is_down_until(&mut self, end: Ms) {
        self.outage_is_felt_until = end + AFTERMATH;
    }

    pub fn requested(&mut self, scope: &Scope, renew: bool) -> Verdict {
        if self.calls.values().any(|waiting| waiting == scope) {
            return Ok(());
        }
        let cost = self.costs.entry(scope.clone()).or_default();
        cost.renewals += u32::from(renew);
        require(!cost.is_released, "rides: a request for a scope that was released")?;
        let is_cheap = !cost.has_had_its_refresh && cost.refusals < MOST_REFUSALS && cost.renewals <= 1;
        require(is_cheap, "rides: a scope that nobody wants has cost more than one refresh")
    }

    pub fn request_ended(&mut self, scope: &Scope, ending: Ending) {
        let cost = self.costs.entry(scope.clone()).or_default();
        match ending {
            Ending::Token | Ending::Lasting => cost.has_had_its_refresh = true,
            Ending::Refusal => (cost.refusals, self.is_refused) = (cost.refusals + 1, true),
            Ending::Transient => (cost.refusals, cost.renewals) = (0, 0),
        }
    }

    /// `is_open` says whether the backend still gives tokens for a scope.
    pub fn answered(
        &mut self,
        ticket: u64,
        error: Option<&Error>,
        is_open: impl Fn(&Scope) -> bool,
        now: Ms,
    ) -> Verdict {
        let scope = self.calls.remove(&ticket).ok_or("a call was answered twice")?;
        let Some(error) = error else { return Ok(()) };
        if error.login_ended() {
            require(
                now <= self.ended_login_is_felt_until,
                "login: a user who logged in again gets no token",
            )?;
            return self.said_ended(true);
        }
        let is_outage = error.kind() == ErrorKind::Unavailable && now <= self.outage_is_felt_until;
        let is_refusal = error.http_status() == Some(401) && now <= self.refusals_are_felt_until;
        require(is_outage || is_refusal || !is_open(&scope), "withheld: a call failed on an ordinary day")
    }

    pub fn said_ended(&self, has_ended: bool) -> Verdict {
        require(
            !has_ended || self.has_the_apps_word,
            "login: it is said to have ended, without the app's word",
        )
    }
}
