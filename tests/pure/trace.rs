//! Someone who has only the report can tell why a token was late or missing.

use fleet_token_broker::{Freshness, Reply, Scope, internals::*};

use crate::{phone::*, tokens::*};

/// The lines of the report's trace, without their ages or the van's name.
fn lines(phone: &Phone) -> Vec<String> {
    let report = phone.report();
    let lines = report.lines().filter_map(|line| line.split_once(" ago  "));
    lines.map(|(_, line)| line.trim_start_matches("driver van: ").to_owned()).collect()
}

/// The lines that `act` adds, which must begin with these words.
#[track_caller]
fn assert_adds(phone: &mut Phone, act: impl FnOnce(&mut Phone), expected: &[&str]) {
    let before = lines(phone).len();
    act(phone);
    let added = lines(phone).split_off(before);
    let is_as_expected =
        added.len() == expected.len() && added.iter().zip(expected).all(|(a, b)| a.starts_with(b));
    assert!(is_as_expected, "{added:#?}");
}

fn without_a_store() -> Phone {
    Phone::with(Settings { stores: false, description: "lean, OkHttp".into(), ..Settings::default() }, 1)
}

fn call(phone: &mut Phone) {
    drop(phone.call(&van()));
}

#[test]
fn a_whole_report() {
    let mut phone = without_a_store();
    phone.clock_error = 125;
    phone.token();
    phone.pass(57 * MINUTE);
    phone.backend = Box::new(|_, _| Reply::new(503, "").header("Retry-After", "30"));
    phone.token();
    phone.pass(9 * SECOND);
    let expected = "\
fleet-token-broker 0.1.0, lean, OkHttp; the device's clock is 2m 04s fast
made at 08:59:14 UTC by that clock
calls: 2, waited: 2, failed: 0; requests: 2, failed: 1
driver van: token expiring soon, 2m 49s left; backing off for 21 s, as Retry-After asks; last failure: unavailable, HTTP 503

08:02:05  57m 09s ago  signed in
08:02:05  57m 09s ago  driver van: fetching: there is no token to serve
08:02:05  57m 09s ago  driver van: HTTP 200 after 0.2 s
08:02:05  57m 09s ago  driver van: got a token: there was no token
08:02:05  57m 09s ago  driver van: token fresh, 59m 58s left
08:59:05    9.2 s ago  driver van: token expiring soon, 2m 58s left
08:59:05    9.2 s ago  driver van: idle: nobody has asked since the last token came
08:59:05    9.2 s ago  driver van: fetching: the refresh is due
08:59:05    9.0 s ago  driver van: HTTP 503 after 0.2 s
08:59:05    9.0 s ago  the backend asks, with Retry-After, to be left alone
08:59:05    9.0 s ago  driver van: failed: unavailable, HTTP 503
08:59:05    9.0 s ago  driver van: backing off for 30 s, as Retry-After asks
";
    assert_eq!(phone.report(), expected);
}

#[test]
fn the_first_lines_tell_the_clocks_error_and_whether_anyone_is_signed_in() {
    for (clock_error, says) in
        [(0, "is right"), (2, "is right"), (3, "is 2.5 s fast"), (-7500, "is 2h 05m slow")]
    {
        let mut phone = without_a_store();
        phone.clock_error = clock_error;
        let report = phone.report();
        assert!(
            report.contains("has not been compared with the backend's\n")
                && report.contains("\nno token has been asked for\n")
        );
        phone.token();
        assert!(phone.report().contains(&format!("{says}\nmade at")), "{}", phone.report());
        phone.launch();
        assert!(phone.report().ends_with("\nnobody is signed in\n\n"));
    }
}

#[test]
fn a_slow_backend() {
    let mut phone = without_a_store();
    phone.latency = 12 * SECOND;
    let timed_out = "unavailable: a call timed out after 10 s, waiting for the backend";
    assert_adds(&mut phone, call, &["fetching", "hedging", timed_out]);
    assert_adds(&mut phone, call, &["HTTP 200 after 12 s", "got a token", "token fresh"]);
}

#[test]
fn a_dead_link() {
    let mut phone = without_a_store();
    phone.latency = NEVER;
    phone.send(Input::Prefetch(van()));
    phone.pass(12 * SECOND);
    assert_adds(&mut phone, |phone| phone.send(Input::Hint), &["hint", "cancelling the younger"]);
    assert_adds(&mut phone, |phone| phone.pass(SECOND), &["hedging"]);
    assert_adds(
        &mut phone,
        |phone| phone.pass(47 * SECOND),
        &["failed: unavailable, timed out", "backing off"],
    );
}

