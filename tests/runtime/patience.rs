//! Late replies, late callers, sleep and shared renewals.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::SeqCst},
    },
    time::Duration,
};

use fleet_token_broker::*;

use crate::harness::*;
#[cfg(not(feature = "lean"))]
use crate::server::*;

#[test]
fn a_reply_that_outlasts_its_caller_is_kept_for_the_next() {
    let (clock, (gate, pass)) = (TestClock::new(), Gate::new());
    let app = App::start(Broker::builder(source(&clock, pass)), &clock);
    let (call, slow) = (call_aside(&app.broker), gate.hold());
    clock.advance(TIMEOUT + Duration::from_secs(2));
    assert_fails(call.join().unwrap(), ErrorKind::Unavailable, "timed out");
    drop(slow);
    app.next(EventKind::Fetched);
    app.token().unwrap();
}

#[test]
fn sleep_times_no_call_out() {
    let (clock, (gate, pass)) = (TestClock::new(), Gate::new());
    let app = App::start(Broker::builder(source(&clock, pass)), &clock);
    let (call, reply) = (call_aside(&app.broker), gate.hold());
    clock.sleep(Duration::from_secs(300));
    drop(reply);
    assert!(call.join().unwrap().unwrap().expires_in() <= HOUR - Duration::from_secs(300));
    assert!(app.broker.status()[0].last_error.is_none());
}

#[test]
fn an_answer_that_is_collected_late_is_checked_again() {
    let (clock, (gate, pass)) = (TestClock::new(), Gate::new());
    let (app, scope) = (App::start(Broker::builder(source(&clock, pass)), &clock), van());
    let answered = || {
        app.broker.sign_out();
        app.broker.sign_in("alice").unwrap();
        let call = begin(app.broker.token(&scope));
        drop(gate.hold());
        (call, app.token().unwrap())
    };

    let (call, old) = answered();
    clock.advance(HOUR / 2);
    let token = pollster::block_on(call).unwrap();
    assert!(token.value() == old && token.expires_in() <= HOUR / 2);

    let (call, old) = answered();
    clock.advance(2 * HOUR);
    app.broker.prefetch(&scope);
    drop(gate.hold());
    assert_ne!(pollster::block_on(call).unwrap().value(), old);

    let (call, _) = answered();
    app.broker.sign_out();
    assert_fails(pollster::block_on(call), ErrorKind::SignedOut, "");
}

#[test]
#[cfg(not(feature = "lean"))]
fn a_header_callback_renews_once_for_all_scopes_and_again_after_a_transient_fault() {
    let clock = TestClock::new();
    let mint = clock.clone();
    let server = Server::start(None, move |request| {
        let scope = Scope::consumer(&request["GET /".len()..][..1]);
        let renewed = request.contains("x-session: new");
        if renewed { reply("200 OK", mint.token(&scope, HOUR).as_bytes()) } else { reply("401 No", b"") }
    });
    let tries = Arc::new(AtomicU32::new(0));
    let counted = tries.clone();
    let source = HttpSource::new(server.url("/{id}")).headers_blocking(move |renew| {
        assert!(tokio::runtime::Handle::try_current().is_err());
        if renew && counted.fetch_add(1, SeqCst) == 0 {
            return Err(Error::new(ErrorKind::Unavailable, "offline").into());
        }
        Ok(vec![("X-Session".into(), if counted.load(SeqCst) < 2 { "old" } else { "new" }.into())])
    });
    let app = App::start(Broker::builder(source), &clock);
    let scopes = ["a", "b", "c", "d"].map(Scope::consumer);
    scopes.iter().for_each(|scope| app.broker.prefetch(scope));
    assert!(scopes.iter().all(|scope| app.broker.token_blocking(scope).is_ok()));
    assert_eq!(tries.load(SeqCst), 2);
}
