//! A login that ends.

use std::time::Duration;

use fleet_token_broker::{Reply, Scope, internals::*};

use crate::{phone::*, tokens::*};

/// The backend refuses the session, and the app's callback says that the login has ended.
fn revoked() -> Phone {
    let mut phone = Phone::new();
    (phone.backend, phone.login_is_revoked) = (status(401), true);
    assert!(phone.error().login_ended() && phone.cache.login_ended());
    phone
}

#[test]
fn the_login_has_ended_if_no_renewal_helps_and_the_status_is_not_403() {
    for (code, renews, has_ended) in
        [(401, true, true), (401, false, true), (302, true, true), (403, true, false)]
    {
        let mut settings = Settings { renews, ..Settings::default() };
        settings.policy.renew_on = vec![302, 403];
        let mut phone = Phone::with(settings, 1);
        phone.backend = status(code);
        assert_eq!([phone.error().login_ended(), phone.cache.login_ended()], [has_ended; 2]);
        assert_eq!(phone.report().contains("the login has ended"), has_ended);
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
fn each_call_asks_the_app_again_once_a_second_at_most_and_spares_the_backend() {
    let mut phone = revoked();
    for _ in 0..100 {
        phone.send(Input::Hint);
        assert!(phone.error().login_ended());
    }
    // A renewal that the app refuses never reaches the backend.
    assert!(phone.requests.len() == 102 && phone.renewals()[1..].iter().all(|renew| *renew));
    assert!(phone.requests[1..].windows(2).all(|pair| pair[1].0 - pair[0].0 >= SECOND));
}

#[test]
fn the_same_user_who_logs_in_again_waits_out_no_backoff() {
    for pause in [Duration::ZERO, SECOND] {
        let mut phone = revoked();
        phone.drive(5 * SECOND, 10 * MINUTE);
        phone.error();
        phone.pass(pause);
        (phone.backend, phone.login_is_revoked) = (Box::new(healthy), false);
        let (token, waited) = phone.call(&van());
        assert!(token.is_ok() && waited == SECOND - pause + phone.latency && !phone.cache.login_ended());
        phone.call(&Scope::consumer("trip")).0.unwrap();
        assert_eq!(phone.renewals().last(), Some(&false));
    }
}

#[test]
fn a_renewal_that_follows_an_ended_login_is_not_made_twice() {
    let mut phone = revoked();
    phone.login_is_revoked = false;
    assert_eq!(phone.error().http_status(), Some(401));
    assert_eq!(phone.renewals(), [false, true, true]);
}

#[test]
fn a_request_from_before_a_change_cannot_undo_it() {
    let mut phone = Phone::with(Settings { renews: false, ..Settings::default() }, 1);
    phone.backend =
        Box::new(|order, time| if order.scope == van() { Reply::new(401, "") } else { healthy(order, time) });
    phone.latency = 5 * SECOND;
    let slow = phone.ask(&Scope::consumer("trip"));
    phone.latency = SECOND;
    phone.error();
    assert!(phone.answer(slow).is_ok() && phone.cache.login_ended());

    let before_the_login = phone.ask(&van());
    phone.sign_in("alice");
    assert!(phone.answer(before_the_login).is_err() && !phone.cache.login_ended());
}

#[test]
fn scopes_that_wait_for_a_renewal_share_the_apps_word_that_the_login_has_ended() {
    let mut phone = Phone::new();
    (phone.backend, phone.login_is_revoked) = (status(401), true);
    for round in 1..=2 {
        let calls: Vec<_> = (0..20).map(|trip| phone.ask(&Scope::consumer(trip.to_string()))).collect();
        assert!(calls.into_iter().all(|call| phone.answer(call).unwrap_err().login_ended()));
        assert_eq!(phone.renewals().into_iter().filter(|renew| *renew).count(), round);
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

/// The van's second request has begun, and is renewing the session.
fn renewing() -> Phone {
    let mut phone = Phone::new();
    (phone.backend, phone.login_is_revoked) = (status(401), true);
    phone.send(Input::Prefetch(van()));
    phone.pass(phone.latency);
    assert_eq!(phone.renewals().last(), Some(&true));
    phone
}

#[test]
fn a_late_word_that_the_login_has_ended_counts_only_until_somebody_logs_in() {
    for (account, has_ended) in [("", true), ("bob", false)] {
        let mut phone = renewing();
        phone.sign_in(account);
        phone.pass(SECOND);
        assert_eq!(phone.cache.login_ended(), has_ended);
    }
    let mut phone = renewing();
    phone.sign_in("alice");
    phone.pass(SECOND);
    assert!(!phone.cache.login_ended());
}
