//! What one step does: it handles its input, and then runs whatever is due.

mod calls;
mod closing;
mod results;
mod sign_in;

use closing::Stage;

use super::{
    plan::{Plan, WhyFetch},
    protocol::{Action, Input},
    rejected::Rejected,
    step::{Common, Step},
    storage::Storage,
    table::Table,
};
use crate::moment::Uptime;

#[derive(Debug)]
pub(super) struct State {
    /// It is emptied at each change of account, so a request of the last account's finds no scope to answer.
    pub table: Table,
    storage: Storage,
    rejected: Rejected,
    stage: Stage,
}

impl State {
    pub fn new(has_store: bool) -> Self {
        Self {
            table: Table::default(),
            storage: Storage::new(has_store),
            rejected: Rejected::default(),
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
        self.table.entries.values_mut().for_each(|entry| entry.trace_time_passing(step));
        self.handle_input(input, step);
        if !is_stores_own_step {
            self.storage.follow(&self.table, step.common);
        }
        self.run_due_work(step);
    }

    fn handle_input(&mut self, input: Input, step: &mut Step) {
        match input {
            Input::Ask(ticket, scope, generation) => self.ask(ticket, &scope, generation, step),
            Input::Prefetch(scope) => self.prefetch(&scope, step),
            Input::CallFailed(error) => step.report_once(None, &error),
            Input::InvalidateToken(token) => self.invalidate_token(token, step),
            Input::InvalidateScope(scope) => self.invalidate_scope(&scope, step),
            Input::Hint => self.hint(step),
            Input::SignIn(ticket, account) => {
                let result = self.sign_in(account, step);
                step.act(Action::Done(ticket, result));
            }
            Input::SignOut(ticket) => self.sign_out(ticket, step),
            Input::Follow(account) => self.follow_login(account, step),
            Input::FollowEnded(error) => self.stop_following(error, step),
            Input::Close(ticket) => self.close(ticket, step),
            Input::Renewed(id) => self.handle_renewal(id, step),
            Input::Fetched(id, outcome) => self.handle_fetch_result(id, outcome, step),
            Input::Loaded(result) => self.handle_load_result(result, step),
            Input::Wrote(result) => {
                self.storage.finish_job(result.as_ref().copied(), step);
            }
            Input::Tick => {}
        }
    }

    fn run_due_work(&mut self, step: &mut Step) {
        if matches!(self.stage, Stage::Stopped) {
            return;
        }
        self.table.entries.values_mut().for_each(|entry| entry.expire_requests(step));
        self.storage.run_due_work(&self.table, step);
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
}
