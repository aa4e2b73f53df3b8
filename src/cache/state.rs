//! What one step does: it handles its input, and then runs whatever is due.

use std::{borrow::Cow, sync::Arc, time::Duration};

use super::{
    contents::Contents,
    known_life::KnownLife,
    plan::{Plan, WhyFetch},
    protocol::{Action, FetchId, Input, Ticket},
    restore::restore,
    run_clock::RunTime,
    session::Session,
    step::{Common, Step},
    storage::Storage,
    table::{MAX_SCOPES, Table},
    waiter::Waiter,
};
use crate::{
    error::{Error, ErrorKind},
    event::{Event, EventKind},
    lease::{LONGEST_LIFE, Lease},
    moment::Uptime,
    outcome::{Failure, Grant},
    record::Found,
    scope::Scope,
    token::Secret,
};

#[derive(Debug)]
pub(super) struct State {
    account: Option<Arc<str>>,
    /// It is emptied at each change of account, so a request of the last account's finds no scope to answer.
    pub table: Table,
    storage: Storage,
    /// Tokens that were invalidated before the record could be read.
    rejected: Vec<Secret>,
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

impl State {
    pub fn new(has_store: bool) -> Self {
        Self {
            account: None,
            table: Table::default(),
            storage: Storage::new(has_store),
            rejected: Vec::new(),
            stage: Stage::Open,
        }
    }

    /// When a step is next needed. None while the broker is idle.
    pub fn next_deadline(&self, common: &Common) -> Option<Uptime> {
        let closing = match &self.stage {
            Stage::Open => None,
            Stage::Closing { deadline, .. } => Some(common.clock.next_step(*deadline)),
            Stage::Erasing { until } => Some(*until),
            Stage::Stopped => return None,
        };
        let store = self.storage.next_deadline(&common.clock);
        let scopes = self.table.entries.values().filter_map(|entry| entry.next_deadline(common));
        scopes.chain(store).chain(closing).min()
    }

    pub fn step(&mut self, input: Input, step: &mut Step) {
        // Cached calls can change which tokens belong in the record at any moment. If a save's own steps looked
        // at memory, one save could follow another for ever.
        let is_stores_own_step =
            self.storage.running_job().is_some() && matches!(input, Input::Tick | Input::Wrote(_));
        self.handle_input(input, step);
        if !is_stores_own_step {
            self.storage.follow(&self.table, step.common);
        }
        self.run_due_work(step);
    }

