//! Whose tokens these are.

use fleet_token_broker::{
    Error, ErrorKind, EventKind, Scope,
    internals::{Action, Input},
};

use crate::{phone::*, tokens::*};

#[test]
fn before_sign_in_calls_say_what_to_call_and_the_record_is_left_alone() {
    let (mut phone, token) = Phone::with_token();
    phone.launch();
    assert_fails(phone.call(&van()).0, "signed_out", "sign_in");
    phone.pass(MINUTE);
    assert!(phone.record_holds(&token));
    phone.sign_out().unwrap();
    assert_eq!(phone.record, None);
}

#[test]
fn the_same_account_again_keeps_its_tokens() {
    let (mut phone, token) = Phone::with_token();
    phone.sign_in("alice");
    assert_eq!((phone.token(), phone.count(EventKind::SignedOut)), (token, 0));
}

#[test]
fn a_reply_that_lands_after_sign_out_is_dropped() {
    let mut phone = Phone::new();
    let waiter = phone.ask(&van());
    phone.sign_out().unwrap();
    assert_fails(phone.answer(waiter), "signed_out", "signed out");
    phone.pass(MINUTE);
    assert_eq!((&phone.record, phone.status().len()), (&None, 0));
}

#[test]
fn a_wait_that_sleep_prolonged_does_not_end_in_a_token_that_is_being_revoked() {
    for revoke in [by_hand(""), by_hand("bob"), Input::InvalidateScope(van())] {
        let (mut phone, _) = Phone::with_token();
        phone.sleep(56 * MINUTE);
        phone.latency = NEVER;
        let waiter = phone.ask(&van());
        phone.sleep(MINUTE);
        phone.send(revoke);
        assert!(phone.answer(waiter).is_err());
    }
}

#[test]
fn a_write_under_way_at_sign_out_is_erased() {
    let mut phone = Phone::new();
    phone.store_latency = 2 * SECOND;
    let old = phone.token();
    phone.store_latency = SECOND / 10;
    phone.sign_out().unwrap();
    phone.pass(MINUTE);
    assert_eq!(phone.record, None);
    phone.restart();
    assert_ne!(phone.token(), old);
}

#[test]
fn a_read_under_way_at_sign_out_restores_nothing() {
    let (mut phone, old) = Phone::with_token();
    phone.store_latency = SECOND / 2;
    phone.restart();
    phone.sign_in("");
    phone.sign_in("alice");
    phone.latency = 5 * SECOND;
    assert_ne!(phone.token(), old);
}

#[test]
fn the_next_driver_of_a_vehicle_never_sees_the_last_ones_token() {
    let mut phone = Phone::new();
    phone.backend = Box::new(|_, time| dated(good_token(), time));
    let alices = phone.ask(&van());
    phone.sign_in("bob");
    (phone.backend, phone.latency) = (Box::new(healthy), SECOND);
    assert_ne!(phone.token(), good_token());
    assert_fails(phone.answer(alices), "signed_out", "another account");
}

#[test]
fn another_account_at_launch_erases_the_record() {
    let (mut phone, _) = Phone::with_token();
    phone.launch();
    phone.sign_in("bob");
    phone.pass(SECOND);
    assert_eq!((&phone.record, phone.count(EventKind::Restored)), (&None, 0));
}

#[test]
fn a_token_from_staging_is_not_served_in_production() {
    let mut phone = Phone::new();
    phone.source = "staging";
    let staging = phone.token();
    phone.pass(SECOND);
    phone.source = "production";
    phone.restart();
    assert_ne!(phone.token(), staging);
}

#[test]
fn closing_turns_callers_away_but_finishes_the_last_write() {
    let mut phone = Phone::new();
    phone.store_latency = SECOND;
    let token = phone.token();
    let waiter = phone.ask(&Scope::consumer("trip"));
    let close = phone.request(Input::Close);
    assert_fails(phone.answer(waiter), "invalid", "closed");
    assert_fails(phone.call(&van()).0, "invalid", "closed");
    assert!(!phone.done.contains_key(&close));
    phone.pass(SECOND);
    assert!(phone.done.contains_key(&close) && phone.record_holds(&token));
    assert_fails(phone.sign_out(), "invalid", "closed");
    assert_eq!(phone.cache.next_deadline(), None);
}

