//! Knows the true time and the truth about each token, and holds the broker to its promises: that nothing bad
//! is served, and that nothing good is withheld.
//!
//! It shares no logic with the broker, and sees only what goes in and what comes out. Each excuse that it makes is
//! marked `Limit "…"`, and stands under that name in `docs/security.md`.

mod causes;
mod conduct;
mod custody;
mod holding;
mod login;
mod memory;
mod readings;
mod renewals;
mod scope;
mod trace;
mod traffic;
mod verdict;

use causes::RetryAfter;
use custody::Custody;
pub use custody::Ending;
use fleet_token_broker::ErrorKind;
use login::Word;
use memory::Memory;
pub use readings::Need;
use readings::{Readings, Weight};
use renewals::Renewals;
use scope::{Call, ScopeView};
use trace::Reader;
use traffic::Fate;
use verdict::SPENT;
pub use verdict::{LONGEST_RETRY_AFTER, Verdict, require};

use crate::{
    backend::Truth,
    device::{Device, Mark},
    ledger::{Ledger, User},
    login::Who,
    scopes,
    store::{Job, Written},
    units::Ms,
};

#[derive(Default)]
pub struct Judge {
    /// Who the broker has been told is logged in.
    pub account: Option<&'static str>,
    /// Goes up whenever the stored tokens should be erased.
    pub generation: u32,
    pub closed_at: Option<Ms>,
    pub custody: Custody,
    pub readings: Readings,
    word: Word,
    retry_after: RetryAfter,
    renewals: Renewals,
    memory: Memory,
    reader: Reader,
    /// Whether a token has come since the launch or the last sign-out, so that a record is owed.
    has_news: bool,
    scopes: [ScopeView; scopes::COUNT],
    /// Calls and requests that a sign-out or a close must end in the same step.
    doomed: Vec<u64>,
    launch: u32,
    /// The generation with which this process began.
    launched_in: u32,
    /// Tokens of generations below this are known to have been erased from the store, or were never in it.
    erased_below: u32,
    last_input: Ms,
    /// How long after the earliest moment each refresh began.
    refreshes: Vec<Ms>,
}

/// What the app and the phone do.
impl Judge {
    /// The process dies, and another takes its place.
    pub fn relaunched(&mut self, stored: &mut Written, device: &Device, ledger: &Ledger) -> Verdict {
        if self.custody.should_be_up_to_date(device) {
            self.record_follows_memory(stored, device.now, ledger)?;
        }
        if self.custody.is_settled() && self.has_news {
            stored.known = self.memory.must_be_kept(self.launch, ledger);
        }
        let (erased_below, refreshes) = (self.erased_below, std::mem::take(&mut self.refreshes));
        *self = Self {
            launch: self.launch + 1,
            generation: self.generation,
            launched_in: self.generation,
            erased_below,
            refreshes,
            ..Self::default()
        };
        Ok(())
    }

    fn record_follows_memory(&self, stored: &Written, now: Ms, ledger: &Ledger) -> Verdict {
        self.scopes.iter().enumerate().try_for_each(|(scope, view)| {
            let token = stored
                .tokens
                .iter()
                .map(|(token, _)| *token)
                .find(|token| ledger[*token].fit_for == Some(scope));
            require(token.is_some() || !view.has_token(now), "withheld: a sound store lacks a good token")?;
            let is_rejected = |token| {
                view.rejected.contains(&token)
                    && now + SPENT + ledger[token].misdated_by < ledger[token].seems_to_expire
            };
            require(
                !token.is_some_and(is_rejected),
                "no bad token: an invalidated one is left in a sound store",
            )
        })
    }

    fn user(&self) -> Option<User> {
        self.account.map(|account| User { account, generation: self.generation })
    }

    /// The app has called `sign_in` or `sign_out`.
    pub fn told_by_hand(&mut self, account: Option<&'static str>, device: &Device) {
        self.readings.overruled_by_hand();
        self.word.may_be_cleared();
        if account.is_none() || account != self.account {
            self.change_account(account, device);
        } else {
            self.last_input = device.now;
            self.word.signed_in();
            self.scopes.iter_mut().for_each(ScopeView::signed_in_again);
        }
    }

