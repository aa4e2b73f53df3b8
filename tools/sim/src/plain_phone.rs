//! A phone with no faults of its own: it is always awake, its clock is right, and it has no store.

use fastrand::Rng;
use fleet_token_broker::{
    Error, ErrorKind, Reply, Scope,
    internals::{Action, FetchId, Input, Order, Policy, Reading, Said, Settings, read_reply},
};

use crate::{
    device::Device,
    subject::{Plant, Subject},
    units::Ms,
};

/// How a request ends.
pub enum Outcome {
    Reply(Reply),
    /// The app's callback fails, so nothing is sent.
    CallbackError(Error),
    /// No reply ever comes.
    Silence,
}

pub fn sign_in() -> Input {
    Input::Account(user(), Said::ByHand(0))
}

fn user() -> Reading {
    Reading::Name("user".into())
}

pub struct PlainPhone {
    pub subject: Subject,
    pub device: Device,
    pub rng: Rng,
    policy: Policy,
    /// The requests under way, each with the time at which it ends.
    requests: Vec<(Ms, Order, Outcome)>,
}

impl PlainPhone {
    /// Its user is signed in.
    pub fn new(policy: Policy, reads_account: bool, plant: Option<Plant>, rng: Rng) -> Self {
        let settings =
            Settings { policy: policy.clone(), stores: false, reads_account, ..Settings::default() };
        let mut phone = Self {
            subject: Subject::new(settings, plant),
            device: Device::new(),
            rng,
            policy,
            requests: Vec::new(),
        };
        phone.step(if reads_account { Input::NeedReading(0) } else { sign_in() });
        phone
    }

    /// What follows from a call. None if it is cached.
    pub fn call(&mut self, ticket: u64, scope: &Scope) -> Option<Vec<Action>> {
        let is_cached = self.subject.hit(scope, self.device.uptime()).is_some();
        (!is_cached).then(|| self.step(Input::Ask(ticket, scope.clone(), self.subject.call())))
    }

    /// The `account` function answers at once, and always with the same user.
    pub fn step(&mut self, input: Input) -> Vec<Action> {
        let mut actions = self.subject.step(input, self.device.clocks(), self.rng.f64());
        for index in 0..actions.len() {
            match actions[index] {
                Action::Cancel(id) => self.cancel(id),
                Action::ReadAccount(id) => {
                    actions.extend(self.step(Input::Account(user(), Said::ByFunction(id))))
                }
                _ => {}
            }
        }
        actions
    }

    /// Says how a request that the broker has just made will end.
    pub fn send(&mut self, order: Order, outcome: Outcome) {
        let is_silent = matches!(outcome, Outcome::Silence);
        let ends = if is_silent { Ms::MAX } else { self.device.now + self.rng.u64(50..400) };
        self.requests.push((ends, order, outcome));
    }

    /// When a request next ends, or the broker's timer fires.
    pub fn wakes_at(&self) -> Option<Ms> {
        let timer = self.subject.next_deadline().map(|deadline| deadline.since(self.device.uptime()));
        let timer = timer.map(|wait| self.device.now + wait.as_nanos().div_ceil(1_000_000) as Ms);
        self.requests.iter().map(|(ends, ..)| *ends).chain(timer).min()
    }

    /// The input that is due, once the time is [`Self::wakes_at`].
    pub fn due_input(&mut self) -> Input {
        let Some(index) = self.requests.iter().position(|(ends, ..)| *ends <= self.device.now) else {
            return Input::Tick;
        };
        let (_, order, outcome) = self.requests.remove(index);
        let result = match outcome {
            Outcome::Reply(reply) => read_reply(&reply, &order.scope, &self.policy, order.started.wall_ms),
            Outcome::CallbackError(error) => Err(error.into()),
            Outcome::Silence => Err(Error::new(ErrorKind::Unavailable, "cancelled").into()),
        };
        Input::Fetched(order.id, result)
    }

    fn cancel(&mut self, id: FetchId) {
        for (ends, _, outcome) in self.requests.iter_mut().filter(|(_, order, _)| order.id == id) {
            (*ends, *outcome) = (self.device.now, Outcome::Silence);
        }
    }
}
