//! What one step does: it handles its input, and then runs whatever is due.

use std::{borrow::Cow, sync::Arc, time::Duration};

use super::{
    plan::{Plan, WhyFetch},
    protocol::{Action, FetchId, Input, Ticket},
    replay_guard::KnownLife,
    run_clock::RunTime,
    session::Session,
    step::{Common, Step},
    storage::Storage,
    table::Table,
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
        Self { account: None, table: Table::default(), storage: Storage::new(has_store), stage: Stage::Open }
    }

    /// When a step is next needed. None while the broker is idle.
    pub fn next_deadline(&self, common: &Common) -> Option<Uptime> {
        let closing = match &self.stage {
            Stage::Open => None,
            Stage::Closing { deadline, .. } => Some(common.clock.next_step(*deadline)),
            Stage::Erasing { until } => Some(*until),
            Stage::Stopped => return None,
        };
        let store = self.storage.next_deadline(&common.clock, |time| self.table.has_token_at(time));
        let scopes = self.table.entries.values().filter_map(|entry| entry.next_deadline(common));
        scopes.chain(store).chain(closing).min()
    }

    pub fn handle_input(&mut self, input: Input, step: &mut Step) {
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
            Input::Wrote(result) => self.storage.wrote(result.as_ref().copied(), step),
            Input::Renewed(_) | Input::Tick => {}
        }
    }

    pub fn run_due_work(&mut self, step: &mut Step) {
        if matches!(self.stage, Stage::Stopped) {
            return;
        }
        self.table.entries.values_mut().for_each(|entry| entry.expire_requests(step));
        self.table.reroute(step);
        let now = step.now;
        self.storage.run_due_work(self.account.as_ref(), || self.table.record(now), step);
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
        if outcome.is_ok() {
            self.storage.tokens_changed();
        }
        if let Some(failure) = entry.handle_fetch_result(id, outcome, step)
            && renewal_failed
        {
            self.table.entries.values_mut().for_each(|entry| entry.renewal_failed(&failure, step));
        }
    }

    /// The backend says that this token has expired. Stop serving it, if a scope still holds it.
    fn note_expired(&mut self, token: &Secret, step: &mut Step) {
        let life = KnownLife::in_reply(Lease::expired(), Duration::ZERO, step.uptime());
        if self.table.correct(token, step.common.replay_guard.note(token, life).lease) {
            self.storage.tokens_changed();
        }
    }

    fn handle_load_result(&mut self, result: Result<Found, Error>, step: &mut Step) {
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
