//! Shifts in virtual time: the real state machine beside the rule in Google's Android sample.

use std::time::Duration;

use fleet_token_broker::{Error, ErrorKind, Reply, Scope, TestClock, internals::*};

use crate::{day::Day, report::row};

const MINUTE: Duration = Duration::from_secs(60);
const SEEDS: u64 = 1000;

/// When calls waited on the network, and when they failed.
#[derive(Default)]
pub struct Log {
    pub waits: Vec<Duration>,
    pub failures: Vec<Duration>,
}

pub struct Shift {
    pub day: Day,
    pub ours: Log,
    pub baseline: Log,
}

/// Gives the three shifts of the chart.
pub fn report() -> [Shift; 3] {
    let shifts =
        [Day::healthy, Day::with_outages, Day::with_naps_and_slow_replies].map(|day| Shift::new(day(1)));
    let [healthy, troubled, napping] = &shifts;
    row("shift_waits", healthy.ours.waits.len(), healthy.baseline.waits.len());
    row("shift_failures", troubled.ours.failures.len(), troubled.baseline.failures.len());
    println!("calls that wait and that fail, ours and then the baseline's:");
    println!("  with naps and slow replies, seed 1: {:?}", napping.counts());
    println!("  with naps and slow replies, mean of {SEEDS}: {:?}", means(Day::with_naps_and_slow_replies));
    println!("  with outages, mean of {SEEDS}: {:?}", means(Day::with_outages));
    shifts
}

fn means(day: fn(u64) -> Day) -> [f64; 4] {
    let counts: Vec<_> = (1..=SEEDS).map(|seed| Shift::new(day(seed)).counts()).collect();
    std::array::from_fn(|column| counts.iter().map(|row| row[column]).sum::<usize>() as f64 / SEEDS as f64)
}

impl Shift {
    fn new(day: Day) -> Self {
        Self { ours: ours(&day), baseline: baseline(&day), day }
    }

    fn counts(&self) -> [usize; 4] {
        [&self.ours.waits, &self.ours.failures, &self.baseline.waits, &self.baseline.failures].map(Vec::len)
    }
}

/// Fetch in the call once the token is 50 minutes old, and throw if that fails. It has the broker's timeout, and
/// no other call is made while it blocks.
fn baseline(day: &Day) -> Log {
    let (mut log, mut fetched_at, mut busy_until) = (Log::default(), None, Duration::ZERO);
    let timeout = Settings::default().timeout;
    for now in day.call_times() {
        if now >= busy_until && fetched_at.is_none_or(|fetched_at| now - fetched_at >= 50 * MINUTE) {
            log.waits.push(now);
            busy_until = now + day.latency(now).min(timeout);
            if day.is_down(now) || day.latency(now) > timeout {
                log.failures.push(now)
            } else {
                fetched_at = Some(now)
            }
        }
    }
    log
}

/// A request under way, and how it will end.
struct Request {
    id: FetchId,
    ends: Duration,
    outcome: Result<Grant, Failure>,
}

fn ours(day: &Day) -> Log {
    let (scope, settings) = (Scope::driver("van"), Settings { stores: false, ..Settings::default() });
    let (mut cache, mut rng) = (Cache::new(settings.clone()), fastrand::Rng::with_seed(day.seed));
    let (mut log, mut calls, mut requests) =
        (Log::default(), day.call_times().peekable(), Vec::<Request>::new());
    let mint = TestClock::new();
    cache.step(Input::Account(Reading::Name("driver".into()), Said::ByHand(0)), Now::default(), 0.0);
    while let Some(&next_call) = calls.peek() {
        let deadline = cache.next_deadline().map(|deadline| deadline.since(Uptime::BOOT));
        let due = requests.iter().map(|request| request.ends).chain(deadline);
        let now = day.awake_from(due.fold(next_call, Duration::min));
        let input = if let Some(request) = requests.extract_if(.., |request| request.ends <= now).next() {
            Input::Fetched(request.id, request.outcome)
        } else if calls.next_if_eq(&now).is_some() {
            Input::Ask(now.as_secs(), scope.clone(), cache.call())
        } else {
            Input::Tick
        };
        for action in cache.step(input, Now { uptime: Uptime::BOOT + now, wall_ms: 0 }, rng.f64()) {
            match action {
                Action::Fetch(order) => {
                    // Undated, and read as of the moment of minting, so that each has its whole hour.
                    let token = || Reply::token(mint.token(&scope, 60 * MINUTE));
                    let reply = if day.is_down(now) { Reply::new(503, "") } else { token() };
                    let outcome = read_reply(&reply, &scope, &settings.policy, 0);
                    requests.push(Request { id: order.id, ends: now + day.latency(now), outcome });
                }
                Action::Cancel(id) => {
                    for request in requests.iter_mut().filter(|request| request.id == id) {
                        request.ends = now;
                        request.outcome = Err(Error::new(ErrorKind::Unavailable, "cancelled").into());
                    }
                }
                Action::Answer(asked_at, answer) => {
                    log.waits.extend((Duration::from_secs(asked_at) < now).then_some(now));
                    log.failures.extend(answer.is_err().then_some(now));
                }
                _ => {}
            }
        }
    }
    log
}
