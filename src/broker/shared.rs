//! The state machine behind its lock, and the callers that wait on it.
//!
//! The lock is held for one pure step at a time: never across I/O, a callback or the waking of a caller.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard, mpsc},
    time::Duration,
};

use rustc_hash::FxHashMap;
use tokio::sync::oneshot;

use super::completion::{Answer, Outcome, lost};
use crate::{
    cache::{Action, Cache, Input, Settings, Ticket},
    system::{
        clock,
        test_clock::{Follower, TestClock},
    },
    values::{
        moment::{Now, Uptime},
        scope::Scope,
        token::Token,
    },
};

/// What the worker is sent.
pub(super) enum Command {
    Do(Action),
    /// The next deadline has moved.
    Rearm,
}

pub(crate) struct Shared {
    state: RwLock<Locked>,
    commands: mpsc::Sender<Command>,
    test_clock: Option<TestClock>,
    /// Whether the app has an `account` function.
    pub reads_account: bool,
}

pub(super) struct Locked {
    cache: Cache,
    tickets: Ticket,
    waiting: FxHashMap<Ticket, oneshot::Sender<Outcome>>,
    deadline: Option<Uptime>,
    /// How much of a test clock's time awake the machine has been told of.
    awake: Duration,
}

/// What a step has decided for the callers that wait. Dropping it tells them of an internal fault.
#[derive(Default)]
#[must_use]
pub(super) struct Answers(Vec<(oneshot::Sender<Outcome>, Outcome)>);

impl Answers {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// A caller that was cancelled has dropped its receiver, which is no fault.
    pub fn deliver(self) {
        self.0.into_iter().for_each(|(caller, outcome)| drop(caller.send(outcome)));
    }
}

impl Shared {
    pub(super) fn new(
        settings: Settings,
        test_clock: Option<TestClock>,
    ) -> (Arc<Self>, mpsc::Receiver<Command>) {
        let (commands, receiver) = mpsc::channel();
        let reads_account = settings.reads_account;
        let state = RwLock::new(Locked {
            cache: Cache::new(settings),
            tickets: 0,
            waiting: FxHashMap::default(),
            deadline: None,
            awake: Duration::ZERO,
        });
        let shared = Arc::new(Self { state, commands, test_clock, reads_account });
        if let Some(clock) = &shared.test_clock {
            clock.lead(Arc::<Self>::downgrade(&shared));
        }
        (shared, receiver)
    }

    #[inline]
    pub fn hit(&self, scope: &Scope) -> Option<Token> {
        self.read().cache.hit(scope, self.uptime())
    }

    /// Asks the machine a question.
    pub fn look<T>(&self, question: impl FnOnce(&Cache, Uptime) -> T) -> T {
        question(&self.read().cache, self.uptime())
    }

    pub fn report(&self) -> String {
        let state = self.read();
        state.cache.report(self.test_clock.as_ref().map_or_else(clock::now, |test| test.read(clock::now()).0))
    }

    /// Takes a step whose input the machine answers, now or later.
    pub(super) fn request(&self, input: impl FnOnce(Ticket) -> Input) -> Answer {
        let (sender, receiver) = oneshot::channel();
        let answers = self.step(|state| {
            state.tickets += 1;
            state.waiting.insert(state.tickets, sender);
            input(state.tickets)
        });
        answers.deliver();
        Answer(receiver)
    }

    pub fn apply(&self, input: Input) {
        self.step(|_| input).deliver();
    }

    /// How long the worker may sleep. None means until it is sent a command.
    pub fn idle_for(&self) -> Option<Duration> {
        self.read().deadline.map(|deadline| deadline.since(self.uptime()))
    }

    pub(super) fn step(&self, input: impl FnOnce(&mut Locked) -> Input) -> Answers {
        self.step_by(clock::now, input)
    }

    /// The device's clock is read under the lock, so that the machine never sees time go back.
    fn step_by(&self, device: impl FnOnce() -> Now, input: impl FnOnce(&mut Locked) -> Input) -> Answers {
        let mut answers = Answers::default();
        let mut guard = self.write();
        let state = &mut *guard;
        let input = input(state);
        let real = device();
        let now = self.test_clock.as_ref().map_or(real, |test| {
            let (now, awake) = test.read(real);
            state.cache.ran_for(awake.saturating_sub(std::mem::replace(&mut state.awake, awake)));
            now
        });
        let step = || (state.cache.step(input, now, fastrand::f64()), state.cache.next_deadline());
        let Ok((actions, deadline)) = catch_unwind(AssertUnwindSafe(step)) else {
            // A bug must cost calls, not the app.
            answers.0.extend(state.waiting.drain().map(|(_, caller)| (caller, Err(lost()))));
            state.deadline = None;
            return answers;
        };
        // Commands are queued under the lock, so that the worker sees them in the machine's order.
        for action in actions {
            let (ticket, outcome) = match action {
                Action::Answer(ticket, token) => (ticket, token.map(|_| None)),
                Action::Done(ticket, result) => (ticket, result.map(|()| None)),
                Action::Read(ticket, call) => (ticket, call.map(Some)),
                work => {
                    self.send(Command::Do(work));
                    continue;
                }
            };
            answers.0.extend(state.waiting.remove(&ticket).zip(Some(outcome)));
        }
        if std::mem::replace(&mut state.deadline, deadline) != deadline {
            self.send(Command::Rearm);
        }
        answers
    }

    /// The worker is gone only after a close, when nothing is left to do.
    fn send(&self, command: Command) {
        drop(self.commands.send(command));
    }

    #[inline]
    fn uptime(&self) -> Uptime {
        match &self.test_clock {
            None => clock::uptime(),
            Some(test) => clock::uptime() + test.ahead(),
        }
    }

    fn read(&self) -> RwLockReadGuard<'_, Locked> {
        self.state.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Locked> {
        self.state.write().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Follower for Shared {
    fn time_jumped(&self) {
        self.apply(Input::Tick);
        self.send(Command::Rearm);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cache::{Reading, Said};

    const STALL: Duration = Duration::from_secs(3);

    /// How many requests a silent source gets, if the device takes no step for a while and then runs for 2 s.
    fn requests(test_clock: Option<TestClock>) -> usize {
        let settings = Settings { stores: false, ..Settings::default() };
        let ((shared, commands), start) = (Shared::new(settings, test_clock), clock::now());
        let step = |later: Duration, input| {
            shared.step_by(|| Now { uptime: start.uptime + later, ..start }, |_| input).deliver();
        };
        step(Duration::ZERO, Input::Account(Reading::Name("alice".into()), Said::ByHand(0)));
        step(Duration::ZERO, Input::Prefetch(Scope::driver("van")));
        (0..=8).for_each(|pulse| step(STALL + pulse * Duration::from_millis(250), Input::Tick));
        commands.try_iter().filter(|command| matches!(command, Command::Do(Action::Fetch(_)))).count()
    }

    #[test]
    fn a_stalled_machine_is_a_suspension_on_the_real_clock_but_not_on_a_test_clock() {
        assert_eq!(requests(None), 2);
        assert_eq!(requests(Some(TestClock::new())), 1);
    }
}
