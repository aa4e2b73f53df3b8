//! Slow backends, dead connections, and time in which the process does not run.

use std::time::Duration;

use fleet_token_broker::{
    EventKind, Scope,
    internals::{Input, Settings},
};

use crate::{phone::*, tokens::*};

#[test]
fn a_backend_that_is_slower_than_the_timeout_serves_the_later_callers() {
    for (timeout, latency) in [(10, 12), (2, 5), (10, 59), (90, 89)] {
        let mut phone = Phone::with(Settings { timeout: timeout * SECOND, ..Settings::default() }, 1);
        phone.latency = latency * SECOND;
        let calls = phone.drive(SECOND, 3 * HOUR);
        let failed = calls.iter().take_while(|(answer, _)| answer.is_err()).count();
        assert_eq!(failed as u32, latency / (timeout + 1), "{latency}");
        assert!(calls[failed + 1..].iter().all(|(answer, waited)| answer.is_ok() && waited.is_zero()));
        assert!(phone.requests.len() <= 12 && phone.count(EventKind::Failed) == 0);
    }
}

#[test]
fn a_silent_request_gets_a_second_beside_it_and_the_first_good_reply_wins() {
    let mut phone = Phone::new();
    (phone.latency, phone.ignores_cancel) = (NEVER, true);
    phone.backend = Box::new(|_, time| dated(good_token(), time));
    let first = phone.ask(&van());
    (phone.latency, phone.backend) = (SECOND, Box::new(healthy));
    assert_fails(phone.answer(first), "unavailable", "timed out");
    assert_eq!(phone.elapsed, 10 * SECOND);

    let token = phone.token();
    phone.unstick();
    assert_ne!(token, good_token());
    assert_eq!((phone.token(), phone.count(EventKind::Fetched)), (token, 1));
}

#[test]
fn a_dead_link_has_two_requests_at_most_and_each_fails_after_a_minute() {
    let mut phone = Phone::new();
    phone.latency = NEVER;
    while phone.elapsed < 10 * MINUTE {
        assert_fails(phone.call(&van()).0, "unavailable", "timed out");
        assert!(phone.in_flight() <= 2);
        phone.pass(SECOND);
    }
    assert_eq!((phone.requests.len(), phone.count(EventKind::Failed)), (8, 8));
    phone.pass(2 * MINUTE);
    assert_eq!((phone.in_flight(), phone.cache.next_deadline()), (0, None));
}

#[test]
fn a_hint_brings_a_new_request_beside_one_that_has_been_silent_for_a_second() {
    for (silent_for, requests) in [(SECOND / 2, 1), (SECOND, 2), (15 * SECOND, 3)] {
        let mut phone = Phone::new();
        phone.latency = NEVER;
        phone.send(Input::Prefetch(van()));
        phone.pass(silent_for);
        phone.latency = SECOND / 5;
        phone.send(Input::Hint);
        phone.pass(Duration::ZERO);
        assert!(phone.requests.len() == requests && phone.in_flight() <= 2, "{silent_for:?}");
        assert_eq!(phone.call(&van()).1 < SECOND, requests > 1);
    }
}

#[test]
fn a_stream_of_hints_does_not_starve_a_slow_backend() {
    let mut phone = Phone::new();
    phone.latency = 30 * SECOND;
    phone.send(Input::Prefetch(van()));
    for _ in 0..15 {
        phone.pass(2 * SECOND);
        phone.send(Input::Hint);
    }
    assert_eq!(phone.count(EventKind::Fetched), 1);
}

#[test]
fn after_a_freeze_the_caller_gets_the_reply_that_is_in_hand() {
    for frozen_for in [11 * SECOND, 2 * MINUTE, 50 * MINUTE] {
        let mut phone = Phone::new();
        let call = phone.ask(&van());
        phone.sleep(frozen_for);
        phone.send(Input::Tick);
        assert!(phone.answer(call).is_ok());
        assert_eq!((phone.requests.len(), phone.count(EventKind::Failed)), (1, 0));
    }
}

#[test]
fn after_a_pause_a_request_that_is_dead_or_too_old_gets_a_fresh_attempt() {
    let (silent, broken, too_old) =
        ((NEVER, MINUTE, false), (NEVER, MINUTE, true), (10 * SECOND, 2 * HOUR, false));
    for (latency, pause, breaks) in [silent, broken, too_old] {
        let mut phone = Phone::new();
        phone.latency = latency;
        let call = phone.ask(&van());
        phone.pass(9 * SECOND + SECOND / 2);
        phone.sleep(pause);
        phone.latency = 3 * SECOND;
        if breaks {
            phone.disconnect(phone.requests[0].1.id);
        }
        let token = phone.answer(call).unwrap();
        assert!(expiry(token.value()) > START + phone.elapsed.as_secs() + 3500);
        assert_eq!((phone.count(EventKind::Failed), phone.status()[0].retry_in), (0, None));
    }
}

#[test]
fn pauses_do_not_prolong_a_wait_for_ever() {
    let mut phone = Phone::new();
    phone.latency = NEVER;
    let call = phone.ask(&van());
    for _ in 0..3 {
        phone.pass(7 * SECOND);
        phone.sleep(MINUTE);
    }
    assert_fails(phone.answers.remove(&call).unwrap(), "unavailable", "timed out");
}

