//! One bad moment costs a moment: a wrong `Date`, a network that flaps, a busy backend and a full disk.

use std::time::Duration;

use fleet_token_broker::{Reply, Scope, internals::*};

use crate::{phone::*, tokens::*};

fn task(number: usize) -> Scope {
    Scope::delivery_driver("truck").with_task(number.to_string())
}

/// A backend that keeps each token for 55 minutes. The `Date` of its reply number `wrong`, from 0, is `fast_by` ahead.
fn one_fast_date(wrong: usize, fast_by: Duration) -> Phone {
    let (mut phone, mut replies) = (Phone::new(), 0..);
    phone.backend = Box::new(move |_, time| {
        let error = if replies.next() == Some(wrong) { fast_by.as_secs() } else { 0 };
        dated(sign(&claims(&van(), time - (time - START) % 3300)), time + error)
    });
    phone
}

/// Calls each second for two hours, and gives how many calls failed. None may get a token that has expired.
fn failed_calls(phone: &mut Phone) -> usize {
    let mut failed = 0;
    for _ in 0..7200 {
        match phone.call(&van()).0 {
            Ok(token) => {
                assert!(expiry(token.value()) > START + phone.elapsed.as_secs(), "{:?}", phone.elapsed)
            }
            Err(_) => failed += 1,
        }
        phone.pass(SECOND);
    }
    failed
}

#[test]
fn one_fast_date_fails_no_call() {
    for (wrong, minutes) in [(0, 10), (0, 30), (1, 10), (1, 18), (1, 30), (2, 10), (2, 300)] {
        assert_eq!(failed_calls(&mut one_fast_date(wrong, minutes * MINUTE)), 0, "{wrong}, {minutes} min");
    }
}

#[test]
fn a_first_date_that_is_hours_fast_costs_seconds_after_a_restart_too() {
    for restarts in [false, true] {
        let mut phone = one_fast_date(0, 5 * HOUR);
        assert_fails(phone.call(&van()).0, "refused", "expired");
        if restarts {
            phone.pass(SECOND);
            phone.restart();
        }
        assert!(failed_calls(&mut phone) <= 2);
    }
}

#[test]
fn a_fast_date_in_a_reply_that_is_no_longer_needed_costs_nothing() {
    let mut phone = one_fast_date(0, 5 * HOUR);
    (phone.ignores_cancel, phone.latency) = (true, 20 * SECOND);
    phone.send(Input::Prefetch(van()));
    phone.latency = SECOND;
    phone.pass(30 * SECOND);
    assert!(phone.held(&van()).is_some() && phone.requests.len() == 2);
}

#[test]
fn a_slow_date_gives_a_new_token_no_more_life_than_a_right_one() {
    let life = |date| read(&dated(good_token(), date)).unwrap().life.left();
    assert_eq!(life(START - 600), life(START));
}

#[test]
fn no_date_makes_a_token_live_longer_than_it_could_from_its_first_request() {
    let mut phone = Phone::new();
    phone.backend = Box::new(|_, time| dated(good_token(), START + (time - START) / 100));
    assert!(failed_calls(&mut phone) > 3600);
}

#[test]
fn with_no_date_and_right_clocks_a_token_that_is_first_seen_late_is_never_served_after_its_expiry() {
    for seconds in [3000, 3240, 3299] {
        let mut phone = Phone::new();
        phone.sleep(seconds * SECOND);
        phone.backend = Box::new(|_, _| Reply::token(good_token()));
        phone.token();
        phone.offline = true;
        assert!(failed_calls(&mut phone) > 0);
    }
}

#[test]
fn a_network_that_flaps_and_then_holds_gives_a_token_at_once() {
    for flaps in [6, 60] {
        let mut phone = Phone::new();
        phone.offline = true;
        for _ in 0..flaps {
            phone.send(Input::Hint);
            phone.drive(SECOND, MINUTE / flaps);
        }
        phone.offline = false;
        phone.send(Input::Hint);
        let (token, waited) = phone.call(&van());
        assert!(token.is_ok() && waited <= SECOND, "{flaps}: {token:?}");
    }
}

