//! The state machine: `(state, input, now) -> actions`.
//!
//! It reads no clock, draws no random number and does no I/O, so a day of driving is a test of
//! milliseconds. A step takes its input first and then does whatever is due, so a reply that is in hand
//! beats a deadline, a sign-out beats a waiting caller, and timers are only hints.

mod backoff;
mod entry;
mod held;
mod in_flight;
mod limiter;
mod plan;
mod protocol;
mod replay_guard;
mod request;
mod run_clock;
mod session;
mod step;
mod storage;
mod table;
mod waiter;

use std::{borrow::Cow, sync::Arc, time::Duration};

use entry::FetchEffect;
pub use protocol::*;
use replay_guard::KnownLife;
use run_clock::RunTime;
use session::Session;
use step::{Common, Step};
use storage::Storage;
use table::Table;
use waiter::Waiter;

use crate::{
    error::{Error, ErrorKind},
    event::{Event, EventKind, ScopeStatus},
    lease::{LONGEST_LIFE, Lease},
    moment::{Now, Uptime},
    outcome::{Failure, Grant},
    record::Found,
    scope::Scope,
    token::{Secret, Token},
};

/// Everything that a broker knows.
#[derive(Debug)]
pub struct Cache {
    common: Common,
    state: State,
}

#[derive(Debug)]
struct State {
    account: Option<Arc<str>>,
    /// Emptied at each change of account, which leaves older fetches nowhere to land.
    table: Table,
    storage: Storage,
    stage: Stage,
}

#[derive(Debug)]
enum Stage {
    Open,
    /// The store is getting its last chance.
    Closing {
        tickets: Vec<Ticket>,
        deadline: RunTime,
    },
    /// Closed, with an erase still owed. By the uptime `until`, every token in the record has expired.
    Erasing {
        until: Uptime,
    },
    Stopped,
}

impl Cache {
    /// A cache with nobody signed in.
    pub fn new(settings: Settings) -> Self {
        let storage = Storage::new(settings.stores);
        let state = State { account: None, table: Table::default(), storage, stage: Stage::Open };
        Self { common: Common { settings, ..Common::default() }, state }
    }

    /// The token, where [`Input::Ask`] would only hand it out. Otherwise the caller must take that step.
    #[inline]
    pub fn hit(&self, scope: &Scope, uptime: Uptime) -> Option<Token> {
        let entry = self.state.table.find(scope, &self.common.settings)?;
        Some(entry.hit(scope.task_id(), uptime)?.serve(uptime))
    }

    /// The token for a caller that was answered with one, and has only now come to collect it.
    pub fn held(&self, scope: &Scope, uptime: Uptime) -> Option<Token> {
        let held = self.state.table.find(scope, &self.common.settings)?.usable(uptime)?;
        held.covers(scope.task_id()).then(|| held.serve(uptime))
    }

    /// Says that the app ran for this much of the time since the last step, as a test's clock can.
    pub fn ran_for(&mut self, time: Duration) {
        self.common.clock.vouch_for(time);
    }

    /// Takes one input. `jitter` is a random number from 0 to 1.
    pub fn step(&mut self, input: Input, now: Now, jitter: f64) -> Vec<Action> {
        let Self { common, state } = self;
        if let Some(suspension) = common.clock.reach(now.uptime) {
            state
                .table
                .entries
                .values_mut()
                .for_each(|entry| entry.resume(suspension, common.settings.timeout));
            common.session.resume();
        }
        let mut step = Step { now, jitter, common, actions: Vec::new() };
        state.handle_input(input, &mut step);
        state.run_due_work(&mut step);
        step.actions
    }

    /// The uptime at which an [`Input::Tick`] is next needed. None while the broker is idle.
    pub fn next_deadline(&self) -> Option<Uptime> {
        let Self { common, state: State { table, storage, stage, .. } } = self;
        let closing = match stage {
            Stage::Open => None,
            Stage::Closing { deadline, .. } => Some(common.clock.next_step(*deadline)),
            Stage::Erasing { until } => Some(*until),
            Stage::Stopped => return None,
        };
        let store = storage.next_deadline(&common.clock, |time| table.has_token_at(time));
        let scopes = table.entries.values().filter_map(|entry| entry.next_deadline(common));
        scopes.chain(store).chain(closing).min()
    }