#[test]
fn a_401_and_a_renewal_that_fails_once() {
    let mut phone = without_a_store();
    (phone.backend, phone.renewal_fails_with) = (status(401), Some(Remedy::Retry));
    let refused = ["fetching", "HTTP 401", "fetching: the backend refused the last session", "renewing"];
    assert_adds(
        &mut phone,
        |phone| {
            phone.ask(&van());
            phone.pass(phone.latency)
        },
        &refused,
    );
    phone.renewal_fails_with = None;
    let failed = ["no reply after 0.2 s: unavailable", "the renewal failed", "retrying in 0.1 s"];
    assert_adds(&mut phone, |phone| phone.pass(phone.latency), &failed);
    let ended = ["HTTP 401", "the renewal is over", "failed: unauthorized, HTTP 401", "backing off for 1."];
    assert_adds(&mut phone, |phone| phone.pass(SECOND), &[&refused[..], &ended].concat());
}

#[test]
fn a_scope_that_waits_for_anothers_renewal_or_for_room() {
    let mut phone = without_a_store();
    phone.backend = status(401);
    phone.ask(&Scope::consumer("first"));
    phone.ask(&van());
    phone.latency = NEVER;
    phone.pass(SECOND);
    assert_eq!(lines(&phone).last().unwrap(), "waiting for the session's renewal");
    (0..64).for_each(|trip| phone.send(Input::Prefetch(Scope::consumer(trip.to_string()))));
    assert_eq!(
        lines(&phone).last().unwrap(),
        "consumer 63: waiting for room: too many requests are under way"
    );
}

#[test]
fn a_backoff_is_told_once_however_many_calls_meet_it() {
    let mut phone = without_a_store();
    phone.backend = status(404);
    assert_adds(&mut phone, call, &["fetching", "HTTP 404", "failed: bad_reply, HTTP 404", "backing off"]);
    assert_adds(&mut phone, |phone| drop(phone.drive(SECOND / 10, SECOND / 2)), &[]);
    let retry = ["fetching: the last request failed", "HTTP 404", "failed", "backing off"];
    assert_adds(&mut phone, |phone| phone.pass(MINUTE), &retry);
    assert_eq!(phone.status()[0].next, "idle: the failure will last, and nobody has asked since");
}

#[test]
fn a_suspension_that_delays_something() {
    let mut phone = without_a_store();
    phone.ask(&van());
    let wake_after = |length| {
        move |phone: &mut Phone| {
            phone.sleep(length);
            phone.send(Input::Tick)
        }
    };
    assert_adds(&mut phone, wake_after(SECOND * 3 / 4), &[]);
    assert_adds(&mut phone, wake_after(SECOND), &["suspended for at least 0.7 s"]);
    assert_adds(&mut phone, wake_after(510 * SECOND + SECOND / 4), &["suspended for at least 8m 30s"]);
    (0..2).for_each(|_| call(&mut phone));
    assert_adds(&mut phone, wake_after(10 * MINUTE), &[]);
    assert_adds(
        &mut phone,
        wake_after(2 * HOUR),
        &["suspended for at least 1h 3", "token expired", "fetching"],
    );
}

#[test]
fn a_test_clock_tells_every_suspension() {
    let mut phone = without_a_store();
    for (asleep, expected) in [(SECOND * 3 / 4, &[][..]), (MINUTE, &["suspended for at least 1m 00s"])] {
        phone.sleep(HOUR + asleep);
        phone.cache.ran_for(HOUR);
        assert_adds(&mut phone, |phone| phone.send(Input::Tick), expected);
    }
}

#[test]
fn a_locked_store_and_a_slow_one() {
    let (mut phone, _) = Phone::with_token();
    assert_eq!(lines(&phone).last().unwrap(), "the store's save took 0.0 s");
    (phone.store_locked, phone.store_latency) = (true, SECOND / 2);
    phone.restart();
    let locked = ["waiting for the store", "the store's read failed: storage", "fetching"];
    assert_adds(
        &mut phone,
        |phone| {
            phone.ask(&van());
            phone.pass(SECOND / 2)
        },
        &locked,
    );

    (phone.store_locked, phone.store_latency) = (false, 11 * SECOND);
    phone.restart();
    let slow = ["the store's read failed: storage, the store does not answer", "the store's read took 11 s"];
    assert_adds(
        &mut phone,
        |phone| phone.pass(MINUTE),
        &[&slow[..], &["got a token: found in", "token fresh"]].concat(),
    );
}