fn busy_for(seconds: u64) -> Phone {
    let mut phone = Phone::new();
    phone.backend = Box::new(move |order, time| {
        if time < START + seconds {
            Reply::new(503, "").header("Retry-After", seconds.to_string())
        } else {
            healthy(order, time)
        }
    });
    phone
}

#[test]
fn a_retry_after_holds_for_every_scope_and_for_the_next_user() {
    for next in [Input::Hint, Input::Release(task(0)), by_hand("bob")] {
        let mut phone = busy_for(120);
        phone.call(&task(0)).0.unwrap_err();
        phone.send(next);
        (1..=200).for_each(|number| phone.send(Input::Prefetch(task(number))));
        let (answer, waited) = phone.call(&van());
        assert!(waited.is_zero() && answer.as_ref().unwrap_err().retry_after() >= Some(119 * SECOND));
        assert_fails(answer, "unavailable", "Retry-After");
        phone.pass(119 * SECOND);
        assert_eq!(phone.requests.len(), 1);
        phone.pass(70 * SECOND);
        assert!((1..=200).all(|number| phone.held(&task(number)).is_some()));
    }
}

#[test]
fn a_retry_after_is_traced_though_its_scope_has_gone() {
    let mut phone = busy_for(120);
    phone.ignores_cancel = true;
    phone.send(Input::Prefetch(task(0)));
    phone.send(Input::Release(task(0)));
    phone.pass(SECOND);
    assert!(phone.report().contains("Retry-After"));
}

#[test]
fn another_scopes_caller_waits_out_a_short_retry_after() {
    let mut phone = busy_for(2);
    phone.send(Input::Prefetch(task(0)));
    phone.pass(phone.latency);
    let (token, waited) = phone.call(&van());
    assert!(token.is_ok() && waited == 2 * SECOND + phone.latency);
}

#[test]
fn a_phone_with_many_scopes_comes_back_at_as_random_a_moment_as_one_with_few() {
    let wait_of = |seed| {
        let mut phone = Phone::with(Settings { stores: false, ..Settings::default() }, seed);
        phone.backend = Box::new(|_, _| Reply::new(503, "").header("Retry-After", "60"));
        (0..16).for_each(|number| phone.send(Input::Prefetch(task(number))));
        phone.pass(SECOND);
        phone.error().retry_after().unwrap()
    };
    assert!((10..30).contains(&(0..40).filter(|seed| wait_of(*seed) < 90 * SECOND).count()));
}

#[test]
fn a_vehicles_scope_stands_for_its_tasks() {
    for drop_scope in [Input::Release, Input::InvalidateScope] {
        for record_is_unread in [false, true] {
            let mut phone = Phone::new();
            let scopes =
                [task(1), task(2), Scope::delivery_driver("other").with_task("1"), Scope::driver("truck")];
            scopes.iter().for_each(|scope| drop(phone.call(scope).0.unwrap()));
            phone.pass(SECOND);
            if record_is_unread {
                phone.restart();
            }
            phone.send(drop_scope(Scope::delivery_driver("truck")));
            for _ in 0..2 {
                phone.pass(SECOND);
                assert_eq!(
                    scopes.each_ref().map(|scope| phone.held(scope).is_some()),
                    [false, false, true, true]
                );
                phone.restart();
            }
        }
    }
}

#[test]
fn a_tasks_scope_stands_for_no_other() {
    for drop_scope in [Input::Release, Input::InvalidateScope] {
        let mut phone = Phone::new();
        let scopes = [task(1), task(2), Scope::delivery_driver("truck")];
        scopes.iter().for_each(|scope| drop(phone.call(scope).0.unwrap()));
        phone.send(drop_scope(task(1)));
        assert_eq!(scopes.each_ref().map(|scope| phone.held(scope).is_some()), [false, true, true]);
    }
}

#[test]
fn a_close_says_storage_if_an_invalidation_has_not_reached_the_store() {
    for record_is_unread in [false, true] {
        let (mut phone, token) = Phone::with_token();
        phone.store_locked = true;
        if record_is_unread {
            phone.restart();
        }
        phone.send(Input::InvalidateScope(van()));
        assert_fails(phone.close(), "storage", "locked");
        assert!(phone.record_holds(&token));
    }
}