    /// Every scope in memory, the most recently used first.
    pub fn status(&self, uptime: Uptime) -> Vec<ScopeStatus> {
        self.state.table.by_recency().map(|entry| entry.status(uptime)).collect()
    }
}

impl State {
    fn handle_input(&mut self, input: Input, step: &mut Step) {
        let now = step.uptime();
        match input {
            Input::Ask(ticket, scope) => match self.servable(&scope, step) {
                Ok(key) => self.table.entry(&key, step).ask(Waiter::new(ticket, &scope, step), now),
                Err(error) => step.act(Action::Answer(ticket, Err(error))),
            },
            Input::Prefetch(scope) => match self.servable(&scope, step) {
                Ok(key) => self.table.entry(&key, step).want(now),
                Err(error) => {
                    step.emit(Event::fault(EventKind::Failed, Some(&scope), &error, Duration::ZERO))
                }
            },
            Input::InvalidateToken(token) => {
                for entry in self.table.entries.values_mut().filter(|entry| entry.holds(&token)) {
                    entry.invalidate(step);
                    self.storage.tokens_changed();
                }
                if self.storage.is_unread() {
                    self.table.remember_rejection(token);
                }
            }
            Input::InvalidateScope(scope) => self.invalidate_scope(&scope, step),
            Input::Hint => {
                self.table.entries.values_mut().for_each(|entry| entry.hint(step));
                self.storage.retry_now();
            }
            Input::SignIn(ticket, account) => {
                let result = self.open().and_then(|()| self.sign_in(account, step));
                step.act(Action::Done(ticket, result));
            }
            Input::SignOut(ticket) => match self.open() {
                Ok(()) => {
                    self.forget("the app signed out", step);
                    self.storage.report_erase_to(ticket, step);
                }
                Err(error) => step.act(Action::Done(ticket, Err(error))),
            },
            Input::Close(ticket) => self.close(ticket, step),
            Input::Renewed(id) => step.common.session.renewal_over(id),
            Input::Fetched(id, outcome) => self.fetched(id, outcome, step),
            Input::Loaded(result) => self.loaded(result, step),
            Input::Wrote(result) => self.storage.wrote(result.as_ref().copied(), step),
            Input::Tick => {}
        }
    }

    fn run_due_work(&mut self, step: &mut Step) {
        if matches!(self.stage, Stage::Stopped) {
            return;
        }
        self.table.entries.values_mut().for_each(|entry| entry.expire_requests(step));
        self.table.reroute(step);
        let now = step.now;
        self.storage.run_due_work(self.account.as_ref(), || self.table.record(now), step);
        step.common.first_read = self.storage.first_read(step.settings().timeout);
        for entry in self.table.entries.values_mut() {
            entry.carry_out_plan(step);
            entry.answer_callers(step);
        }
        self.finish_closing(step);
    }

    fn finish_closing(&mut self, step: &mut Step) {
        if let Stage::Closing { tickets, deadline } = &self.stage
            && (!self.storage.is_running() || *deadline <= step.run_time())
        {
            let result = self.storage.erase_result();
            tickets.iter().for_each(|ticket| step.act(Action::Done(*ticket, result.clone())));
            step.act(Action::Closed);
            (self.account, self.table) = (None, Table::default());
            self.stage = Stage::Erasing { until: step.uptime() + LONGEST_LIFE };
        }
        if let Stage::Erasing { until } = self.stage
            && (!self.storage.owes_erase() || until <= step.uptime())
        {
            step.act(Action::Stop);
            self.stage = Stage::Stopped;
        }
    }

    fn open(&self) -> Result<(), Error> {
        if matches!(self.stage, Stage::Open) { Ok(()) } else { Err(closed()) }
    }

