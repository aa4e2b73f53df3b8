//! A broker that reads the app's `account` function.

use std::time::Duration;

use fleet_token_broker::{Error, ErrorKind, EventKind, Scope, internals::*};

use crate::{phone::*, tokens::*};

/// It has just been launched, with a stored token of Alice's, and has not read the account yet.
pub fn launched() -> (Phone, String) {
    let (mut phone, token) = Phone::with_token();
    phone.settings.reads_account = true;
    phone.launch();
    phone.events.clear();
    (phone, token)
}

fn locked() -> Reading {
    Reading::Unknown(Error::new(ErrorKind::Unavailable, "locked"))
}

#[test]
fn a_reading_signs_in_and_out() {
    let (mut phone, token) = launched();
    assert_eq!(phone.token(), token);
    phone.account = name("bob");
    assert_ne!(phone.token(), token);
    phone.account = Reading::Nobody;
    (0..3).for_each(|_| assert_fails(phone.call(&van()).0, "signed_out", "account function"));
    phone.pass(SECOND);
    assert_eq!((&phone.record, phone.report().matches("erase took").count()), (&None, 1));
}

#[test]
fn a_login_that_is_restored_after_the_launch_finds_its_stored_token() {
    let (mut phone, token) = launched();
    (phone.account, phone.offline) = (Reading::Nobody, true);
    assert_fails(phone.call(&van()).0, "signed_out", "nobody");
    phone.pass(MINUTE);
    phone.account = name("alice");
    assert_eq!(phone.token(), token);
}

#[test]
fn a_sign_out_erases_though_nobody_has_been_read() {
    let (mut phone, _) = launched();
    phone.account = Reading::Nobody;
    phone.error();
    phone.sign_out().unwrap();
    assert_eq!(phone.record, None);
}

#[test]
fn the_same_account_again_is_no_hint() {
    let (mut phone, _) = launched();
    phone.backend = status(503);
    let trip = Scope::consumer("trip");
    (0..2).for_each(|_| drop(phone.call(&trip).0.unwrap_err()));
    assert_eq!(phone.requests.len(), 1 + 3);
}

#[test]
fn a_call_is_not_answered_by_a_reading_that_began_before_it() {
    let (mut phone, alices) = launched();
    phone.account_latency = SECOND;
    phone.send(Input::Hint);
    phone.account = name("bob");
    assert_ne!(phone.token(), alices);
}

#[test]
fn a_reading_that_is_under_way_never_undoes_a_sign_in() {
    for stale in [name("bob"), Reading::Nobody, locked()] {
        let (mut phone, token) = launched();
        (phone.account, phone.account_latency) = (stale, SECOND);
        phone.send(Input::Hint);
        (phone.account, phone.account_latency) = (name("alice"), Duration::ZERO);
        phone.sign_in("alice");
        phone.pass(MINUTE);
        assert_eq!((phone.token(), phone.cache.account()), (token, Some("alice")));
    }
}

#[test]
fn an_account_that_throws_blocks_or_gives_nonsense_is_served_nothing_and_loses_nothing() {
    let faults = [
        (locked(), Duration::ZERO, "locked"),
        (name("alice"), NEVER, "no answer from the app's account function"),
        (name(&"x".repeat(4097)), Duration::ZERO, "account function gave over 4 KiB"),
    ];
    for (account, latency, says) in faults {
        for was_signed_in in [false, true] {
            let (mut phone, token) = launched();
            if was_signed_in {
                (0..2).for_each(|_| drop(phone.token()));
            }
            (phone.account, phone.account_latency) = (account.clone(), latency);
            (0..3).for_each(|_| assert_fails(phone.call(&van()).0, "unavailable", says));
            phone.pass(MINUTE);
            assert!(phone.record_holds(&token) && phone.report().contains("the account is unknown"));
            assert_eq!((phone.cache.account(), phone.count(EventKind::Failed)), (None, 1));
            (phone.account, phone.account_latency) = (name("alice"), Duration::ZERO);
            assert_eq!(phone.token(), token);
        }
    }
}

#[test]
fn a_slow_reading_and_a_slow_backend_share_one_timeout() {
    let (mut phone, _) = launched();
    (phone.account_latency, phone.latency) = (6 * SECOND, NEVER);
    let (token, waited) = phone.call(&Scope::consumer("trip"));
    assert_fails(token, "unavailable", "timed out");
    assert_eq!(waited, 10 * SECOND);
}

#[test]
fn a_timeout_blames_a_reading_that_holds_the_request_up() {
    let (mut phone, _) = launched();
    phone.latency = NEVER;
    let call = phone.ask(&Scope::consumer("trip"));
    phone.pass(SECOND);
    phone.account_latency = NEVER;
    phone.send(Input::Hint);
    assert_fails(phone.answer(call), "unavailable", "account function");
}

#[test]
fn an_invalidation_is_not_lost_while_no_user_is_known() {
    for account in [locked(), Reading::Nobody] {
        let (mut phone, token) = launched();
        phone.account = account;
        phone.error();
        phone.send(Input::InvalidateScope(van()));
        phone.account = name("alice");
        assert_ne!(phone.token(), token);
    }
}

#[test]
fn a_prefetch_is_for_the_user_who_has_just_logged_in_unless_it_is_released() {
    for is_released in [false, true] {
        let (mut phone, _) = launched();
        phone.token();
        phone.account = name("bob");
        phone.send(Input::Prefetch(van()));
        if is_released {
            phone.send(Input::Release(van()));
        }
        phone.pass(SECOND);
        assert_eq!((phone.cache.account(), phone.held(&van()).is_none()), (Some("bob"), is_released));
    }
}

#[test]
fn a_close_ends_the_wait_for_a_reading_and_a_late_answer_erases_nothing() {
    let (mut phone, token) = launched();
    phone.token();
    (phone.account, phone.account_latency) = (name("bob"), SECOND);
    let call = phone.ask(&van());
    phone.close().unwrap();
    assert_fails(phone.answer(call), "invalid", "closed");
    phone.pass(MINUTE);
    assert_fails(phone.call(&van()).0, "invalid", "closed");
    assert!(phone.record_holds(&token));
}
