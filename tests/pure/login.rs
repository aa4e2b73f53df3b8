//! Whether the login has ended, which only the app can say, and a sign-in that starts afresh.

use std::time::Duration;

use fleet_token_broker::{EventKind, Reply, Scope, internals::*};

use crate::{phone::*, readings::launched, tokens::*};

/// The backend refuses the session, and the app's callback says that the login has ended.
fn revoked() -> Phone {
    let mut phone = Phone::new();
    (phone.backend, phone.login_is_revoked) = (status(401), true);
    assert!(phone.error().login_ended() && phone.cache.login_ended());
    phone
}

/// The van's second request has begun, and is a renewal that the app will refuse after `takes`.
fn renewing(takes: Duration) -> Phone {
    let mut phone = Phone::new();
    (phone.backend, phone.login_is_revoked) = (status(401), true);
    phone.send(Input::Prefetch(van()));
    let latency = std::mem::replace(&mut phone.latency, takes);
    phone.pass(latency);
    phone.latency = latency;
    assert_eq!(phone.renewals(), [false, true]);
    phone
}

#[test]
fn no_answer_of_the_backends_ends_the_login_but_a_401_that_nobody_can_renew() {
    for (code, renews) in [(401, true), (302, true), (200, true), (403, true), (401, false), (302, false)] {
        let mut settings = Settings { renews, ..Settings::default() };
        settings.policy.renew_on = vec![200, 302, 403];
        let mut phone = Phone::with(settings, 1);
        phone.backend = status(code);
        let (error, has_ended) = (phone.error(), (code, renews) == (401, false));
        assert_eq!([error.login_ended(), phone.cache.login_ended()], [has_ended; 2], "{code} {renews}");
        assert_eq!(phone.report().contains("the login has ended"), has_ended);
        assert_fails::<()>(Err(error), "unauthorized", &code.to_string());
    }
}

#[test]
fn a_stale_session_or_a_renewal_that_fails_for_now_does_not_end_the_login() {
    for fails_with in [None, Some(Remedy::Retry), Some(Remedy::None)] {
        let mut phone = Phone::new();
        (phone.backend, phone.renewal_fails_with) = (healthy_after([401]), fails_with);
        assert!(!phone.call(&van()).0.is_err_and(|error| error.login_ended()) && !phone.cache.login_ended());
    }
}

#[test]
fn a_user_who_goes_has_ended_the_login_until_a_user_comes() {
    let (mut phone, _) = launched();
    for (account, has_ended) in
        [("", false), ("alice", false), ("", true), ("", true), ("alice", false), ("bob", false)]
    {
        phone.account = name(account);
        drop(phone.call(&van()));
        assert_eq!(phone.cache.login_ended(), has_ended, "{account}");
    }
}

#[test]
fn a_sign_out_by_hand_does_not_end_the_login() {
    let (mut phone, _) = launched();
    phone.token();
    phone.account = Reading::Nobody;
    phone.sign_out().unwrap();
    phone.error();
    assert!(!phone.cache.login_ended());
}

#[test]
fn only_a_token_or_a_sign_in_ends_that_state() {
    for (input, still_ended) in
        [(Input::Hint, true), (by_hand(""), true), (by_hand("alice"), false), (by_hand("bob"), false)]
    {
        let mut phone = revoked();
        phone.pass(HOUR);
        phone.send(input);
        assert_eq!(phone.cache.login_ended(), still_ended);
    }
}

#[test]
fn reading_the_same_user_again_is_no_sign_in() {
    let (mut phone, token) = launched();
    (phone.backend, phone.login_is_revoked) = (status(401), true);
    phone.call(&Scope::consumer("trip")).0.unwrap_err();
    assert!(phone.token() == token && phone.cache.login_ended());
}

#[test]
fn a_user_with_no_refresh_token_can_log_in_again() {
    for signs_in in [true, false] {
        let mut phone = revoked();
        phone.drive(5 * SECOND, 10 * MINUTE);
        phone.error();
        // The app still cannot renew, but its new session is good.
        phone.backend = Box::new(healthy);
        if signs_in {
            phone.sign_in("alice");
        } else {
            phone.pass(MINUTE);
        }
        let (token, waited) = phone.call(&van());
        assert!(token.is_ok() && waited <= phone.latency && !phone.cache.login_ended());
    }
}

#[test]
fn an_ended_login_is_backed_off_from_like_any_lasting_failure() {
    let mut phone = revoked();
    let calls = phone.drive(SECOND, HOUR);
    assert!(calls.iter().all(|(answer, _)| answer.as_ref().is_err_and(|error| error.login_ended())));
    assert!(phone.requests.len() <= 20 + 2 * 3600 / 30, "{}", phone.requests.len());
    assert!(phone.renewals().chunks(2).all(|one_try| one_try == [false, true]));
}

#[test]
fn the_apps_word_is_heard_however_late_it_comes() {
    for seconds in [12, 59, 90] {
        let mut phone = renewing(seconds * SECOND);
        (phone.ignores_cancel, phone.renewal_fails_with) = (true, Some(Remedy::None));
        phone.pass((seconds - 1) * SECOND);
        assert!(!phone.cache.login_ended());
        phone.pass(SECOND);
        assert!(phone.cache.login_ended(), "{seconds}");
        assert!(seconds > 60 || phone.error().login_ended());
    }
}