#[test]
fn a_scope_that_went_idle() {
    let mut phone = without_a_store();
    phone.token();
    phone.pass(2 * HOUR);
    assert!(
        phone
            .report()
            .contains("\ndriver van: token expired; idle: nobody has asked since the last token came\n")
    );
    let late = ["token expired", "idle: nobody has asked", "fetching: there is no token"];
    assert_adds(&mut phone, |phone| phone.send(Input::Prefetch(van())), &late);
    assert_adds(&mut phone, call, &["HTTP 200", "got a token: the last token had expired", "token fresh"]);
    assert_eq!(phone.lines.last().unwrap().scope(), Some(&van()));
}

#[test]
fn an_invalidation() {
    let mut phone = without_a_store();
    let invalidate = |phone: &mut Phone| phone.send(Input::InvalidateScope(van()));
    assert_adds(&mut phone, invalidate, &["invalidated by the app, but no such token is in memory"]);
    assert_adds(
        &mut phone,
        |phone| phone.send(Input::InvalidateToken(Secret::new("old"))),
        &["invalidated by the app, but"],
    );
    phone.token();
    assert_adds(&mut phone, invalidate, &["invalidated", "token missing", "idle"]);
    phone.token();
    let storm =
        ["invalidated", "failed: unavailable, one new token after another", "token missing", "backing off"];
    assert_adds(&mut phone, invalidate, &storm);
}

#[test]
fn a_cached_call_adds_no_line() {
    let mut phone = without_a_store();
    phone.token();
    assert_adds(&mut phone, |phone| drop(phone.drive(SECOND, 30 * MINUTE)), &[]);
}

#[test]
fn the_report_keeps_256_lines_and_counts_those_that_repeat() {
    let mut phone = without_a_store();
    (0..100).for_each(|trip| drop(phone.call(&Scope::consumer(trip.to_string()))));
    (0..1000).for_each(|_| phone.send(Input::Hint));
    let lines = lines(&phone);
    assert_eq!((lines.len(), &*lines[0]), (256, "consumer 36: HTTP 200 after 0.2 s"));
    assert!(lines[255].starts_with("hint") && lines[255].ends_with("(1000 times)"));
}

#[test]
fn a_sign_out_clears_the_last_users_lines() {
    for next in [by_hand(""), by_hand("bob")] {
        let (mut phone, _) = Phone::with_token();
        phone.ask(&Scope::consumer("trip"));
        phone.send(next);
        phone.pass(MINUTE);
        let report = phone.report();
        assert!(
            lines(&phone)[0].starts_with("signed out: ")
                && !report.contains("van")
                && !report.contains("trip")
        );
        assert!(report.contains("the store's erase took"));
    }
}

#[test]
fn only_failures_are_warnings_and_they_name_no_id() {
    let mut phone = Phone::new();
    phone.store_locked = true;
    phone.token();
    phone.backend = Box::new(|_, time| dated(good_token(), time));
    phone.latency = 11 * SECOND;
    phone.store_locked = false;
    (0..2).for_each(|_| drop(phone.call(&Scope::consumer("trip"))));
    drop(phone.call(&Scope::driver("*")));
    let (warnings, others): (Vec<_>, Vec<_>) = phone.lines.iter().partition(|line| line.is_warning());
    let warnings: Vec<_> = warnings.iter().map(ToString::to_string).collect();
    let expected = [
        "consumer: unavailable: a call timed out after 10 s, waiting for the backend",
        "consumer: failed: refused, HTTP 200: the token lacks the id that was asked for",
        "consumer: unavailable: a call timed out after 10 s, waiting for the backend",
        "failed: invalid, the id is the wildcard `*`, which would ask for the whole fleet",
    ];
    assert_eq!(warnings, expected);
    assert!(
        others
            .iter()
            .any(|line| line.to_string() == "consumer trip: hedging: no answer yet from the backend")
    );
}

#[test]
fn the_status_has_the_freshness_and_what_comes_next() {
    let mut phone = without_a_store();
    let state = |phone: &Phone| phone.status().pop().map(|status| (status.freshness, status.next)).unwrap();
    phone.ask(&van());
    assert_eq!(state(&phone), (Freshness::Missing, "waiting for the backend".into()));
    assert!(phone.status()[0].fetching);
    (0..2).for_each(|_| call(&mut phone));
    assert!(matches!(state(&phone), (Freshness::Fresh, next) if next.starts_with("the refresh is due in ")));
    let refresh_in = phone.status()[0].refresh_in.unwrap();
    phone.sleep(refresh_in);
    assert_eq!(state(&phone), (Freshness::RefreshDue, "fetching: the refresh is due".into()));
    for (left, freshness) in [
        (301, Freshness::RefreshDue),
        (299, Freshness::ExpiringSoon),
        (31, Freshness::ExpiringSoon),
        (29, Freshness::Expired),
    ] {
        phone.sleep(phone.status()[0].expires_in.unwrap() - left * SECOND);
        assert_eq!(state(&phone).0, freshness);
    }
}
