//! Callers: async, blocking and cancelled.

use std::{
    pin::pin,
    task::{Context, Poll, Waker},
    thread,
};

use fleet_token_broker::*;

use crate::harness::*;

fn poll_once<T>(future: impl Future<Output = T>) -> Poll<T> {
    pin!(future).poll(&mut Context::from_waker(Waker::noop()))
}

#[test]
fn a_cached_call_is_ready_at_once_on_a_thread_with_no_runtime() {
    let (clock, (gate, pass)) = (TestClock::new(), Gate::new());
    let shelf = Shelf::new(pass);
    let app = App::start(Broker::builder(source(&clock, || Ok(()))).store(shelf), &clock);
    drop(gate.hold());
    let token = app.token().unwrap();
    let _stuck_in_save = gate.hold();
    for _ in 0..3 {
        assert!(
            matches!(poll_once(app.broker.token(&van())), Poll::Ready(Ok(again)) if again.value() == token)
        );
    }
}

#[test]
fn cancelling_the_caller_that_began_a_fetch_does_not_cancel_it() {
    let (clock, (gate, pass)) = (TestClock::new(), Gate::new());
    let app = App::start(Broker::builder(source(&clock, pass)), &clock);
    assert!(poll_once(app.broker.token(&van())).is_pending());
    let only_fetch = gate.hold();
    thread::scope(|threads| {
        let others: Vec<_> = (0..8)
            .map(|_| {
                threads.spawn({
                    let broker = &app.broker;
                    move || broker.token_blocking(&van())
                })
            })
            .collect();
        drop(only_fetch);
        assert!(others.into_iter().all(|caller| caller.join().unwrap().is_ok()));
    });
}

#[test]
fn a_whole_life_inside_an_async_runtime_does_not_panic_or_stall() {
    tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
        let clock = TestClock::new();
        let app = App::start(Broker::builder(source(&clock, || Ok(()))), &clock);
        // More than the 128 polls that Tokio allows a task before it must yield.
        for trip in 0..200 {
            app.broker.token_blocking(&Scope::consumer(trip.to_string())).unwrap();
        }
        app.broker.token(&van()).await.unwrap();
        app.broker.sign_out().await.unwrap();
        assert_fails(app.broker.token(&van()).await, ErrorKind::SignedOut, "sign_in");
    });
}

#[test]
fn closing_ends_every_clones_calls() {
    let (clock, (gate, pass)) = (TestClock::new(), Gate::new());
    let app = App::start(Broker::builder(source(&clock, pass)), &clock);
    let clone = app.broker.clone();
    let caller = thread::spawn(move || clone.token_blocking(&van()));
    let _stuck = gate.hold();
    assert_fails(app.broker.sign_in(""), ErrorKind::Invalid, "account is empty");
    app.broker.close().wait().unwrap();
    assert_fails(caller.join().unwrap(), ErrorKind::Invalid, "closed");
    assert_fails(app.broker.sign_in("bob"), ErrorKind::Invalid, "closed");
    app.broker.close().wait().unwrap();
}

#[test]
fn nothing_prints_a_secret() {
    let clock = TestClock::new();
    let app = App::start(Broker::builder(source(&clock, || Ok(()))), &clock);
    let token = app.broker.token_blocking(&van()).unwrap();
    let http = HttpSource::new("https://api.example/t?key=SECRET").header("Authorization", "SECRET");
    let reply = Reply::token(token.value()).header("Set-Cookie", "SECRET");
    let (source, builder) = (Source::from(http.clone()), Broker::builder(http.clone()));
    let (status, event) = (app.broker.status(), app.next(EventKind::Fetched));
    let text = format!("{:?}", (token, http, reply, source, builder, status, event, app.broker));
    assert!(!text.contains("SECRET") && !text.contains("eyJ"), "{text}");
}

