//! Expiry, refresh, sleep and wrong clocks.

use std::time::Duration;

use fleet_token_broker::{
    Reply, Token,
    internals::{Input, Settings},
};
use serde_json::json;

use crate::{phone::*, tokens::*};

const DAY: i64 = 86_400;

#[test]
fn in_a_twelve_hour_shift_only_the_first_call_waits() {
    for seed in 0..10 {
        let mut phone = Phone::with(Settings::default(), seed);
        let (mut waits, mut last_served) = (0, Vec::<(Token, Duration)>::new());
        while phone.elapsed < 12 * HOUR {
            let (token, waited) = phone.call(&van());
            let token = token.unwrap();
            last_served.pop_if(|(last, _)| last.value() == token.value());
            last_served.push((token, phone.elapsed));
            waits += u32::from(!waited.is_zero());
            phone.pass(5 * SECOND);
        }
        for (token, time) in last_served {
            assert!(expiry(token.value()) > START + time.as_secs() + 300);
        }
        assert_eq!(waits, 1);
        assert!((16..=21).contains(&phone.requests.len()), "{}", phone.requests.len());
    }
}

#[test]
fn after_a_restart_no_call_waits_on_the_network() {
    let (mut phone, token) = Phone::with_token();
    phone.pass(20 * MINUTE);
    phone.restart();
    assert_eq!(phone.token(), token);
    assert!(
        phone.drive(5 * SECOND, 2 * HOUR).iter().all(|(token, waited)| token.is_ok() && waited.is_zero())
    );
}

#[test]
fn an_idle_broker_has_no_timer() {
    let (mut phone, _) = Phone::with_token();
    assert_eq!(phone.cache.next_deadline(), None);

    // A scope that was used is renewed once more, and then goes quiet.
    phone.token();
    phone.pass(24 * HOUR);
    assert_eq!((phone.requests.len(), phone.cache.next_deadline()), (2, None));
}

#[test]
fn an_idle_broker_stops_retrying_a_dead_backend() {
    let (mut phone, _) = Phone::with_token();
    phone.token();
    phone.backend = status(503);
    phone.pass(61 * MINUTE);
    assert_eq!(phone.cache.next_deadline(), None);
}

#[test]
fn a_prefetch_spares_the_first_call_its_wait() {
    let mut phone = Phone::new();
    phone.send(Input::Prefetch(van()));
    phone.pass(SECOND);
    assert_eq!((phone.call(&van()).1, phone.requests.len()), (Duration::ZERO, 1));
}

#[test]
fn after_two_hours_asleep_the_first_read_fetches() {
    let (mut phone, old) = Phone::with_token();
    phone.token();
    phone.sleep(2 * HOUR);
    assert_ne!(phone.token(), old);
}

#[test]
fn a_fetch_that_sleep_interrupted_does_not_fail_the_next_call() {
    let mut phone = Phone::new();
    phone.send(Input::Prefetch(van()));
    phone.sleep(2 * HOUR);
    assert!(expiry(&phone.token()) > START + 7200);
}

#[test]
fn setting_the_clock_back_does_not_revive_a_token() {
    let (mut phone, _) = Phone::with_token();
    phone.sleep(61 * MINUTE);
    phone.clock_error = -DAY;
    phone.backend = status(503);
    assert_fails(phone.call(&van()).0, "unavailable", "503");
}

#[test]
fn setting_the_clock_forward_does_not_kill_one() {
    let (mut phone, token) = Phone::with_token();
    phone.clock_error = DAY;
    assert_eq!(phone.token(), token);
}

#[test]
fn a_token_fetched_with_the_clock_a_year_ahead_is_not_restored_after_its_hour() {
    let mut phone = Phone::new();
    phone.clock_error = 365 * DAY;
    let old = phone.token();
    assert_eq!(phone.status()[0].clock_error_ms.map(|ms| (ms + 500) / 1000), Some(365 * DAY));
    phone.pass(SECOND);
    assert!(phone.record_holds(&old));
    phone.clock_error = 0;
    phone.sleep(2 * HOUR);
    phone.restart();
    assert_ne!(phone.token(), old);
}

#[test]
fn after_a_reboot_the_stored_token_is_served_and_refreshed_at_once() {
    // The new uptime may be below the old one, or just above it.
    for uptime in [20 * SECOND, 6 * MINUTE] {
        let (mut phone, token) = Phone::with_token();
        phone.sleep(10 * MINUTE);
        phone.backend = status(503);
        phone.reboot(uptime);
        let (served, waited) = phone.call(&van());
        let served = served.unwrap();
        assert_eq!((served.value(), waited), (token.as_str(), Duration::ZERO));
        assert_eq!((served.expires_in().as_secs(), phone.requests.len()), (2998, 2));
    }
}

#[test]
fn a_record_whose_age_neither_clock_gives_is_dropped() {
    let (mut phone, old) = Phone::with_token();
    phone.clock_error = -DAY;
    phone.reboot(SECOND);
    assert_ne!(phone.token(), old);
}

#[test]
fn in_the_last_five_minutes_a_call_waits_one_second_at_most() {
    for (latency, renewed, wait) in [(SECOND / 2, true, SECOND / 2), (5 * SECOND, false, SECOND)] {
        let (mut phone, old) = Phone::with_token();
        phone.sleep(56 * MINUTE);
        phone.latency = latency;
        let (token, waited) = phone.call(&van());
        assert_eq!((token.unwrap().value() != old, waited), (renewed, wait));
    }
}

