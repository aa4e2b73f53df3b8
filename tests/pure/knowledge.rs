//! What is known of a token's life: backends that keep tokens, caches that replay them, and guesses.

use fleet_token_broker::{EventKind, Reply, Scope, internals::Input};

use crate::{phone::*, tokens::*};

/// A backend that mints a token only when the last has this many seconds left.
fn keeps_until(phone: &mut Phone, seconds: u64) {
    let mut issued = 0;
    phone.backend = Box::new(move |_, time| {
        if issued + 3600 <= time + seconds {
            issued = time;
        }
        dated(sign(&claims(&van(), issued)), time)
    });
}

/// It has first seen its token in a replay of this age. From now on the backend tells the time.
fn misled_by_a_replay(minutes: u32) -> Phone {
    let mut phone = Phone::new();
    phone.sleep(minutes * MINUTE);
    phone.backend = Box::new(|_, _| dated(good_token(), START));
    phone.token();
    phone.backend = Box::new(|_, time| dated(good_token(), time));
    phone
}

#[track_caller]
fn assert_none_expired(phone: &mut Phone, minutes: u32) {
    for _ in 0..minutes * 4 {
        if let Ok(token) = phone.call(&van()).0 {
            assert!(expiry(token.value()) > START + phone.elapsed.as_secs(), "at {:?}", phone.elapsed);
        }
        phone.pass(15 * SECOND);
    }
}

#[test]
fn a_backend_that_keeps_its_token_fails_no_call_and_shows_no_error() {
    for (seconds, every) in [(60, 5), (35, 1), (45, 60), (300, 10), (1200, 10)] {
        let mut phone = Phone::new();
        keeps_until(&mut phone, seconds);
        while phone.elapsed < 24 * HOUR {
            assert!(phone.call(&van()).0.is_ok(), "{seconds} at {:?}", phone.elapsed);
            assert!(phone.status()[0].last_error.is_none());
            phone.pass(every * SECOND);
        }
        assert!(phone.requests.len() <= 24 * 11 && phone.count(EventKind::Refused) == 0);
    }
}

#[test]
fn a_backend_that_keeps_its_token_to_the_end_is_asked_again_as_it_expires() {
    let mut phone = Phone::new();
    keeps_until(&mut phone, 0);
    let failed = phone.drive(SECOND, 90 * MINUTE).iter().filter(|(answer, _)| answer.is_err()).count();
    assert!((25..=35).contains(&failed), "{failed}");
}

#[test]
fn a_pause_before_the_first_request_went_out_does_not_cut_a_kept_token_short() {
    for (minutes, is_dated) in [(10, true), (120, true), (10, false), (120, false)] {
        let (mut phone, woke) = (Phone::new(), START + 60 * u64::from(minutes));
        // The backend hears of the request only when the phone wakes.
        phone.backend = Box::new(move |_, time| {
            let token = sign(&claims(&van(), woke));
            if is_dated { dated(token, time.max(woke)) } else { Reply::token(token) }
        });
        phone.send(Input::Prefetch(van()));
        phone.sleep(minutes * MINUTE);
        let failed =
            phone.drive(10 * SECOND, 59 * MINUTE).iter().filter(|(answer, _)| answer.is_err()).count();
        assert_eq!((failed, phone.count(EventKind::Refused)), (0, 0), "{minutes} min, dated: {is_dated}");
    }
}

#[test]
fn a_reply_that_is_replayed_with_its_first_date_gains_no_life() {
    let mut phone = Phone::new();
    phone.backend = Box::new(|_, _| dated(good_token(), START));
    assert_none_expired(&mut phone, 120);
    assert_fails(phone.call(&van()).0, "refused", "expired");
}

#[test]
fn a_replay_is_known_after_a_newer_token_a_sign_out_or_a_restart() {
    let interludes: [fn(&mut Phone); 3] = [
        |phone| drop(phone.drive(MINUTE, 50 * MINUTE)),
        |phone| {
            phone.sign_out().unwrap();
            phone.sign_in("alice");
            phone.pass(50 * MINUTE);
        },
        |phone| {
            phone.pass(2 * HOUR);
            phone.restart();
        },
    ];
    for interlude in interludes {
        let (mut phone, first) = Phone::with_token();
        interlude(&mut phone);
        phone.backend = Box::new(move |_, _| dated(first.clone(), START));
        assert_none_expired(&mut phone, 120);
    }
}

#[test]
fn a_replay_is_known_after_a_reboot_and_at_the_launch_after_that() {
    for (minutes_off, launches) in [(50, 1), (50, 2), (120, 1)] {
        let (mut phone, first) = Phone::with_token();
        phone.backend = Box::new(move |_, _| dated(first.clone(), START));
        phone.sleep(minutes_off * MINUTE);
        phone.reboot(MINUTE);
        if launches == 2 {
            phone.drive(SECOND, MINUTE);
            phone.restart();
        }
        assert_none_expired(&mut phone, 70);
    }
}

#[test]
fn a_record_that_is_read_after_a_replay_has_come_still_exposes_it() {
    for reboots in [false, true] {
        let (mut phone, first) = Phone::with_token();
        phone.backend = Box::new(move |_, _| dated(first.clone(), START));
        phone.sleep(50 * MINUTE);
        phone.store_latency = 2 * SECOND;
        if reboots {
            phone.reboot(MINUTE)
        } else {
            phone.restart()
        }
        assert_none_expired(&mut phone, 70);
    }
}

#[test]
fn a_guess_that_a_stored_token_is_gone_is_not_held_against_it() {
    for is_dated in [true, false] {
        let (mut phone, first) = Phone::with_token();
        phone.backend =
            Box::new(move |_, time| if is_dated { dated(first.clone(), time) } else { Reply::token(&first) });
        phone.sleep(MINUTE);
        phone.clock_error = 7200;
        phone.reboot(SECOND);
        assert!(phone.call(&van()).0.is_ok(), "dated: {is_dated}");
    }
}

