//! The machine's top. One step handles its input, and then runs whatever is due.

mod account;
mod calls;
mod closing;
mod record;
mod replies;
mod state;

use std::{
    sync::atomic::{AtomicU64, Ordering},
    time::Duration,
};

use state::{Machine, Stage};

use super::{
    account::Call,
    ids::FetchId,
    plan::{Plan, WhyFetch},
    protocol::{Action, Input, Said, Settings},
    readings::Purpose,
    report::report,
    step::{Common, Step},
    trace::Note,
};
use crate::values::{
    error::{Error, ErrorKind},
    event::ScopeStatus,
    moment::{Now, Uptime},
    scope::Scope,
    stats::Stats,
    token::Token,
};

/// Everything that a broker knows.
#[derive(Debug)]
pub struct Cache {
    common: Common,
    machine: Machine,
    /// When the next step is due.
    deadline: Option<Uptime>,
    /// Each call is counted once, where it ends. That is under a read lock.
    calls: AtomicU64,
    calls_waited: AtomicU64,
    calls_failed: AtomicU64,
}

impl Cache {
    /// A cache with nobody signed in.
    pub fn new(settings: Settings) -> Self {
        Self {
            machine: Machine::new(settings.stores),
            common: Common { settings, ..Common::default() },
            deadline: None,
            calls: AtomicU64::new(0),
            calls_waited: AtomicU64::new(0),
            calls_failed: AtomicU64::new(0),
        }
    }

    /// The token, where [`Input::Ask`] would only hand it out. Otherwise the caller must take that step.
    ///
    /// With an `account` function, the caller must first have read that the user is [`Self::account`].
    #[inline]
    pub fn hit(&self, scope: &Scope, uptime: Uptime) -> Option<Token> {
        self.peek(scope, uptime).inspect(|_| self.count_cached_call())
    }

    /// [`Self::hit`] for a caller that may not take the token. If it does, it counts the call itself.
    #[inline]
    pub fn peek(&self, scope: &Scope, uptime: Uptime) -> Option<Token> {
        let entry = self.machine.table.find(scope, &self.common.settings)?;
        Some(entry.hit(scope.task_id(), uptime)?.serve(uptime))
    }

    /// Counts a call that took no step.
    #[inline]
    pub fn count_cached_call(&self) {
        self.calls.fetch_add(1, Ordering::Relaxed);
    }

    /// The token for a caller that was answered with one, and has only now come to collect it.
    pub fn held(&self, scope: &Scope, uptime: Uptime) -> Option<Token> {
        let held = self.machine.table.find(scope, &self.common.settings)?.usable(uptime)?;
        held.covers(scope.task_id()).then(|| held.serve(uptime))
    }

    /// Ends a call that has had its `answer`, perhaps hours ago or under another account. With None the token has gone
    /// since, so the call goes on and must ask again.
    pub fn collect(
        &self,
        scope: &Scope,
        call: &Call,
        answer: Result<(), Error>,
        uptime: Uptime,
    ) -> Result<Option<Token>, Error> {
        let end = match answer {
            Err(error) if matches!(error.kind(), ErrorKind::SignedOut | ErrorKind::Invalid) => Err(error),
            answer => self.common.account.check(call).and(answer).map(|()| self.held(scope, uptime)),
        };
        if !matches!(end, Ok(None)) {
            self.calls.fetch_add(1, Ordering::Relaxed);
            self.calls_waited.fetch_add(call.waited.into(), Ordering::Relaxed);
            self.calls_failed.fetch_add(end.is_err().into(), Ordering::Relaxed);
        }
        end
    }

    /// Who is signed in, if that is known.
    #[cfg(any(feature = "ffi", feature = "internals"))]
    pub fn account(&self) -> Option<&str> {
        self.common.account.name().filter(|_| !self.common.account.is_unknown).map(|name| &**name)
    }

    /// A call of whoever is signed in, to be quoted in [`Input::Ask`].
    pub fn call(&self) -> Call {
        self.common.account.call()
    }

    /// Whether the account under which `call` was made is still signed in.
    #[cfg(feature = "ffi")]
    pub fn is_still_signed_in(&self, call: &Call) -> bool {
        self.common.account.check(call).is_ok()
    }

    /// Whether the user must log in again.
    #[cfg(any(feature = "ffi", feature = "internals"))]
    pub fn login_ended(&self) -> bool {
        self.common.login.has_ended()
    }

    /// Whether the broker has not been closed.
    pub fn is_open(&self) -> bool {
        self.machine.check_open().is_ok()
    }

    /// Whether request `id` should still be sent.
    pub fn wants(&self, id: FetchId) -> bool {
        let mut requests = self.machine.table.entries.values().filter_map(|entry| entry.request(id));
        requests.any(|request| !request.is_cancelled())
    }

    /// Says that the app ran for this much of the time since the last step, as a test's clock can.
    pub fn ran_for(&mut self, time: Duration) {
        self.common.clock.ran_for(time);
    }

    /// Takes one input. `jitter` is a random number from 0 to 1.
    pub fn step(&mut self, input: Input, now: Now, jitter: f64) -> Vec<Action> {
        if matches!(input, Input::CallFailed(_)) {
            *self.calls.get_mut() += 1;
            *self.calls_failed.get_mut() += 1;
        }
        let Self { common, machine, deadline, .. } = self;
        let suspended_for = common.clock.certain_suspension(now.uptime, *deadline);
        if let Some(suspension) = common.clock.advance_to(now.uptime) {
            machine
                .table
                .entries
                .values_mut()
                .for_each(|entry| entry.resume(suspension, common.settings.timeout));
            common.session.resume();
        }
        let mut step = Step { now, jitter, common, actions: Vec::new() };
        if let Some(length) = suspended_for {
            step.trace(None, Note::Suspended(length));
        }
        let had_ended = step.common.login.has_ended();
        machine.step(input, &mut step);
        if step.common.login.has_ended() != had_ended {
            step.act(Action::LoginEndedChanged);
        }
        *deadline = machine.next_deadline(step.common);
        step.actions
    }

