//! Many callers, many scopes and many phones.

use std::collections::HashSet;

use fleet_token_broker::{
    EventKind, Scope,
    internals::{Input, Secret, Settings},
};

use crate::{phone::*, tokens::*};

#[test]
fn a_hundred_cold_callers_share_one_fetch() {
    let mut phone = Phone::new();
    let tickets: Vec<_> = (0..100).map(|_| phone.ask(&van())).collect();
    let tokens: Vec<_> = tickets.into_iter().map(|t| phone.answer(t).unwrap().value().to_owned()).collect();
    assert!(tokens.iter().all(|token| *token == tokens[0]));
    assert_eq!(phone.requests.len(), 1);
}

#[test]
fn a_hundred_cold_callers_share_one_failure() {
    let mut phone = Phone::new();
    phone.backend = status(503);
    let tickets: Vec<_> = (0..100).map(|_| phone.ask(&van())).collect();
    let errors: Vec<_> = tickets.into_iter().map(|ticket| phone.answer(ticket).unwrap_err()).collect();
    assert!(errors.iter().all(|error| *error == errors[0]));
    assert_eq!((phone.requests.len(), phone.count(EventKind::Failed)), (3, 1));
}

#[test]
fn a_thousand_phones_spread_their_refreshes_over_ten_minutes() {
    let mut by_minute = [0; 60];
    for seed in 0..1000 {
        let mut phone = Phone::with(Settings::default(), seed);
        phone.token();
        phone.token();
        phone.pass(HOUR);
        by_minute[(phone.requests[1].0.as_secs() as usize + 1) / 60] += 1;
    }
    assert_eq!(by_minute[35..45].iter().sum::<i32>(), 1000);
    assert!(by_minute[35..45].iter().all(|count| (60..140).contains(count)), "{by_minute:?}");
}

#[test]
fn twenty_rejections_of_one_token_cost_one_fetch() {
    let (mut phone, first) = Phone::with_token();
    let mut served = Vec::new();
    for _ in 0..20 {
        phone.send(Input::InvalidateToken(Secret::new(&first)));
        served.push(phone.ask(&van()));
        phone.pass(SECOND / 20);
    }
    let second = phone.token();
    assert_ne!(second, first);
    assert!(served.into_iter().all(|ticket| phone.answer(ticket).unwrap().value() == second));
    assert_eq!(phone.requests.len(), 2);
}

#[test]
fn invalidating_every_token_backs_off() {
    let mut phone = Phone::new();
    let mut errors = Vec::new();
    for _ in 0..360 {
        errors.extend(phone.call(&van()).0.err());
        phone.send(Input::InvalidateScope(van()));
        phone.pass(10 * SECOND);
    }
    assert!((50..=110).contains(&phone.requests.len()), "{}", phone.requests.len());
    assert_fails::<()>(Err(errors.pop().unwrap()), "unavailable", "invalidated");
    assert_eq!(phone.count(EventKind::Failed), 1);
}

#[test]
fn an_occasional_invalidation_costs_no_backoff() {
    let (mut phone, mut token) = Phone::with_token();
    for _ in 0..10 {
        phone.pass(10 * MINUTE);
        phone.send(Input::InvalidateScope(van()));
        let next = phone.token();
        assert_ne!(std::mem::replace(&mut token, next.clone()), next);
    }
}

#[test]
fn two_trips_asked_for_in_turn_cost_two_fetches() {
    let mut phone = Phone::new();
    for trip in ["a", "b"].repeat(50) {
        phone.call(&Scope::consumer(trip)).0.unwrap();
    }
    assert_eq!(phone.requests.len(), 2);
}

#[test]
fn scopes_are_the_same_key_only_if_every_part_is() {
    let scopes = || {
        let van = Scope::delivery_driver("a");
        [Scope::driver("a"), Scope::driver("b"), Scope::consumer("a"), van.clone().with_task("a"), van]
    };
    for (index, scope) in scopes().iter().enumerate() {
        assert_eq!(scopes().iter().position(|other| other == scope), Some(index));
    }
    let round_trip = Scope::delivery_driver("a").with_task("a").with_task("");
    assert_eq!(
        HashSet::<Scope>::from_iter(scopes().into_iter().chain(scopes()).chain([round_trip])).len(),
        5
    );
}

