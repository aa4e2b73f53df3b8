//! Running one scenario.

use std::thread;

use fastrand::Rng;
use fleet_token_broker::{
    EventKind, Scope,
    internals::{Action, Input, Policy},
};

use super::backend::{Backend, Scenario, Trouble};
use crate::{
    agenda::Agenda,
    device::BIRTH,
    judge::LONGEST_RETRY_AFTER,
    ledger::Ledger,
    plain_phone::PlainPhone,
    subject::Plant,
    units::{Ms, SECOND},
};

const CALL_EVERY: Ms = 5 * SECOND;

#[derive(Default)]
pub struct Measured {
    /// How many requests came in each second of the run.
    pub load: Vec<u32>,
    /// When the last phone that had met the trouble got a new token. If one never did, it is the run's end.
    pub last_served: Ms,
    /// How many requests a phone made before the end of a `Retry-After` that it had been given.
    pub too_early: u32,
}

/// A van, or a courier.
struct Member {
    phone: PlainPhone,
    ledger: Ledger,
    next_call: Ms,
    calls: usize,
    told_to_wait_until: Ms,
    /// Whether it has made a request in the trouble, or at its login, and has had no token since.
    is_owed_a_token: bool,
}

impl Member {
    fn wakes_at(&self) -> Ms {
        self.phone.wakes_at().map_or(self.next_call, |at| at.min(self.next_call))
    }

    fn wake(
        &mut self,
        scopes: &[Scope],
        scenario: &Scenario,
        backend: &mut Backend,
        measured: &mut Measured,
    ) {
        let now = self.wakes_at();
        self.phone.device.now = now;
        let actions = if now == self.next_call { self.call(scopes) } else { self.take_due_input() };
        for action in actions {
            match action {
                Action::Fetch(order) => {
                    self.is_owed_a_token |= scenario.lasts.contains(&now);
                    measured.too_early += u32::from(now < self.told_to_wait_until);
                    let outcome = backend.answer(&order.scope, &mut self.ledger, now);
                    self.phone.send(order, outcome);
                }
                Action::Emit(event) if event.kind == EventKind::Fetched && self.is_owed_a_token => {
                    (self.is_owed_a_token, measured.last_served) = (false, measured.last_served.max(now));
                }
                _ => {}
            }
        }
    }

    /// Asks for each scope in turn. A courier's list of tasks comes after the first call, and the app prefetches it.
    fn call(&mut self, scopes: &[Scope]) -> Vec<Action> {
        let scope = &scopes[self.calls % scopes.len()];
        let mut actions = self.phone.call(self.next_call, scope).unwrap_or_default();
        if self.calls == 1 {
            actions
                .extend(scopes[1..].iter().flat_map(|task| self.phone.step(Input::Prefetch(task.clone()))));
        }
        (self.calls, self.next_call) = (self.calls + 1, self.next_call + CALL_EVERY);
        actions
    }

    fn take_due_input(&mut self) -> Vec<Action> {
        let input = self.phone.due_input();
        if let Input::Fetched(_, Err(failure)) = &input
            && let Some(wait) = failure.error.retry_after()
        {
            self.told_to_wait_until = self.phone.device.now + LONGEST_RETRY_AFTER.min(wait.as_millis() as Ms);
        }
        self.phone.step(input)
    }
}

pub fn run(scenario: &Scenario, vans: u32, seed: u64, plant: Option<Plant>) -> Measured {
    let mut rng = Rng::with_seed(seed);
    let seeds: Vec<u64> = (0..vans.div_ceil(scenario.scopes)).map(|_| rng.u64(..)).collect();
    // Only a rate limit makes one phone's answer depend on another's. Otherwise they can run one after another, on
    // every core, and their loads be added.
    let (share, together) = match scenario.trouble {
        Trouble::RateLimit => (seeds.len(), seeds.len()),
        _ => (seeds.len().div_ceil(thread::available_parallelism().map_or(1, usize::from)), 1),
    };
    let run_share = |seeds: &[u64]| {
        let (mut backend, mut measured) = (Backend::new(scenario, vans), Measured::default());
        seeds
            .chunks(together)
            .for_each(|seeds| run_together(seeds, scenario, plant, &mut backend, &mut measured));
        Measured { load: backend.load, ..measured }
    };
    thread::scope(|threads| {
        let workers: Vec<_> =
            seeds.chunks(share).map(|seeds| threads.spawn(move || run_share(seeds))).collect();
        let mut total = run_share(&[]);
        for worker in workers {
            let share = worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            total.load.iter_mut().zip(share.load).for_each(|(sum, requests)| *sum += requests);
            total.last_served = total.last_served.max(share.last_served);
            total.too_early += share.too_early;
        }
        total
    })
}

/// Runs a phone for each seed, in the order of time.
fn run_together(
    seeds: &[u64],
    scenario: &Scenario,
    plant: Option<Plant>,
    backend: &mut Backend,
    measured: &mut Measured,
) {
    let log_in = |seed: &u64| {
        let mut rng = Rng::with_seed(*seed);
        let next_call = BIRTH + rng.u64(..scenario.logins);
        let phone = PlainPhone::new(Policy::default(), false, plant, rng);
        Member {
            phone,
            ledger: Ledger::default(),
            next_call,
            calls: 0,
            told_to_wait_until: 0,
            is_owed_a_token: true,
        }
    };
    let (mut members, mut agenda) = (seeds.iter().map(log_in).collect::<Vec<_>>(), Agenda::new());
    members.iter().enumerate().for_each(|(index, member)| agenda.add(member.wakes_at(), index));
    let scopes: Vec<Scope> = match scenario.scopes {
        1 => vec![Scope::driver("van")],
        tasks => (0..tasks).map(|task| Scope::delivery_driver("truck").with_task(task.to_string())).collect(),
    };
    while let Some((_, index)) = agenda.take_before(Some(scenario.ends())) {
        members[index].wake(&scopes, scenario, backend, measured);
        agenda.add(members[index].wakes_at(), index);
    }
    if members.iter().any(|member| member.is_owed_a_token) {
        measured.last_served = scenario.ends();
    }
}
