//! The state machine: `(state, input, now) -> actions`.
//!
//! It reads no clock, draws no random number and does no I/O, so a day of driving is a test of
//! milliseconds. A step takes its input first and then does whatever is due, so a reply that is in hand
//! beats a deadline, a sign-out beats a waiting caller, and timers are only hints.

mod account;
mod backoff;
mod contents;
mod entry;
mod evicted;
mod held;
mod in_flight;
mod known_life;
mod limiter;
mod plan;
mod protocol;
mod rejected;
mod replay_guard;
mod request;
mod restore;
mod retries;
mod run_clock;
mod session;
mod state;
mod step;
mod storage;
mod table;
mod trace;
mod waiters;

use std::time::Duration;

pub use account::AccountGeneration;
use account::{Account, Login};
pub use protocol::*;
use state::State;
use step::{Common, Step};
pub use trace::Line;
use trace::Note;

use crate::{
    error::Error,
    event::ScopeStatus,
    moment::{Now, Uptime},
    scope::Scope,
    token::Token,
};

/// Everything that a broker knows.
#[derive(Debug)]
pub struct Cache {
    common: Common,
    state: State,
    /// When the next step is due.
    deadline: Option<Uptime>,
}

impl Cache {
    /// A cache with nobody signed in.
    pub fn new(settings: Settings) -> Self {
        let login = if settings.follows_login { Login::Pending } else { Login::Nobody };
        let account = Account { login, generation: 0 };
        Self {
            deadline: None,
            state: State::new(settings.stores),
            common: Common { settings, account, ..Common::default() },
        }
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

    /// Who is signed in.
    #[cfg(any(feature = "ffi", feature = "internals"))]
    pub fn account(&self) -> Option<&str> {
        self.common.account.name().map(|name| &**name)
    }

    /// What a call that is made now must quote in [`Input::Ask`].
    pub fn account_generation(&self) -> AccountGeneration {
        self.common.account.generation
    }

    /// Fails for a call whose account has been signed out since it was made.
    pub fn check_account(&self, generation: AccountGeneration) -> Result<(), Error> {
        self.common.account.check(generation)
    }

    /// Whether request `id` should still be sent.
    pub fn wants(&self, id: FetchId) -> bool {
        let mut requests = self.state.table.entries.values().filter_map(|entry| entry.request(id));
        requests.any(|request| !request.is_cancelled())
    }

    /// Says that the app ran for this much of the time since the last step, as a test's clock can.
    pub fn ran_for(&mut self, time: Duration) {
        self.common.clock.ran_for(time);
    }

    /// Takes one input. `jitter` is a random number from 0 to 1.
    pub fn step(&mut self, input: Input, now: Now, jitter: f64) -> Vec<Action> {
        let Self { common, state, deadline } = self;
        let suspended_for = common.clock.certain_suspension(now.uptime, *deadline);
        if let Some(suspension) = common.clock.advance_to(now.uptime) {
            state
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
        state.step(input, &mut step);
        *deadline = state.next_deadline(step.common);
        step.actions
    }

    /// The uptime at which an [`Input::Tick`] is next needed. None while the broker is idle.
    pub fn next_deadline(&self) -> Option<Uptime> {
        self.deadline
    }

    /// Every scope in memory, the most recently used first.
    pub fn status(&self, uptime: Uptime) -> Vec<ScopeStatus> {
        self.state.table.by_recency().map(|entry| entry.status(uptime, &self.common)).collect()
    }

    /// The trace as text, under the state of each scope.
    pub fn report(&self, uptime: Uptime) -> String {
        trace::report(&self.common, &self.status(uptime), uptime)
    }
}