    /// Reading `id` has given `who`, and the broker has taken its step. It now has the account `brokers`.
    pub fn account_read(&mut self, id: u64, who: Who, brokers: &str, device: &Device) -> Verdict {
        let (weight, prefetches) = self.readings.ended(id, who == Who::Unknown, device);
        if self.closed_at.is_some() {
            return Ok(());
        }
        let read = if let Who::User(name) = who { Some(name) } else { None };
        let is_obeyed = match weight {
            Weight::Binding => true,
            Weight::Doubtful => brokers == read.unwrap_or_default(),
            Weight::Void => false,
        };
        if is_obeyed && read != self.account {
            self.change_account(read, device);
            if read.is_none() {
                self.word.user_became_nobody();
            }
        }
        if is_obeyed && self.readings.may_be_unknown {
            self.readings.may_be_unknown = weight != Weight::Binding;
            self.scopes.iter_mut().for_each(|view| view.traffic.may_be_hinted());
        }
        for scope in prefetches.into_iter().filter(|_| self.account.is_some()) {
            if weight == Weight::Binding { self.scopes[scope].want() } else { self.scopes[scope].may_want() }
        }
        require(
            brokers == self.account.unwrap_or_default(),
            "account: the broker's is not the one that was last read",
        )
    }

    /// The first account of a launch keeps what was invalidated or released before it.
    fn change_account(&mut self, account: Option<&'static str>, device: &Device) {
        if self.account.is_some() {
            self.reader = Reader::default();
        }
        if self.account.is_some() || account.is_none() {
            self.generation += 1;
            self.custody.signed_out(self.generation, device);
            self.has_news = false;
            self.forget(device.now);
        }
        if account.is_some() {
            self.word.signed_in();
        }
        (self.account, self.last_input) = (account, device.now);
    }

    pub fn needs_reading(&mut self, need: Need, device: &Device) {
        self.last_input = device.now;
        self.readings.add(need, device);
    }

    pub fn closing(&mut self, now: Ms) {
        self.closed_at = Some(now);
        self.word.may_be_cleared();
        self.forget(now);
    }

    fn forget(&mut self, now: Ms) {
        self.doomed.extend(std::mem::take(&mut self.scopes).iter().flat_map(ScopeView::tickets));
        (self.renewals, self.last_input) = (Renewals::default(), now);
    }

    fn is_serving(&self) -> bool {
        self.account.is_some() && self.closed_at.is_none()
    }

    pub fn hinted(&mut self, device: &Device) {
        self.last_input = device.now;
        self.scopes.iter_mut().for_each(|view| view.hinted(device));
    }

    pub fn woke(&mut self, device: &Device) {
        self.last_input = device.now;
        self.scopes.iter_mut().for_each(|view| view.traffic.woke(device));
        self.renewals.woke();
    }

    pub fn wanted(&mut self, scope: usize, now: Ms) {
        self.last_input = now;
        if self.is_serving() {
            self.scopes[scope].want();
        }
    }

    pub fn called(&mut self, ticket: u64, scope: usize, began: Mark, now: Ms) {
        self.wanted(scope, now);
        if self.is_serving() {
            self.scopes[scope].calls.push(Call { ticket, began });
        } else {
            self.doomed.push(ticket);
        }
    }

    pub fn is_waiting(&self, ticket: u64, scope: usize) -> bool {
        self.scopes[scope].tickets().any(|waiting| waiting == ticket)
    }

    pub fn last_served(&self, scope: usize) -> Option<usize> {
        self.scopes[scope].served
    }

    pub fn invalidated(&mut self, scope: usize, now: Ms) {
        self.last_input = now;
        self.custody.lacks_a_change |= self.account.is_none();
        self.scopes[scope].invalidated(now);
    }

    /// A release that must wait for a caller or a renewal is left to the ordinary days and to the tests.
    pub fn can_follow_release(&self, scope: usize) -> bool {
        let view = &self.scopes[scope];
        view.calls.is_empty() && !self.renewals.by.is_some_and(|id| view.traffic.has(id))
    }

    pub fn released(&mut self, scope: usize) {
        self.custody.lacks_a_change |= self.account.is_none();
        self.readings.released(scope);
        self.scopes[scope].released();
    }
}

/// What the source and the store answer.
impl Judge {
    pub fn renewed(&mut self, id: u64) {
        self.renewals.ended(id, false);
    }