#[test]
fn a_phone_that_naps_neither_waits_nor_fails() {
    let (mut phone, _) = Phone::with_token();
    phone.latency = SECOND * 3 / 2;
    while phone.elapsed < 12 * HOUR {
        phone.sleep(MINUTE);
        let (answer, waited) = phone.call(&van());
        assert!(answer.is_ok() && waited.is_zero());
        phone.pass(Duration::from_millis(300));
    }
    assert!(phone.requests.len() <= 21 && phone.count(EventKind::Failed) == 0, "{}", phone.requests.len());
}

#[test]
fn a_pause_is_not_the_stores_failure() {
    let (mut phone, _) = Phone::with_token();
    phone.store_latency = 2 * MINUTE;
    let sign_out = phone.sign_in("");
    phone.sleep(2 * MINUTE);
    phone.send(Input::Tick);
    phone.pass(SECOND);
    assert_eq!((phone.done.remove(&sign_out), phone.count(EventKind::StoreFault)), (Some(Ok(())), 0));
}

#[test]
fn at_an_offline_launch_a_slow_store_gets_its_turn() {
    for seconds in [2, 9] {
        let (mut phone, token) = Phone::with_token();
        (phone.offline, phone.store_latency) = (true, seconds * SECOND);
        phone.restart();
        let other = phone.ask(&Scope::consumer("not stored"));
        assert_eq!(phone.token(), token);
        assert_fails(phone.answer(other), "unavailable", "offline");
    }
}

#[test]
fn sources_that_hang_are_capped_and_the_error_says_so() {
    let mut phone = Phone::new();
    (phone.latency, phone.ignores_cancel) = (NEVER, true);
    let (last, waited) = phone.drive(10 * SECOND, 9 * HOUR).pop().unwrap();
    assert_fails(last, "unavailable", "64");
    assert_eq!((phone.in_flight(), waited), (64, Duration::ZERO));

    phone.latency = SECOND;
    phone.unstick();
    phone.pass(MINUTE);
    phone.token();
}

#[test]
fn more_than_64_healthy_fetches_take_turns() {
    let mut phone = Phone::new();
    let calls: Vec<_> = (0..200).map(|trip| phone.ask(&Scope::consumer(trip.to_string()))).collect();
    assert_eq!(phone.in_flight(), 64);
    assert!(calls.into_iter().all(|call| phone.answer(call).is_ok()));
}

#[test]
fn a_request_that_a_suspension_cut_off_or_a_hedge_overtook_is_no_failure() {
    let mut phone = Phone::new();
    (phone.backend, phone.latency) = (status(404), NEVER);
    phone.send(Input::Prefetch(van()));
    phone.sleep(MINUTE);
    phone.disconnect(phone.requests[0].1.id);
    phone.latency = 15 * SECOND;
    phone.pass(Duration::ZERO);
    assert_eq!(phone.requests.len(), 2);

    phone.latency = SECOND;
    phone.pass(MINUTE);
    assert_eq!((phone.requests.len(), phone.count(EventKind::Failed)), (3, 1));
}

#[test]
fn one_fault_beside_a_hedge_that_a_suspension_cut_off_fails_no_call() {
    let mut phone = Phone::new();
    (phone.backend, phone.latency) = (healthy_after([503]), 3 * SECOND);
    let call = phone.ask(&van());
    phone.pass(2 * SECOND);
    phone.latency = NEVER;
    phone.send(Input::Hint);
    phone.sleep(MINUTE);
    phone.pass(Duration::ZERO);
    phone.latency = SECOND;
    phone.disconnect(phone.requests[1].1.id);
    assert!(phone.answer(call).is_ok());
}

#[test]
fn a_short_timeout_shortens_the_waits_for_a_silent_request_and_for_the_store() {
    let mut phone = Phone::with(Settings { timeout: SECOND, ..Settings::default() }, 1);
    (phone.latency, phone.store_latency) = (NEVER, NEVER);
    phone.restart();
    phone.send(Input::Prefetch(van()));
    phone.pass(SECOND / 2);
    phone.sleep(MINUTE);
    phone.pass(SECOND);
    let times: Vec<_> = phone.requests.iter().map(|(at, _)| at.as_millis()).collect();
    assert_eq!(times, [500, 60_750]);
}

#[test]
fn a_hedge_that_has_become_spare_is_not_wanted_and_holds_no_request_up() {
    let mut phone = Phone::new();
    (phone.latency, phone.ignores_cancel) = (11 * SECOND, true);
    phone.send(Input::Prefetch(van()));
    phone.pass(10 * SECOND);
    let hedge = phone.requests[1].1.id;
    assert!(phone.cache.wants(hedge));
    phone.pass(SECOND);
    assert!(!phone.cache.wants(hedge) && phone.held(&van()).is_some());
    phone.send(Input::InvalidateScope(van()));
    phone.send(Input::Prefetch(van()));
    assert!(phone.requests.len() == 3 && phone.held(&van()).is_none());
}
