//! The cost of many callers that wait for one scope.

use std::time::{Duration, Instant};

use fleet_token_broker::{Scope, internals::*};

use crate::report::row;

/// Ten times the callers should cost about ten times as much.
pub fn report() {
    let fastest =
        |callers| (0..15).map(|_| wait_and_time_out(callers)).min().unwrap_or_default().as_micros() as usize;
    row("waiting_callers", fastest(10_000), fastest(1000));
}

/// How long the state machine takes to keep this many callers waiting on a silent backend, and to turn them away.
fn wait_and_time_out(callers: u64) -> Duration {
    let (mut cache, scope) =
        (Cache::new(Settings { stores: false, ..Settings::default() }), Scope::driver("van"));
    cache.step(Input::Account(Reading::Name("driver".into()), Said::ByHand(0)), Now::default(), 0.5);
    let call = cache.call();
    let mut step = |input, millis| {
        cache.step(input, Now { uptime: Uptime::BOOT + Duration::from_millis(millis), wall_ms: 0 }, 0.5)
    };
    let started = Instant::now();
    (0..callers).for_each(|ticket| drop(step(Input::Ask(ticket, scope.clone(), call.clone()), 0)));
    let actions = (1..=40).flat_map(|pulse| step(Input::Tick, pulse * 250));
    assert_eq!(actions.filter(|action| matches!(action, Action::Answer(..))).count() as u64, callers);
    started.elapsed()
}
