//! Many threads calling, invalidating and changing the user on the real runtime, where the simulation cannot see.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    thread,
    time::Duration,
};

use fleet_token_broker::*;

use crate::{account::Session, harness::*};

const ROUNDS: u64 = 300;

/// Each user is named after the round in which it logs in.
fn round_of(session: &Session) -> u64 {
    session.user().map_or(0, |user| user.parse().unwrap())
}

/// `change` makes the round's user the one who is logged in. It says whether the store is as it should then be.
fn race(reads_account: bool, change: impl Fn(&Broker, &Session, &Shelf, u64) -> bool) {
    let (clock, session, shelf) = (TestClock::new(), Session::of("0"), Shelf::new(|| Ok(())));
    let minted = Arc::new(Mutex::new(HashMap::new()));
    let (mint, ledger, login) = (clock.clone(), minted.clone(), session.clone());
    let source = Source::blocking("test", move |request| {
        let token = mint.token(request.scope(), HOUR);
        ledger.lock().unwrap().insert(token.clone(), (request.scope().clone(), round_of(&login)));
        thread::yield_now();
        Ok(Reply::token(token))
    });
    let builder = Broker::builder(source).store(shelf.clone());
    let App { broker, .. } =
        if reads_account { session.launch(builder, &clock) } else { App::launch(builder, &clock) };
    let changes_made = Mutex::new(0);

    let caller = |seed| {
        let mut rng = fastrand::Rng::with_seed(seed);
        for _ in 0..ROUNDS * 1000 {
            let (scope, round) = (Scope::consumer(rng.u8(..4).to_string()), *changes_made.lock().unwrap());
            match broker.token_blocking(&scope) {
                Ok(token) => {
                    let (minted_for, minted_in) = minted.lock().unwrap()[token.value()].clone();
                    assert!(minted_for == scope && minted_in >= round);
                    match rng.u8(..) {
                        0..8 => broker.invalidate_token(token.value()),
                        8..16 => broker.invalidate_scope(&scope),
                        16..24 => broker.prefetch(&van()),
                        24 => clock.advance(Duration::from_secs(rng.u64(..3000))),
                        _ => drop(broker.status()),
                    }
                }
                Err(error) if error.kind() == ErrorKind::Invalid => return,
                Err(error) => assert!(!error.to_string().contains("internal"), "{error}"),
            }
            thread::yield_now();
        }
    };
    let (served, sound) = thread::scope(|threads| {
        (0..12).for_each(|seed| drop(threads.spawn(move || caller(seed))));
        let (mut served, mut sound) = (0, 0);
        for round in 1..=ROUNDS {
            sound += u64::from(change(&broker, &session, &shelf, round));
            *changes_made.lock().unwrap() = round;
            served += u64::from(broker.token_blocking(&van()).is_ok());
        }
        // A jump of the clock can time the close out, which is not what is tested here.
        drop(broker.close().wait());
        (served, sound)
    });
    assert!(served > ROUNDS / 2 && sound == ROUNDS, "{served} {sound}");
}

#[test]
fn no_call_that_begins_after_a_change_of_user_gets_the_last_ones_token() {
    race(true, |_, session, _, round| {
        session.log_in(&round.to_string());
        true
    });
}

#[test]
fn no_call_that_begins_after_a_sign_out_gets_a_token_from_before_it() {
    race(false, |broker, session, shelf, round| {
        session.log_in(&round.to_string());
        // A jump of the clock can time the erase out, and then it makes no claim.
        let is_erased = broker.sign_out().wait().is_err() || shelf.record.lock().unwrap().is_none();
        broker.sign_in(["alice", "bob"][round as usize % 2]).unwrap();
        is_erased
    });
}