#[test]
fn a_call_belongs_to_the_account_under_which_it_was_made() {
    for (fails, next_account) in [(false, "bob"), (false, "alice"), (true, "bob")] {
        let (clock, (gate, pass)) = (TestClock::new(), Gate::new());
        let refusal = Error::new(ErrorKind::Unauthorized, "revoked");
        let fetch = move || pass().and_then(|()| if fails { Err(refusal.clone().into()) } else { Ok(()) });
        let (app, scope) = (App::start(Broker::builder(source(&clock, fetch)), &clock), van());
        let call = begin(app.broker.token(&scope));
        drop(gate.hold());
        app.next(if fails { EventKind::Failed } else { EventKind::Fetched });

        drop(gate);
        app.broker.sign_out();
        app.broker.sign_in(next_account).unwrap();
        assert_eq!(app.token().is_err(), fails);
        assert_fails(pollster::block_on(call), ErrorKind::SignedOut, "account");
    }
}

#[test]
fn a_request_that_is_cancelled_while_its_header_callback_blocks_is_not_sent() {
    let endings: [fn(&Broker); 3] = [
        |broker| drop(broker.sign_out()),
        |broker| drop(broker.close()),
        |broker| drop(broker.sign_in("bob")),
    ];
    for end in endings {
        let ((gate, pass), (send, sent)) = (Gate::new(), std::sync::mpsc::channel());
        let source = HttpSource::new("http://127.0.0.1/{id}")
            .headers_blocking(move |_| pass().map(|()| Vec::new()))
            .client_blocking(move |_| Ok(send.send(()).map(|()| Reply::new(503, ""))?));
        let app = App::new(source);
        app.broker.prefetch(&van());
        let callback = gate.hold();
        end(&app.broker);
        drop((callback, app));
        // The client, and its sender with it, is dropped when the fetch's thread ends.
        assert_eq!(sent.recv_timeout(PATIENCE), Err(std::sync::mpsc::RecvTimeoutError::Disconnected));
    }
}

#[test]
fn stored_tokens_are_bound_to_the_url_and_the_body() {
    let (clock, shelf) = (TestClock::new(), Shelf::new(|| Ok(())));
    let launch = |url: &str, body: &str| {
        let mint = clock.clone();
        let source = HttpSource::new(url)
            .body(body)
            .client_blocking(move |_| Ok(Reply::token(mint.token(&van(), HOUR))));
        let builder = Broker::builder(source).store(shelf.clone()).timeout(HOUR / 6);
        let app = App::start(builder, &clock);
        let token = app.token().unwrap();
        app.broker.close().wait().unwrap();
        (token, app.broker.report().contains("found in the store"))
    };
    let (first, _) = launch("http://localhost/a", "env=1");
    let (again, was_restored) = launch("http://localhost/a", "env=1");
    // A request starts if the store takes over a second to read, as it may on a busy machine.
    assert_eq!(again == first, was_restored);
    let (other_body, _) = launch("http://localhost/a", "env=2");
    assert_ne!(other_body, again);
    assert_ne!(launch("http://localhost/b", "env=2").0, other_body);
}

#[test]
fn a_caller_that_is_waiting_collects_the_token_of_a_scope_that_was_released() {
    let (clock, (gate, pass), scope) = (TestClock::new(), Gate::new(), van());
    let app = App::start(unhurried(source(&clock, pass)), &clock);
    let call = begin(app.broker.token(&scope));
    let request = gate.hold();
    app.broker.release(&scope);
    // Any further request would pass at once, and be counted.
    drop((request, gate));
    pollster::block_on(call).unwrap();
    let stats = app.broker.stats();
    assert_eq!((stats.calls, stats.calls_waited, stats.requests), (1, 1, 1));
    assert!(app.broker.status().is_empty());
}

#[test]
fn a_call_counts_once_whatever_it_finds_when_it_collects_its_answer() {
    let invalidate: fn(&Broker) = |broker| broker.invalidate_scope(&van());
    for (meanwhile, failed) in [(invalidate, 0), (|broker| broker.sign_in("bob").unwrap(), 1)] {
        let (clock, (gate, pass), scope) = (TestClock::new(), Gate::new(), van());
        let app = App::start(unhurried(source(&clock, pass)), &clock);
        let call = begin(app.broker.token(&scope));
        drop((gate.hold(), gate));
        app.next(EventKind::Fetched);
        meanwhile(&app.broker);
        assert_eq!(pollster::block_on(call).is_err(), failed == 1);
        let stats = app.broker.stats();
        assert_eq!((stats.calls, stats.calls_waited, stats.calls_failed), (1, 1, failed));
    }
}