    fn handle_input(&mut self, input: Input, step: &mut Step) {
        let now = step.uptime();
        match input {
            Input::Ask(ticket, scope) => match self.servable(&scope, step) {
                Ok(key) => {
                    let entry = self.table.entry(&key, step);
                    entry.ask(Waiter::new(ticket, &scope, step), now);
                    if entry.usable(now).is_none() {
                        self.storage.caller_needs_token(now);
                    }
                }
                Err(error) => step.act(Action::Answer(ticket, Err(error))),
            },
            Input::Prefetch(scope) => match self.servable(&scope, step) {
                Ok(key) => self.table.entry(&key, step).want(now),
                Err(error) => {
                    step.emit(Event::fault(EventKind::Failed, Some(&scope), &error, Duration::ZERO))
                }
            },
            Input::InvalidateToken(token) => self.invalidate_token(token, step),
            Input::InvalidateScope(scope) => self.invalidate_scope(&scope, step),
            Input::Hint => {
                self.table.hint(step);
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
            Input::Renewed(id) if step.common.session.renewer() == Some(id) => {
                step.common.session.finish_renewal()
            }
            Input::Fetched(id, outcome) => self.handle_fetch_result(id, outcome, step),
            Input::Loaded(result) => self.handle_load_result(result, step),
            Input::Wrote(result) => {
                self.storage.finish_job(result.as_ref().copied(), step);
            }
            Input::Renewed(_) | Input::Tick => {}
        }
    }

    fn run_due_work(&mut self, step: &mut Step) {
        if matches!(self.stage, Stage::Stopped) {
            return;
        }
        self.table.entries.values_mut().for_each(|entry| entry.expire_requests(step));
        self.table.reroute(step);
        self.storage.run_due_work(self.account.as_ref(), &self.table, step);
        step.common.first_read = self.storage.first_read(step.settings().timeout);
        self.carry_out_plans(step);
        self.table.entries.values_mut().for_each(|entry| entry.answer_callers(step));
        self.finish_closing(step);
    }

    /// Hedges go last, so that they take no room from a scope that has no request yet.
    fn carry_out_plans(&mut self, step: &mut Step) {
        let mut hedges = Vec::new();
        for entry in self.table.entries.values_mut() {
            match entry.plan(step.uptime(), step.common) {
                Plan::Fetch(WhyFetch::Hedge) => hedges.push(entry),
                plan => entry.carry_out(plan, step),
            }
        }
        for entry in hedges {
            entry.carry_out(entry.plan(step.uptime(), step.common), step);
        }
    }

    fn finish_closing(&mut self, step: &mut Step) {
        if let Stage::Closing { tickets, deadline } = &self.stage
            && (self.storage.running_job().is_none() || *deadline <= step.run_time())
        {
            let result = self.storage.close_result();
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

    fn invalidate_token(&mut self, token: Secret, step: &mut Step) {
        for entry in self.table.entries.values_mut().filter(|entry| entry.holds(&token)) {
            entry.invalidate(step);
        }
        if self.storage.is_unread() && self.rejected.len() < MAX_SCOPES && !self.rejected.contains(&token) {
            self.rejected.push(token);
            self.storage.keep_trying_until(step.uptime() + LONGEST_LIFE);
        }
    }

    fn invalidate_scope(&mut self, scope: &Scope, step: &mut Step) {
        let Ok(key) = self.servable(scope, step) else { return };
        if self.storage.is_unread() {
            self.storage.keep_trying_until(step.uptime() + LONGEST_LIFE);
        }
        // While the record is unread, an entry is made so that the token does not come back from it.
        if self.storage.is_unread() || self.table.entries.contains_key(&key) {
            self.table.entry(&key, step).invalidate(step);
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
        step.common.replay_guard.revision = 0;
        self.rejected.clear();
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
            Stage::Stopped => step.act(Action::Done(ticket, self.storage.close_result())),
        }
    }

    fn handle_fetch_result(&mut self, id: FetchId, outcome: Result<Grant, Failure>, step: &mut Step) {
        step.common.limiter.ended();
        // The app's own source cannot say when it has renewed the session. It has, unless its fault was transient.
        let was_renewing = step.common.session.renewer() == Some(id);
        let renewal_failed =
            was_renewing && outcome.as_ref().is_err_and(|failure| failure.error.is_transient());
        if renewal_failed {
            step.common.session.abandon_renewal();
        } else if was_renewing {
            step.common.session.finish_renewal();
        }
        if let Err(Failure { expired: Some(token), .. }) = &outcome {
            self.note_expired(token, step);
        }

        let Some(entry) = self.table.entries.values_mut().find(|entry| entry.request(id).is_some()) else {
            return;
        };
        if let Some(failure) = entry.handle_fetch_result(id, outcome, step)
            && renewal_failed
        {
            self.table.entries.values_mut().for_each(|entry| entry.renewal_failed(&failure, step));
        }
    }

    /// The backend says that this token has expired. Stop serving it, if a scope still holds it.
    fn note_expired(&mut self, token: &Secret, step: &mut Step) {
        let life = KnownLife::in_reply(Lease::expired(), Duration::ZERO, step.uptime());
        let lease = step.common.replay_guard.note(token, life).lease;
        self.table.correct(|held| (held == token).then_some(lease));
    }

    fn handle_load_result(&mut self, result: Result<Found, Error>, step: &mut Step) {
        let took = self.storage.finish_job(result.as_ref().map(|_| ()), step);
        // After a sign-out the record is no longer unread, but to be erased.
        let Some(found) = result.ok().filter(|_| self.storage.is_unread()) else { return };
        let rejected = std::mem::take(&mut self.rejected);
        self.storage.found(Contents::default());
        match found {
            Found::Record(record) => {
                let latest_expiry = restore(&record, &rejected, took, &mut self.table, step);
                self.storage.found(Contents::new(&record.tokens, 0));
                self.storage.keep_trying_until(latest_expiry);
            }
            Found::OtherAccount => self.storage.erase(),
            Found::Unreadable(cause) => {
                let error = ErrorKind::Storage.because(cause);
                step.emit(Event::fault(EventKind::StoreFault, None, &error, took));
            }
            Found::Nothing => {}
        }
    }
}

fn closed() -> Error {
    ErrorKind::Invalid.because("the broker is closed")
}