#[test]
fn in_the_last_thirty_seconds_the_old_token_is_withheld() {
    let (mut phone, old) = Phone::with_token();
    phone.backend = status(404);
    phone.sleep(HOUR - 33 * SECOND);
    assert_eq!(phone.token(), old);
    phone.sleep(2 * SECOND);
    assert_fails(phone.call(&van()).0, "bad_reply", "404");
}

#[test]
fn a_backend_that_repeats_its_token_is_not_asked_in_a_loop() {
    for with_date in [true, false] {
        let mut phone = Phone::new();
        phone.backend =
            Box::new(
                move |_, time| if with_date { dated(good_token(), time) } else { Reply::token(good_token()) },
            );
        let calls = phone.drive(SECOND, 59 * MINUTE);
        assert!(calls.iter().all(|(token, _)| token.is_ok()));
        assert!(phone.requests.len() <= 12, "{}", phone.requests.len());
        phone.pass(MINUTE);
        assert!(phone.drive(SECOND, 10 * MINUTE).iter().all(|(token, _)| token.is_err()));
        assert!(phone.requests.len() <= 35, "{}", phone.requests.len());
    }
}

#[test]
fn with_a_wrong_clock_and_no_date_a_repeated_token_is_served_for_its_whole_life_and_no_longer() {
    for clock_error in [-DAY, 55 * 60, DAY] {
        let mut phone = Phone::new();
        phone.clock_error = clock_error;
        phone.backend = Box::new(|_, _| Reply::token(good_token()));
        assert!(phone.drive(10 * SECOND, 59 * MINUTE).iter().all(|(token, _)| token.is_ok()));
        phone.pass(MINUTE);
        assert_fails(phone.call(&van()).0, "refused", "expired");
    }
}

#[test]
fn a_clock_that_is_about_an_hour_fast_does_not_starve_an_undated_source() {
    for clock_error in [3575, 3595, 3599, 3600, 3601] {
        let mut phone = Phone::new();
        (phone.clock_error, phone.latency) = (clock_error, 2 * SECOND);
        phone.backend = Box::new(|order, time| Reply::token(sign(&claims(&order.scope, time))));
        assert!(phone.drive(SECOND, 20 * MINUTE).iter().all(|(token, _)| token.is_ok()));
        assert!(phone.requests.len() <= 8, "{clock_error}: {}", phone.requests.len());
    }
}

#[test]
fn a_date_is_read_in_each_of_the_three_forms_that_http_has() {
    let token = token_with(json!({"iat": 1_748_952_000, "exp": 1_748_955_600}));
    for date in
        ["Tue, 03 Jun 2025 12:10:00 GMT", "Tuesday, 03-Jun-25 12:10:00 GMT", "Tue Jun  3 12:10:00 2025"]
    {
        assert_eq!(read(&Reply::token(&token).header("Date", date)).unwrap().life.left().as_secs(), 2999);
    }
}

#[test]
fn a_changed_clock_does_not_shorten_a_token_that_comes_again_undated() {
    let mut phone = Phone::new();
    phone.backend = Box::new(|_, _| Reply::token(good_token()));
    phone.token();
    phone.clock_error = 14 * 60;
    let calls = phone.drive(10 * SECOND, 54 * MINUTE);
    assert!(
        phone.requests.len() > 1 && calls.iter().all(|(token, waited)| token.is_ok() && waited.is_zero())
    );
}

#[test]
fn a_token_with_less_life_does_not_replace_a_better_one() {
    let (mut phone, token) = Phone::with_token();
    phone.backend = Box::new(|_, time| dated(token_with(json!({"exp": time + 20})), time));
    let calls = phone.drive(10 * SECOND, 50 * MINUTE);
    assert!(calls.iter().all(|(served, _)| served.as_ref().unwrap().value() == token));
    assert!(phone.requests.len() > 1);
}

#[test]
fn life_is_measured_against_the_later_of_issue_and_server_time() {
    let life = |reply: Reply| read(&reply).unwrap().life.left().as_secs();
    let issued = |offset: i64| {
        let time = START.saturating_add_signed(offset);
        token_with(json!({"iat": time, "exp": time + 3600}))
    };
    assert_eq!(life(dated(issued(0), START)), 3599);
    assert_eq!(life(dated(issued(0), START).header("Age", "600")), 2998);
    assert_eq!(life(dated(issued(0), START).header("age", "5, 600")), 2998);
    assert_eq!(life(dated(issued(0), START - 500)), 3599);
    assert_eq!(life(dated(issued(-7200), START - 7200)), 3599);
    assert_eq!(life(Reply::token(issued(1200))), 3599);
    assert_eq!(life(Reply::token(issued(-600)).header("Date", "yesterday")), 3000);
    assert_eq!(life(Reply::token(issued(0)).header("Age", "600")), 2999);
    assert_eq!(life(Reply::token(issued(-7200))), 300);
    assert_eq!(life(Reply::token(token_with(json!({"iat": 100, "exp": 160})))), 59);
    assert_fails(read(&dated(issued(0), START).header("Age", "1e99")), "refused", "expired");
}