    /// The uptime at which an [`Input::Tick`] is next needed. None while the broker is idle.
    pub fn next_deadline(&self) -> Option<Uptime> {
        self.deadline
    }

    /// Every scope in memory, the most recently used first.
    pub fn status(&self, uptime: Uptime) -> Vec<ScopeStatus> {
        self.machine.table.by_recency().map(|entry| entry.status(uptime, &self.common)).collect()
    }

    /// The counts since the launch.
    pub fn stats(&self) -> Stats {
        let [calls, calls_waited, calls_failed] =
            [&self.calls, &self.calls_waited, &self.calls_failed].map(|count| count.load(Ordering::Relaxed));
        Stats { calls, calls_waited, calls_failed, ..self.common.stats }
    }

    /// The trace as text, under the counts and the state of each scope.
    pub fn report(&self, now: Now) -> String {
        report(&self.common, &self.status(now.uptime), self.stats(), now)
    }
}

impl Machine {
    /// When a step is next needed. None while the broker is idle.
    fn next_deadline(&self, common: &Common) -> Option<Uptime> {
        let closing = match &self.stage {
            Stage::Open => None,
            Stage::Closing { deadline, .. } => Some(common.clock.next_step(*deadline)),
            Stage::Erasing { until } => Some(*until),
            Stage::Stopped => return None,
        };
        let store = self.storage.next_deadline(&common.clock);
        let scopes = self.table.entries.values().filter_map(|entry| entry.next_deadline(common));
        let reading =
            common.readings.deadline(common.settings.timeout).map(|end| common.clock.next_step(end));
        scopes.chain(store).chain(reading).chain(closing).min()
    }

    fn step(&mut self, input: Input, step: &mut Step) {
        // Cached calls can change which tokens belong in the record at any moment. So the steps that a store job causes
        // do not compare the record with memory, or each save could call for another, for ever.
        let is_stores_own_step =
            self.storage.running_job().is_some() && matches!(input, Input::Tick | Input::Wrote(_));
        self.table.entries.values_mut().for_each(|entry| entry.trace_time_passing(step));
        self.handle_input(input, step);
        if !is_stores_own_step && self.storage.has_store() {
            self.note_what_to_store(step);
        }
        self.run_due_work(step);
    }

    fn handle_input(&mut self, input: Input, step: &mut Step) {
        match input {
            Input::Ask(ticket, scope, call) => self.ask(ticket, &scope, &call, step),
            Input::Prefetch(scope) if step.settings().reads_account => {
                step.need_reading(Purpose::Prefetch(scope))
            }
            Input::Prefetch(scope) => self.prefetch(&scope, step),
            Input::CallFailed(error) => step.report_once(None, &error),
            Input::InvalidateToken(token) => self.invalidate_token(token, step),
            Input::InvalidateScope(scope) => self.invalidate_scope(&scope, step),
            Input::Release(scope) => self.release(scope, step),
            Input::Hint => self.hint(step),
            Input::Account(reading, Said::ByFunction(id)) => self.take_from_function(reading, id, step),
            Input::Account(reading, Said::ByHand(ticket)) => self.take_by_hand(reading, ticket, step),
            Input::NeedReading(ticket) => step.need_reading(Purpose::Answer(ticket)),
            Input::Warning(error) => step.trace(None, Note::Failed((&error).into())),
            Input::Close(ticket) => self.close(ticket, step),
            Input::HeadersCame(id) => self.handle_headers(id, step),
            Input::Fetched(id, outcome) => self.handle_fetch_result(id, outcome, step),
            Input::Loaded(result) => self.handle_load_result(result, step),
            Input::Wrote(result) => {
                self.finish_store_job(result.as_ref().err(), step);
            }
            Input::Tick => {}
        }
    }

    fn run_due_work(&mut self, step: &mut Step) {
        self.run_readings(step);
        self.stop_once_erased(step);
        if matches!(self.stage, Stage::Stopped) {
            return;
        }
        self.table.entries.values_mut().for_each(|entry| entry.expire_requests(step));
        self.run_store_jobs(step);
        step.common.first_read = self.storage.first_read(step.settings().timeout);
        self.carry_out_plans(step);
        self.table.entries.values_mut().for_each(|entry| entry.answer_callers(step));
        self.table.drop_released(step);
        self.finish_closing(step);
    }

    /// A free place for a request goes to a scope that a caller waits for, then to any other, and last to a hedge.
    fn carry_out_plans(&mut self, step: &mut Step) {
        let (mut others, mut hedges) = (Vec::new(), Vec::new());
        for entry in self.table.entries.values_mut() {
            match entry.plan(step.uptime(), step.common) {
                Plan::Fetch(WhyFetch::Hedge) => hedges.push(entry),
                Plan::Fetch(_) if !entry.has_callers() => others.push(entry),
                plan => entry.carry_out(plan, step),
            }
        }
        for entry in others.into_iter().chain(hedges) {
            entry.carry_out(entry.plan(step.uptime(), step.common), step);
        }
    }
}