#[test]
fn signed_out_is_emitted_only_when_somebody_was_signed_in() {
    let (mut phone, _) = Phone::with_token();
    (0..3).for_each(|_| phone.sign_out().unwrap());
    assert_eq!(phone.count(EventKind::SignedOut), 1);
}

#[test]
fn an_erase_that_waits_on_a_slow_save_outlives_the_close() {
    for (save_takes, closes_well) in [(5 * SECOND, true), (MINUTE, false)] {
        let mut phone = Phone::new();
        phone.store_latency = save_takes;
        phone.token();
        phone.store_latency = SECOND;
        phone.sign_in("");
        let close = phone.request(Input::Close);
        phone.pass(10 * SECOND);
        match phone.done.remove(&close).unwrap() {
            Ok(()) => assert!(closes_well && phone.stopped),
            failed if !closes_well => assert_fails(failed, "storage", "not erased"),
            failed => panic!("{failed:?}"),
        }
        phone.pass(MINUTE);
        assert!(phone.record.is_none() && phone.stopped && phone.cache.next_deadline().is_none());
    }
}

#[test]
fn a_close_with_the_store_locked_says_so_and_tries_for_as_long_as_a_token_can_live() {
    for (locked_for, erased) in [(30 * MINUTE, true), (71 * MINUTE, false)] {
        let (mut phone, _) = Phone::with_token();
        phone.store_locked = true;
        phone.sign_in("");
        let close = phone.request(Input::Close);
        phone.pass(locked_for);
        assert_fails(phone.done.remove(&close).unwrap(), "storage", "locked");
        phone.store_locked = false;
        phone.pass(MINUTE);
        assert_eq!(
            (phone.record.is_none(), phone.stopped, phone.cache.next_deadline()),
            (erased, true, None)
        );
    }
}

/// By then the record may be another broker's.
#[test]
fn a_closed_broker_that_has_slept_through_that_time_erases_nothing() {
    let (mut phone, _) = Phone::with_token();
    phone.store_locked = true;
    phone.sign_in("");
    assert_fails(phone.close(), "storage", "locked");
    phone.store_locked = false;
    phone.sleep(2 * HOUR);
    phone.pass(MINUTE);
    assert!(phone.record.is_some() && phone.stopped);
}

#[test]
fn a_call_that_fails_without_a_request_is_one_event_for_each_cause_until_the_account_changes() {
    let mut phone = Phone::new();
    phone.launch();
    let call_everything = |phone: &mut Phone| {
        for scope in [van(), Scope::consumer("trip"), Scope::driver(""), Scope::driver("*")] {
            (0..10).for_each(|_| drop(phone.call(&scope)));
            phone.send(Input::Prefetch(scope));
        }
        let failures = phone.events.drain(..).filter(|event| event.kind == EventKind::Failed);
        failures.map(|event| event.error.unwrap().kind().as_str()).collect::<Vec<_>>()
    };
    assert_eq!(call_everything(&mut phone), ["signed_out", "invalid", "invalid"]);
    assert!(call_everything(&mut phone).is_empty());
    phone.sign_in("alice");
    assert_eq!(call_everything(&mut phone), ["invalid", "invalid"]);
    phone.sign_out().unwrap();
    assert_eq!(call_everything(&mut phone), ["signed_out", "invalid", "invalid"]);
}

#[test]
fn failures_in_a_wrapper_are_reported_once_each_and_cannot_pile_up() {
    let mut phone = Phone::new();
    for cause in (0..10).chain(0..100) {
        phone.send(Input::CallFailed(Error::new(ErrorKind::Invalid, cause.to_string())));
    }
    assert_eq!(phone.count(EventKind::Failed), 64);
}

#[test]
fn a_call_of_an_account_that_has_gone_starts_no_request() {
    for accounts in [&["bob"][..], &["", "alice"]] {
        let mut phone = Phone::new();
        let alices = phone.cache.call();
        accounts.iter().for_each(|account| phone.send(by_hand(account)));
        let actions = phone.cache.step(Input::Ask(0, van(), alices), phone.now(), 0.0);
        let [Action::Answer(_, answer)] = &actions[..] else { panic!("{actions:?}") };
        assert_fails(answer.clone(), "signed_out", "account");
    }
}
