//! The record follows memory: when a save is owed, and when the store is tried again.

use fleet_token_broker::{
    EventKind, Scope,
    internals::{Input, Secret},
};

use crate::{phone::*, tokens::*};

fn fetch_trips(phone: &mut Phone, trips: std::ops::Range<u32>) {
    trips.for_each(|trip| drop(phone.call(&Scope::consumer(trip.to_string()))));
    phone.pass(SECOND);
}

#[test]
fn a_token_in_constant_use_is_stored_by_the_next_step_or_the_close() {
    for (others, next) in [(16, Input::Tick), (16, Input::Close(0)), (40, Input::Hint)] {
        let (mut phone, token) = Phone::with_token();
        phone.token();
        fetch_trips(&mut phone, 0..others);
        let saves = phone.saves;
        phone.token();
        assert_eq!((phone.saves, phone.record_holds(&token)), (saves, false));
        phone.send(next);
        phone.pass(SECOND);
        phone.offline = true;
        phone.restart();
        assert_eq!(phone.token(), token);
    }
}

#[test]
fn a_step_that_changes_no_token_saves_nothing() {
    let (mut phone, _) = Phone::with_token();
    fetch_trips(&mut phone, 0..3);
    phone.restart();
    let saves = phone.saves;
    for trip in [2, 0, 1, 0, 2] {
        fetch_trips(&mut phone, trip..trip + 1);
        phone.send(Input::Hint);
    }
    assert_eq!(phone.saves, saves);
}

#[test]
fn cached_calls_over_more_scopes_than_a_record_holds_do_not_keep_the_store_busy() {
    let mut phone = Phone::new();
    (0..2).for_each(|_| fetch_trips(&mut phone, 0..20));
    phone.store_latency = 2 * SECOND;
    let saves = phone.saves;
    fetch_trips(&mut phone, 0..1);
    phone.send(Input::Tick);
    phone.sleep(2 * SECOND);
    phone.ask(&Scope::consumer("1"));
    phone.pass(MINUTE);
    assert_eq!(phone.saves, saves + 1);
}

#[test]
fn an_invalidation_reaches_the_store_however_often_its_save_fails() {
    for (locked_for, is_unread) in [(SECOND / 2, false), (20 * MINUTE, false), (20 * MINUTE, true)] {
        for by_token in [false, true] {
            let (mut phone, old) = Phone::with_token();
            phone.store_locked = true;
            if is_unread {
                phone.restart();
            }
            phone.send(if by_token {
                Input::InvalidateToken(Secret::new(&old))
            } else {
                Input::InvalidateScope(van())
            });
            phone.pass(locked_for);
            phone.store_locked = false;
            phone.pass(MINUTE);
            phone.restart();
            assert_ne!(phone.token(), old);
        }
    }
}

#[test]
fn a_save_that_keeps_failing_is_given_up_once_its_tokens_have_expired() {
    let (mut phone, _) = Phone::with_token();
    phone.store_locked = true;
    phone.send(Input::InvalidateScope(van()));
    phone.pass(HOUR);
    assert_eq!(phone.cache.next_deadline(), None);
}

#[test]
fn a_token_that_was_evicted_and_then_invalidated_does_not_come_back() {
    let (mut phone, old) = Phone::with_token();
    phone.backend = status(404);
    fetch_trips(&mut phone, 0..256);
    phone.send(Input::InvalidateToken(Secret::new(&old)));
    phone.pass(SECOND);
    phone.backend = Box::new(healthy);
    phone.restart();
    assert_ne!(phone.token(), old);
}

#[test]
fn a_close_says_storage_while_a_save_is_under_way() {
    let mut phone = Phone::new();
    phone.store_latency = MINUTE;
    phone.token();
    for _ in 0..2 {
        assert_fails(phone.close(), "storage", "still under way");
    }
    phone.pass(MINUTE);
    phone.close().unwrap();
}

#[test]
fn a_close_does_not_wait_out_the_stores_backoff() {
    let mut phone = Phone::new();
    phone.store_locked = true;
    let token = phone.token();
    phone.pass(5 * MINUTE);
    phone.store_locked = false;
    phone.close().unwrap();
    assert!(phone.record_holds(&token));
}

#[test]
fn a_caller_with_no_token_has_a_locked_store_tried_again_once_a_second_at_most() {
    let (mut phone, token) = Phone::with_token();
    (phone.offline, phone.store_locked) = (true, true);
    phone.restart();
    assert!(phone.drive(SECOND / 10, 7 * MINUTE).iter().all(|(answer, _)| answer.is_err()));
    assert!(
        (410..=421).contains(&phone.count(EventKind::StoreFault)),
        "{}",
        phone.count(EventKind::StoreFault)
    );
    phone.store_locked = false;
    phone.pass(SECOND);
    assert_eq!(phone.token(), token);
}

#[test]
fn a_caller_that_has_a_token_leaves_a_locked_store_to_its_backoff() {
    let mut phone = Phone::new();
    phone.store_locked = true;
    phone.restart();
    phone.token();
    phone.backend = status(404);
    phone.pass(46 * MINUTE);
    let faults = phone.count(EventKind::StoreFault);
    phone.drive(SECOND, 5 * MINUTE);
    assert!(phone.count(EventKind::StoreFault) <= faults + 10);
}

#[test]
fn a_job_that_fails_while_the_broker_closes_gets_one_more_try() {
    let (mut phone, old) = Phone::with_token();
    (phone.store_locked, phone.store_latency) = (true, SECOND);
    phone.send(Input::InvalidateScope(van()));
    let close = phone.request(Input::Close);
    phone.pass(SECOND);
    phone.store_locked = false;
    phone.pass(SECOND);
    assert_eq!((phone.done.remove(&close), phone.record_holds(&old)), (Some(Ok(())), false));
}

#[test]
fn a_record_that_is_read_late_replaces_no_token_that_has_come_since() {
    let (mut phone, _) = Phone::with_token();
    phone.store_latency = 5 * SECOND;
    phone.restart();
    let new = phone.token();
    phone.pass(MINUTE);
    assert_eq!((phone.token(), phone.count(EventKind::Restored)), (new, 0));
}

#[test]
fn a_save_that_is_under_way_keeps_no_caller_from_its_error() {
    let mut phone = Phone::new();
    phone.store_latency = NEVER;
    phone.token();
    phone.backend = status(404);
    assert_eq!(phone.call(&Scope::consumer("trip")).1, phone.latency);
}

#[test]
fn with_more_invalidations_than_can_be_remembered_an_unread_record_is_not_trusted() {
    for (different_ones, is_restored) in [(255, true), (300, false)] {
        let (mut phone, _) = Phone::with_token();
        (phone.offline, phone.store_latency) = (true, SECOND);
        phone.restart();
        (0..300)
            .for_each(|n| phone.send(Input::InvalidateToken(Secret::new(&(n % different_ones).to_string()))));
        assert_eq!(phone.call(&van()).0.is_ok(), is_restored);
    }
}