    pub fn replied(
        &mut self,
        id: u64,
        truth: Truth,
        has_arrived: bool,
        device: &Device,
        ledger: &mut Ledger,
    ) {
        match truth {
            Truth::CallbackFailed(ErrorKind::Unauthorized) => self.word.callback_said_so(id),
            Truth::Token(_) => self.word.may_be_cleared(),
            Truth::Error(_, Some(wait)) => self.retry_after.add(wait, device.now),
            _ => {}
        }
        let scope = self.scopes.iter().position(|view| view.traffic.has(id));
        if let Some(traffic) = scope.filter(|_| !has_arrived).map(|scope| &mut self.scopes[scope].traffic) {
            traffic.refund(traffic.is_live(id) && !matches!(truth, Truth::Disconnected));
        }
        let taken = scope.and_then(|scope| self.scope_replied(scope, id, truth, device, ledger));
        self.has_news |= taken.is_some();
        if matches!(truth, Truth::Token(_) | Truth::Error(ErrorKind::Refused, _)) {
            self.memory.saw(taken);
        }
    }

    /// Whether nobody can tell if the broker still listens for request `id`, which it has cancelled.
    pub fn is_near_its_minute(&self, id: u64, device: &Device) -> bool {
        self.scopes.iter().any(|view| view.traffic.has_expired(id, device))
    }

    /// Gives the token that the broker has been handed, if it must take note of one.
    fn scope_replied(
        &mut self,
        scope: usize,
        id: u64,
        truth: Truth,
        device: &Device,
        ledger: &mut Ledger,
    ) -> Option<usize> {
        let renewal_fault = match truth {
            Truth::CallbackFailed(kind) | Truth::Error(kind @ ErrorKind::Unavailable, _) => Some(kind),
            _ => truth.is_cut_short().then_some(ErrorKind::Unavailable),
        };
        if self.renewals.ended(id, renewal_fault.is_some())
            && let Some(kind) = renewal_fault
        {
            let others = self.scopes.iter_mut().filter(|view| view.met_401() && !view.traffic.has(id));
            others.for_each(|view| view.share_cause(kind, device.now));
        }
        let view = &mut self.scopes[scope];
        let request = view.traffic.end(id).filter(|request| request.fate != Fate::Spare)?;
        let is_the_apps_word =
            matches!(truth, Truth::CallbackFailed(ErrorKind::Unauthorized)) && self.word.may_stand();
        match truth {
            Truth::Token(sent) => {
                self.last_input = device.now;
                if view.delivered(&request, sent, self.launch, device, ledger) {
                    self.word.new_token_came(id);
                }
                return Some(sent.token);
            }
            _ if (request.fate == Fate::Cancelled || request.is_excused) && !is_the_apps_word => {}
            Truth::StaleSession => view.refused(&request, &mut self.renewals, device.now),
            _ => view.request_failed(&request, truth, device),
        }
        None
    }

    pub fn record_read(&mut self, written: &Written, device: &Device, ledger: &mut Ledger) {
        if self.custody.record_is_void || self.account.is_none() {
            return;
        }
        // A broker that is closing serves nothing, but may still save what it has read.
        self.memory.read(written, self.launch, device, ledger);
        if !self.is_serving() {
            return;
        }
        for (token, _) in &written.tokens {
            if let Some(scope) = ledger[*token].fit_for {
                self.scopes[scope].holding.restored(*token, ledger);
            }
        }
    }

    pub fn job_ended(&mut self, job: &Job, erased: bool, succeeded: bool, device: &Device) {
        self.custody.job_ended(job, succeeded, device);
        if erased && succeeded {
            self.erased_below = self.erased_below.max(job.generation);
        }
    }

    /// An erase is retried for as long as it takes, a job that hung may be followed by another, and a release by a save.
    pub fn kept_awake(&mut self, now: Ms) {
        self.last_input = now;
    }

    /// The truth about a record that is written now, with these tokens in it.
    pub fn written(&self, tokens: impl Iterator<Item = usize>, device: &Device, ledger: &Ledger) -> Written {
        Written {
            at: device.now,
            booted_at: device.booted_at,
            clock_error: device.clock_error,
            tokens: tokens.map(|token| (token, ledger[token].measured_in(self.launch))).collect(),
            known: self.memory.must_be_kept(self.launch, ledger),
        }
    }
}