#[test]
fn a_late_word_that_the_login_has_ended_counts_only_until_somebody_logs_in() {
    for (account, has_ended) in [("", true), ("bob", false), ("alice", false)] {
        let mut phone = renewing(SECOND);
        phone.backend = Box::new(healthy);
        phone.sign_in(account);
        phone.pass(MINUTE);
        assert_eq!((phone.cache.login_ended(), phone.count(EventKind::Failed)), (has_ended, 0));
    }
}

#[test]
fn a_token_from_before_the_login_ended_does_not_bring_it_back() {
    let mut phone = Phone::with(Settings { renews: false, ..Settings::default() }, 1);
    phone.backend =
        Box::new(|order, time| if order.scope == van() { Reply::new(401, "") } else { healthy(order, time) });
    phone.latency = 5 * SECOND;
    let slow = phone.ask(&Scope::consumer("trip"));
    phone.latency = SECOND;
    phone.error();
    assert!(phone.answer(slow).is_ok() && phone.cache.login_ended());
}

#[test]
fn scopes_that_wait_for_a_renewal_share_the_apps_word_that_the_login_has_ended() {
    let mut phone = Phone::new();
    (phone.backend, phone.login_is_revoked) = (status(401), true);
    for round in 1..=2 {
        let calls: Vec<_> = (0..20).map(|trip| phone.ask(&Scope::consumer(trip.to_string()))).collect();
        assert!(calls.into_iter().all(|call| phone.answer(call).unwrap_err().login_ended()));
        assert_eq!(phone.renewals().into_iter().filter(|renew| *renew).count(), round);
        phone.pass(MINUTE);
    }
}

#[test]
fn a_scope_whose_refresh_is_not_due_shares_nothing_of_that() {
    let mut phone = Phone::new();
    let trip = Scope::consumer("trip");
    (0..2).for_each(|_| drop(phone.call(&trip).0.unwrap()));
    (phone.backend, phone.login_is_revoked) = (status(401), true);
    (0..2).for_each(|_| drop(phone.error()));
    assert!(phone.status().iter().all(|status| status.last_error.is_none() == (status.scope == trip)));
}

#[test]
fn a_sign_in_after_minutes_of_refusals_leaves_no_backoff_and_no_error() {
    for minutes in [1, 5, 240] {
        let mut phone = Phone::new();
        phone.backend = status(401);
        phone.drive(SECOND, minutes * MINUTE);
        phone.backend = Box::new(healthy);
        phone.sign_in("alice");
        assert!(phone.status()[0].last_error.is_none());
        assert!(phone.call(&van()).1 <= phone.latency && phone.held(&van()).is_some());
    }
}

#[test]
fn a_refusal_that_is_on_its_way_at_a_sign_in_fails_no_call_and_holds_none_up() {
    for (renews, takes) in [(true, SECOND / 10), (true, NEVER), (false, SECOND / 10), (false, NEVER)] {
        let mut phone = Phone::with(Settings { renews, ..Settings::default() }, 1);
        (phone.backend, phone.latency) = (status(401), if renews { SECOND } else { takes });
        let call = phone.ask(&van());
        if renews {
            phone.latency = takes;
            phone.pass(SECOND);
        }
        (phone.backend, phone.latency) = (Box::new(healthy), SECOND / 5);
        let signed_in = phone.elapsed;
        phone.sign_in("alice");
        assert!(phone.answer(call).is_ok() && phone.elapsed - signed_in == phone.latency);
        assert!(!phone.cache.login_ended() && phone.count(EventKind::Failed) == 0);
    }
}

#[test]
fn a_sign_in_costs_no_request_if_only_a_renewal_is_left_to_finish() {
    let mut phone = renewing(NEVER);
    phone.backend = Box::new(healthy);
    phone.pass(11 * SECOND);
    assert!(phone.held(&van()).is_some());
    phone.sign_in("alice");
    assert_eq!(phone.renewals(), [false, true, false]);
}

#[test]
fn a_retry_after_outlasts_a_sign_in() {
    let mut phone = Phone::new();
    phone.backend = Box::new(|_, _| Reply::new(503, "").header("Retry-After", "120"));
    phone.error();
    phone.sign_in("alice");
    assert!(
        phone.drive(SECOND, 119 * SECOND).iter().all(|(answer, waited)| answer.is_err() && waited.is_zero())
    );
    assert_eq!(phone.requests.len(), 1);
}

#[test]
fn an_app_that_signs_in_at_each_renewal_cannot_loop() {
    for scopes in [1, 3] {
        let mut phone = Phone::new();
        (phone.backend, phone.signs_in_at_renewal) = (status(401), true);
        let calls: Vec<_> = (0..scopes).map(|trip| phone.ask(&Scope::consumer(trip.to_string()))).collect();
        calls.into_iter().for_each(|call| assert_fails(phone.answer(call), "unauthorized", "401"));
        phone.pass(HOUR);
        assert!(phone.requests.len() <= 5 * scopes, "{}", phone.requests.len());
        phone.requests.clear();
        phone.drive(SECOND, HOUR);
        assert!(phone.requests.len() as u64 <= 20 + (phone.elapsed - HOUR).as_secs() / 25);
    }
}