#[test]
fn a_task_is_part_of_the_key_only_where_the_source_is_told_it() {
    for (tells_task, fetches) in [(true, 2), (false, 1)] {
        let mut phone = Phone::with(Settings { tells_task, ..Settings::default() }, 1);
        for task in ["a", "b", "a", "b"] {
            phone.call(&Scope::delivery_driver("van").with_task(task)).0.unwrap();
        }
        assert_eq!(phone.requests.len(), fetches);
        assert_fails(phone.call(&Scope::delivery_driver("van").with_task("*")).0, "invalid", "wildcard");
    }
}

#[test]
fn a_token_that_names_a_task_is_not_shared_with_another() {
    let mut phone = Phone::with(Settings { tells_task: false, ..Settings::default() }, 1);
    let for_task = |task| Scope::delivery_driver("van").with_task(task);
    let token =
        |task| token_with(serde_json::json!({"authorization": {"deliveryvehicleid": "van", "taskid": task}}));
    phone.backend = Box::new(move |_, time| dated(token("a"), time));
    assert_fails(phone.call(&for_task("b")).0, "refused", "taskid");
    phone.pass(2 * SECOND);

    // The backend knows the task from the session, and the driver has moved on.
    phone.backend = Box::new(move |_, time| dated(token("b"), time));
    for _ in 0..2 {
        for task in ["b", "a"].repeat(3) {
            assert_eq!(phone.call(&for_task(task)).0.unwrap().value(), token(task));
        }
        phone.pass(SECOND);
        phone.restart();
    }
    assert_eq!(phone.requests.len(), 3);
}

#[test]
fn the_least_recently_used_of_257_scopes_goes() {
    let (mut phone, token) = Phone::with_token();
    for trip in 0..256 {
        phone.call(&Scope::consumer(trip.to_string())).0.unwrap();
        assert_eq!(phone.token(), token);
    }
    let scopes: Vec<_> = phone.status().into_iter().map(|status| status.scope).collect();
    assert_eq!(scopes.len(), 256);
    assert!(!scopes.contains(&Scope::consumer("0")) && scopes.contains(&Scope::consumer("1")));
}

#[test]
fn a_caller_whose_scope_is_evicted_is_still_answered() {
    let mut phone = Phone::new();
    let tickets: Vec<_> = (0..257).map(|trip| phone.ask(&Scope::consumer(trip.to_string()))).collect();
    assert_fails(phone.answer(tickets[0]), "unavailable", "256");
    assert!(tickets[1..].iter().all(|ticket| phone.answer(*ticket).is_ok()));
}

#[test]
fn a_bad_id_is_an_error_before_any_request_and_costs_no_token() {
    let (mut phone, token) = Phone::with_token();
    for (scope, says) in [
        (Scope::driver(""), "empty"),
        (Scope::driver("*"), "wildcard"),
        (Scope::consumer("."), "folder"),
        (Scope::consumer(".."), "folder"),
        (Scope::driver("é".repeat(129)), "256 bytes"),
        (Scope::driver("van").with_task("t"), "no task"),
        (Scope::delivery_consumer(""), "tracking id"),
        (Scope::delivery_consumer_for_task(".."), "task id"),
        (Scope::fleet_reader(), "issuer"),
    ] {
        assert_fails(phone.call(&scope).0, "invalid", says);
        phone.send(Input::Prefetch(scope.clone()));
        assert!(phone.events.last().unwrap().reason.contains(says));
        phone.send(Input::InvalidateScope(scope));
    }
    assert_eq!((phone.token(), phone.requests.len(), phone.status().len()), (token, 1, 1));
    assert!(phone.call(&Scope::driver("x".repeat(256))).0.is_ok());
}

/// `cargo xtask bench` shows what they cost, as `waiting_callers`.
#[test]
fn ten_thousand_callers_each_wait_for_their_own_timeout() {
    let mut phone = Phone::new();
    phone.latency = NEVER;
    let mut crowd = |then_wait| {
        let tickets: Vec<_> = (0..2500).map(|_| phone.ask(&van())).collect();
        phone.pass(then_wait);
        tickets
    };
    let tickets = [crowd(SECOND), crowd(SECOND), crowd(SECOND), crowd(6 * SECOND)].concat();
    for answered in [0, 2500, 5000, 7500, 10_000] {
        assert!(
            phone.answers.len() == answered
                && tickets[..answered].iter().all(|t| phone.answers.contains_key(t))
        );
        phone.pass(SECOND);
    }
}