    fn servable<'a>(&self, scope: &'a Scope, step: &Step) -> Result<Cow<'a, Scope>, Error> {
        self.open()?;
        let key = self.table.key(scope, step.settings())?;
        self.account.as_ref().map(|_| key).ok_or_else(|| {
            ErrorKind::SignedOut.because("nobody is signed in: call sign_in (signIn) at every launch")
        })
    }

    fn invalidate_scope(&mut self, scope: &Scope, step: &mut Step) {
        let Ok(key) = self.servable(scope, step) else { return };
        // While the record is unread, an entry is made so that the token does not come back from it.
        if self.storage.is_unread() || self.table.entries.contains_key(&key) {
            let entry = self.table.entry(&key, step);
            if entry.is_blank() || entry.usable(step.uptime()).is_some() {
                self.storage.tokens_changed();
            }
            entry.invalidate(step);
        }
    }

    fn sign_in(&mut self, account: Arc<str>, step: &mut Step) -> Result<(), Error> {
        if account.is_empty() {
            return Err(
                ErrorKind::Invalid.because("the account is empty: name the user whose tokens these are")
            );
        }
        if self.account.as_ref().is_some_and(|current| *current != account) {
            self.forget("another account signed in", step);
        }
        self.account = Some(account);
        Ok(())
    }

    fn forget(&mut self, reason: &str, step: &mut Step) {
        let error = ErrorKind::SignedOut.because(format!("{reason} while the token was being fetched"));
        std::mem::take(&mut self.table).entries.values_mut().for_each(|entry| entry.abandon(&error, step));
        step.common.session = Session::default();
        self.storage.erase();
        if self.account.take().is_some() {
            step.emit(Event::new(EventKind::SignedOut, None, reason, Duration::ZERO));
        }
    }

    fn close(&mut self, ticket: Ticket, step: &mut Step) {
        match &mut self.stage {
            Stage::Closing { tickets, .. } => tickets.push(ticket),
            Stage::Open | Stage::Erasing { .. } => {
                self.table.entries.values_mut().for_each(|entry| entry.abandon(&closed(), step));
                self.storage.retry_now();
                self.stage = Stage::Closing { tickets: vec![ticket], deadline: step.deadline() };
            }
            Stage::Stopped => step.act(Action::Done(ticket, self.storage.erase_result())),
        }
    }

    fn fetched(&mut self, id: FetchId, outcome: Result<Grant, Failure>, step: &mut Step) {
        step.common.limiter.ended();
        // A source that has not said so is taken to have renewed the session, unless it could not get through.
        let session = &mut step.common.session;
        let is_transient = outcome.as_ref().is_err_and(|failure| failure.error.is_transient());
        let renewal_failed = is_transient && session.renewer() == Some(id);
        if is_transient {
            session.renewal_interrupted(id)
        } else {
            session.renewal_over(id)
        }
        if let Err(Failure { expired: Some(token), .. }) = &outcome {
            self.note_expired(token, step);
        }

        let Some(entry) = self.table.entries.values_mut().find(|entry| entry.awaits(id)) else { return };
        match entry.handle_fetch_result(id, outcome, step) {
            FetchEffect::Token => self.storage.tokens_changed(),
            FetchEffect::Failed(failure) if renewal_failed => {
                self.table.entries.values_mut().for_each(|entry| entry.renewal_failed(&failure, step));
            }
            FetchEffect::Failed(_) | FetchEffect::Nothing => {}
        }
    }

    /// It may be one that is held, on a guess or on the word of a replay.
    fn note_expired(&mut self, token: &Secret, step: &mut Step) {
        let life = KnownLife::in_reply(Lease::expired(), Duration::ZERO, step.uptime());
        if self.table.correct(token, step.common.replay_guard.note(token, life).lease) {
            self.storage.tokens_changed();
        }
    }

    fn loaded(&mut self, result: Result<Found, Error>, step: &mut Step) {
        let Some(took) = self.storage.loaded(result.as_ref().map(|_| ()), step) else { return };
        match result {
            Ok(Found::Record(record)) => self.table.restore(record, took, step),
            Ok(Found::OtherAccount) => {
                self.storage.erase();
                if self.table.has_token_at(step.uptime()) {
                    self.storage.tokens_changed();
                }
            }
            Ok(Found::Unreadable(cause)) => {
                let error = ErrorKind::Storage.because(cause);
                step.emit(Event::fault(EventKind::StoreFault, None, &error, took));
            }
            Ok(Found::Nothing) | Err(_) => {}
        }
        if !std::mem::take(&mut self.table.rejected).is_empty() {
            self.storage.tokens_changed();
        }
    }
}

fn closed() -> Error {
    ErrorKind::Invalid.because("the broker is closed")
}
