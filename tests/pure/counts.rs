//! What an app can measure: the counts, an error's status, and the cause in the report.

use fleet_token_broker::{Error, ErrorKind, Reply, Scope, internals::*};
use serde_json::json;

use crate::{phone::*, tokens::*};

/// Calls, those that waited and those that failed; then requests, and those that failed.
fn counts(phone: &Phone) -> [u64; 5] {
    let stats = phone.cache.stats();
    [stats.calls, stats.calls_waited, stats.calls_failed, stats.requests, stats.requests_failed]
}

#[test]
fn each_call_and_each_request_is_counted_once_and_a_sign_out_resets_nothing() {
    let mut phone = Phone::new();
    phone.backend = healthy_after([503]);
    (0..3).for_each(|_| drop(phone.token()));
    assert_eq!(counts(&phone), [3, 1, 0, 2, 1]);
    phone.call(&Scope::driver("*")).0.unwrap_err();
    phone.send(Input::CallFailed(Error::new(ErrorKind::Invalid, "no id")));
    phone.send(Input::Prefetch(Scope::consumer("trip")));
    phone.sign_out().unwrap();
    phone.pass(SECOND);
    assert_eq!(counts(&phone), [5, 1, 2, 3, 1]);
}

#[test]
fn a_silent_request_has_failed_and_a_hedge_that_was_not_needed_has_not() {
    for (latency, failed) in [(12 * SECOND, 0), (NEVER, 2)] {
        let mut phone = Phone::new();
        phone.latency = latency;
        phone.error();
        phone.pass(62 * SECOND);
        assert_eq!(counts(&phone), [1, 1, 1, 2, failed]);
    }
}

#[test]
fn a_reply_with_a_token_that_is_known_to_have_expired_is_a_failed_request() {
    let mut phone = Phone::new();
    phone.backend = Box::new(|_, _| dated(good_token(), START));
    phone.token();
    phone.pass(2 * HOUR);
    assert_eq!((phone.error().http_status(), counts(&phone)), (Some(200), [2, 2, 1, 2, 1]));
}

#[test]
fn the_counts_tell_an_outage_that_was_felt_from_one_that_was_not() {
    for (minutes, was_felt) in [(10, false), (45, true)] {
        let mut phone = Phone::new();
        phone.drive(5 * SECOND, 36 * MINUTE);
        phone.backend = status(503);
        let calls = phone.drive(5 * SECOND, minutes * MINUTE);
        let failed = calls.iter().filter(|(token, _)| token.is_err()).count() as u64;
        let stats = phone.cache.stats();
        assert_eq!((stats.calls_failed, failed > 200, stats.requests_failed > 0), (failed, was_felt, true));
    }
}

#[test]
fn an_error_has_a_status_only_if_a_reply_caused_it() {
    for code in [200, 302, 401, 404, 503] {
        let mut phone = Phone::new();
        phone.backend = status(code);
        // The second call is answered from the backoff.
        assert_eq!([phone.error().http_status(), phone.error().http_status()], [Some(code); 2]);
    }
    let mut phone = Phone::new();
    phone.offline = true;
    assert_eq!(phone.error().http_status(), None);
}

#[test]
fn the_report_says_whose_turn_it_is_in_a_request() {
    let settings = Settings { first_waits_for: WaitsFor::HeaderCallback, ..Settings::default() };
    for (headers_come, says) in [(false, "the app's header callback"), (true, "the backend")] {
        let mut phone = Phone::with(settings.clone(), 1);
        phone.latency = NEVER;
        let call = phone.ask(&van());
        if headers_come {
            phone.send(Input::HeadersCame(phone.requests[0].1.id));
        }
        assert_fails(phone.answer(call), "unavailable", says);
        phone.pass(51 * SECOND);
        let report = phone.report();
        for line in
            ["timed out after 10 s, waiting for", "hedging: no answer yet from", "timed out: no answer from"]
        {
            assert!(report.contains(&format!("{line} {says}")), "{report}");
        }
    }
}

#[test]
fn the_report_has_each_cause_in_the_words_of_the_troubleshooting_page() {
    let page = |code, text: &str| Reply::new(code, format!("<html>SECRET {text}"));
    let claiming = |id: &str| dated(token_with(json!({"authorization": {"vehicleid": id}})), START);
    for (reply, words) in [
        (page(403, "Attention required"), "a firewall"),
        (page(431, ""), "headers are too large"),
        (page(200, "Please log in"), "login page"),
        (Reply::new(403, "{}"), "this user may not have that token"),
        (Reply::new(429, "").header("Retry-After", "60"), "HTTP 429"),
        (claiming("*"), "has a wildcard"),
        (claiming("SECRET"), "not the one asked for"),
    ] {
        let mut phone = Phone::new();
        phone.backend = Box::new(move |_, _| reply.clone());
        phone.error();
        let report = phone.report();
        let failure = report.lines().find(|line| line.contains("last failure")).unwrap();
        assert!(failure.contains(words) && !report.contains("SECRET"), "{report}");
    }
}
