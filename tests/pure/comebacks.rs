//! A token that comes a second time, and what the record keeps of the first.

use std::time::Duration;

use fleet_token_broker::{Reply, Scope, internals::*};

use crate::{phone::*, tokens::*};

/// Has the backend send the van's first token with this `Date`, and gives the life that a caller is told.
fn comes_again(phone: &mut Phone, seconds_after_start: u64) -> Duration {
    phone.backend = Box::new(move |_, _| dated(good_token(), START + seconds_after_start));
    phone.send(Input::InvalidateScope(van()));
    phone.send(Input::Hint);
    let left = phone.call(&van()).0.map_or(Duration::ZERO, |token| token.expires_in());
    phone.pass(SECOND);
    left
}

fn rewrite_record(phone: &mut Phone, change: impl FnOnce(&mut Record)) {
    let binding = Binding { account: "alice", source: phone.source };
    let Found::Record(mut record) = decode_record(phone.record.as_ref().unwrap(), binding) else { panic!() };
    change(&mut record);
    phone.record = Some(encode_record(&record, binding));
}

#[test]
fn a_token_that_is_measured_again_keeps_its_last_30_seconds() {
    let mut phone = Phone::new();
    comes_again(&mut phone, 0);
    comes_again(&mut phone, 3000);
    phone.offline = true;
    phone.pass(phone.status()[0].expires_in.unwrap() - 29 * SECOND);
    assert!(phone.call(&van()).0.is_err());
}

#[test]
fn a_later_reply_is_saved_so_that_its_own_replay_is_known_after_a_reboot() {
    let mut phone = Phone::new();
    comes_again(&mut phone, 0);
    phone.pass(10 * MINUTE);
    phone.backend = Box::new(|_, _| dated(good_token(), START + 2700));
    phone.pass(35 * MINUTE);
    phone.drive(SECOND, 2 * SECOND);
    phone.sleep(10 * MINUTE);
    phone.reboot(SECOND);
    assert!(comes_again(&mut phone, 2700) < 5 * MINUTE);
}

#[test]
fn no_more_is_given_back_than_a_suspension_took() {
    let mut phone = Phone::new();
    phone.backend = Box::new(|_, _| dated(good_token(), START));
    phone.send(Input::Prefetch(van()));
    phone.sleep(20 * MINUTE);
    phone.pass(SECOND);
    assert!(comes_again(&mut phone, 1200) < 40 * MINUTE);
    phone.pass(30 * MINUTE);
    assert!(comes_again(&mut phone, 1210) < 30 * MINUTE);
}

#[test]
fn a_replay_costs_a_save_only_if_it_changes_which_token_was_seen_last() {
    let (mut phone, first) = Phone::with_token();
    phone.pass(2 * HOUR);
    phone.call(&Scope::consumer("trip")).0.unwrap();
    phone.backend = Box::new(move |_, _| dated(first.clone(), START));
    let (saves, requests) = (phone.saves, phone.requests.len());
    for _ in 0..3 {
        assert_fails(phone.call(&van()).0, "refused", "expired");
        phone.pass(MINUTE);
    }
    assert_eq!((phone.saves - saves, phone.requests.len() - requests), (1, 3));
}

#[test]
fn memory_knows_the_last_512_tokens() {
    for (others, is_known) in [(511, true), (512, false)] {
        let mut phone = Phone::with(Settings { stores: false, ..Settings::default() }, 1);
        comes_again(&mut phone, 0);
        phone.backend = Box::new(healthy);
        for _ in 0..others {
            phone.sleep(HOUR);
            phone.token();
        }
        assert_eq!(comes_again(&mut phone, 0).is_zero(), is_known);
    }
}

/// The first two releases wrote no list of the tokens that they had seen.
#[test]
fn a_record_with_no_list_holds_no_guess_against_its_token() {
    for (clock_error, hours_later, minutes_left) in [(7200, 0, 4), (0, 2, 0), (3300, 0, 4)] {
        let (mut phone, first) = Phone::with_token();
        rewrite_record(&mut phone, |record| record.seen.clear());
        phone.backend = Box::new(move |_, _| Reply::token(&first));
        phone.sleep(hours_later * HOUR);
        phone.clock_error = clock_error;
        phone.restart();
        drop(phone.call(&van()));
        phone.pass(SECOND);
        assert_eq!(phone.status()[0].expires_in.unwrap_or_default().as_secs() / 60, minutes_left);
    }
}

#[test]
fn a_stored_token_may_claim_70_minutes_and_no_more() {
    for (claimed, is_restored) in [(70 * MINUTE, true), (71 * MINUTE, false)] {
        let (mut phone, _) = Phone::with_token();
        rewrite_record(&mut phone, |record| {
            record.seen.clear();
            record.tokens[0].remainder.expires_in = claimed;
        });
        phone.offline = true;
        phone.restart();
        assert_eq!(phone.call(&van()).0.is_ok(), is_restored);
    }
}

#[test]
fn a_token_that_is_repeated_is_asked_for_again_when_half_of_its_time_has_passed() {
    let mut phone = Phone::new();
    comes_again(&mut phone, 0);
    phone.pass(50 * MINUTE);
    phone.backend = Box::new(|_, time| dated(good_token(), time));
    phone.drive(SECOND, SECOND);
    let status = phone.status().remove(0);
    assert!((280 * SECOND..285 * SECOND).contains(&status.refresh_in.unwrap()), "{status:?}");
}

#[test]
fn a_reply_that_leaves_the_held_token_only_seconds_stops_it_being_served() {
    let mut phone = Phone::new();
    comes_again(&mut phone, 0);
    phone.backend = Box::new(|_, _| dated(good_token(), START + 3590));
    phone.token();
    phone.pass(46 * MINUTE);
    assert_fails(phone.call(&van()).0, "refused", "expired");
}

#[test]
fn a_token_that_runs_out_during_a_suspension_is_no_failure() {
    let mut phone = Phone::new();
    phone.send(Input::Prefetch(van()));
    phone.sleep(2 * HOUR);
    phone.pass(Duration::ZERO);
    assert!(phone.requests.len() == 2 && phone.status()[0].last_error.is_none());
}