#[test]
fn a_reply_that_shows_the_held_token_to_have_expired_ends_it() {
    let mut phone = misled_by_a_replay(50);
    phone.drive(MINUTE, 46 * MINUTE);
    assert_fails(phone.call(&van()).0, "refused", "expired");
    phone.offline = true;
    phone.restart();
    assert_fails(phone.call(&van()).0, "unavailable", "offline");
}

#[test]
fn a_later_reply_can_shorten_a_measured_life() {
    let mut phone = misled_by_a_replay(10);
    assert_none_expired(&mut phone, 70);
}

#[test]
fn a_measured_token_replaces_a_guess_that_seems_to_live_longer() {
    // The second launch finds a record whose clocks agree, and must still know that it holds a guess.
    for launches in [1, 2] {
        let (mut phone, expired) = Phone::with_token();
        phone.sleep(2 * HOUR);
        (phone.clock_error, phone.latency) = (60 - 7200, NEVER);
        phone.reboot(SECOND);
        if launches == 2 {
            phone.latency = SECOND;
            phone.call(&Scope::consumer("trip")).0.unwrap();
            phone.pass(SECOND);
            phone.restart();
        }
        phone.latency = SECOND / 5;
        phone.backend = Box::new(|_, time| dated(sign(&claims(&van(), time - 1800)), time));
        assert_eq!(phone.token(), expired);
        phone.pass(SECOND);
        assert_eq!(expiry(&phone.token()), START + phone.requests.last().unwrap().0.as_secs() + 1800);
    }
}

#[test]
fn no_clock_error_turns_an_undated_source_into_a_stream_of_requests() {
    for clock_error in (2400..3700).step_by(13).chain([-90_000, 0, 3565, 90_000]) {
        let mut phone = Phone::new();
        phone.clock_error = clock_error;
        phone.backend = Box::new(|order, time| Reply::token(sign(&claims(&order.scope, time))));
        assert!(phone.drive(5 * SECOND, HOUR).iter().all(|(answer, _)| answer.is_ok()));
        // A token that is given five minutes is refreshed after 175 s at the earliest.
        assert!(phone.requests.len() <= 21, "{clock_error}: {}", phone.requests.len());
    }
}

#[test]
fn a_replay_of_an_expired_token_is_refused_at_every_launch() {
    for reboots in [false, true] {
        let (mut phone, first) = Phone::with_token();
        phone.backend = Box::new(move |_, _| dated(first.clone(), START));
        phone.sleep(2 * HOUR);
        for _ in 0..5 {
            if reboots {
                phone.reboot(SECOND)
            } else {
                phone.restart()
            }
            assert_fails(phone.call(&van()).0, "refused", "expired");
            phone.pass(MINUTE);
        }
    }
}

#[test]
fn an_invalidated_token_that_comes_again_after_a_restart_has_only_the_life_it_had() {
    for minutes in [5, 30, 50] {
        let (mut phone, first) = Phone::with_token();
        phone.backend = Box::new(move |_, _| dated(first.clone(), START));
        phone.pass(minutes * MINUTE);
        phone.send(Input::InvalidateScope(van()));
        phone.pass(SECOND);
        phone.restart();
        let left = phone.call(&van()).0.unwrap().expires_in();
        assert!(((59 - minutes) * MINUTE..(60 - minutes) * MINUTE).contains(&left), "{left:?}");
    }
}

#[test]
fn the_record_remembers_the_last_32_tokens_through_any_number_of_launches() {
    for (later_tokens, is_remembered) in [(31, true), (32, false)] {
        let (mut phone, first) = Phone::with_token();
        phone.sleep(2 * HOUR);
        for trip in 0..later_tokens {
            phone.restart();
            phone.call(&Scope::consumer(trip.to_string())).0.unwrap();
            phone.pass(SECOND);
        }
        phone.backend = Box::new(move |_, _| dated(first.clone(), START));
        phone.restart();
        assert_eq!(phone.call(&van()).0.is_err(), is_remembered);
    }
}

#[test]
fn an_undated_token_gains_no_life_from_a_restart() {
    let mut phone = Phone::new();
    phone.backend = Box::new(|_, _| Reply::token(good_token()));
    phone.token();
    phone.pass(2 * HOUR);
    phone.restart();
    assert_fails(phone.call(&van()).0, "refused", "expired");
}

#[test]
fn what_a_suspension_took_from_a_token_can_be_given_back_after_a_restart() {
    let (mut phone, woke) = (Phone::new(), START + 7200);
    phone.backend = Box::new(move |_, time| dated(sign(&claims(&van(), woke)), time.max(woke)));
    phone.send(Input::Prefetch(van()));
    phone.sleep(2 * HOUR);
    phone.offline = true;
    phone.pass(MINUTE);
    phone.offline = false;
    phone.restart();
    let left = phone.call(&van()).0.unwrap().expires_in();
    assert!((58 * MINUTE..59 * MINUTE).contains(&left), "{left:?}");
}

#[test]
fn a_replay_that_is_refused_after_a_sign_out_is_refused_at_the_next_launch_too() {
    let (mut phone, first) = Phone::with_token();
    phone.backend = Box::new(move |_, _| dated(first.clone(), START));
    phone.sign_out().unwrap();
    phone.sign_in("alice");
    phone.pass(2 * HOUR);
    for _ in 0..2 {
        assert_fails(phone.call(&van()).0, "refused", "expired");
        phone.pass(SECOND);
        phone.restart();
    }
}
