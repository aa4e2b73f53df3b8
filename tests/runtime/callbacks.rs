//! The app's callbacks at their worst.

use std::{
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU32, Ordering::SeqCst},
        mpsc,
    },
    time::Duration,
};

use fleet_token_broker::*;

use crate::harness::*;

#[test]
fn a_callback_that_fails_or_panics_costs_one_error() {
    let (clock, calls) = (TestClock::new(), AtomicU32::new(0));
    let misbehave = move || match calls.fetch_add(1, SeqCst) {
        0 => Err("SECRET".into()),
        1 => std::panic::resume_unwind(Box::new("SECRET")),
        2 => Err(Error::new(ErrorKind::Unauthorized, "log in again").into()),
        _ => Ok(()),
    };
    let app = App::start(Broker::builder(source(&clock, misbehave)), &clock);
    for (kind, says) in [
        (ErrorKind::Unavailable, "source"),
        (ErrorKind::Unavailable, "callback"),
        (ErrorKind::Unauthorized, "log in"),
    ] {
        assert_fails(app.token(), kind, says);
        app.clock.advance(Duration::from_secs(60));
    }
    app.token().unwrap();
}

#[test]
fn a_callback_that_blocks_for_ever_is_timed_out_and_left_behind() {
    let (clock, (gate, pass)) = (TestClock::new(), Gate::new());
    let app = App::start(Broker::builder(source(&clock, pass)), &clock);
    let call = || call_aside(&app.broker);
    let (first, _stuck) = (call(), gate.hold());
    clock.advance(TIMEOUT);
    assert_fails(first.join().unwrap(), ErrorKind::Unavailable, "timed out");

    clock.advance(Duration::from_secs(2));
    let second = call();
    drop(gate.hold());
    second.join().unwrap().unwrap();
}

#[test]
#[cfg(not(feature = "lean"))]
fn a_header_callback_that_needs_the_callers_own_thread_times_out() {
    // The app's pool is this one thread, and it is about to block in the call.
    let (pool, _queue) = mpsc::channel();
    let source = HttpSource::new("http://127.0.0.1:9/t").headers(move |_| {
        let (done, result) = tokio::sync::oneshot::channel();
        pool.send(done).unwrap();
        async { Ok(result.await?) }
    });
    let app = App::start(Broker::builder(source).timeout(Duration::from_millis(20)), &TestClock::new());
    assert_fails(app.token(), ErrorKind::Unavailable, "timed out");
}

#[test]
fn a_blocking_call_from_inside_the_source_ends_in_an_error() {
    let (clock, slot) = (TestClock::new(), Arc::new(OnceLock::<Broker>::new()));
    let inner = slot.clone();
    let reenter = move || Ok(inner.get().unwrap().token_blocking(&van()).map(drop)?);
    let app = App::start(Broker::builder(source(&clock, reenter)).timeout(Duration::from_millis(20)), &clock);
    slot.set(app.broker.clone()).unwrap();
    assert_fails(app.token(), ErrorKind::Unavailable, "timed out");
    app.broker.close();
}

#[test]
fn a_listener_may_panic_and_may_call_the_broker() {
    let (clock, slot) = (TestClock::new(), Arc::new(OnceLock::<Broker>::new()));
    let (inner, (report, reports)) = (slot.clone(), mpsc::channel());
    let listener = move |event: Event| {
        let broker = inner.get().unwrap();
        report
            .send(
                broker.token_blocking(&Scope::consumer("trip")).map(|_| (event.scope, broker.status().len())),
            )
            .unwrap();
        std::panic::resume_unwind(Box::new(()));
    };
    let broker = Broker::builder(source(&clock, || Ok(()))).listener(listener).build().unwrap();
    slot.set(broker.clone()).unwrap();
    broker.sign_in("alice").unwrap();
    broker.token_blocking(&van()).unwrap();
    for scope in [van(), Scope::consumer("trip")] {
        assert_eq!(reports.recv_timeout(PATIENCE).unwrap().unwrap(), (Some(scope), 2));
    }
    broker.close();
}

#[test]
fn a_store_that_fails_or_panics_fails_no_call() {
    let faults: [fn() -> Result<(), CallbackError>; 2] =
        [|| Err("SECRET".into()), || std::panic::resume_unwind(Box::new("SECRET"))];
    for fault in faults {
        let clock = TestClock::new();
        let app = App::start(Broker::builder(source(&clock, || Ok(()))).store(Shelf::new(fault)), &clock);
        app.token().unwrap();
        assert_fails::<()>(Err(app.next(EventKind::StoreFault).error.unwrap()), ErrorKind::Storage, "store");
        assert_fails(app.broker.sign_out().wait(), ErrorKind::Storage, "not erased");
    }
}

#[test]
fn a_sign_out_during_a_write_leaves_the_store_empty() {
    let (app, shelf, gate) = App::about_to_save();
    let (write, sign_out) = (gate.hold(), app.broker.sign_out());
    drop(write);
    let erase = gate.hold();
    assert!(shelf.record.lock().unwrap().is_some());
    drop(erase);
    sign_out.wait().unwrap();
    assert!(shelf.record.lock().unwrap().is_none());
}

#[test]
fn an_io_error_anywhere_in_the_chain_of_causes_earns_a_quick_retry() {
    let (clock, calls) = (TestClock::new(), AtomicU32::new(0));
    let misbehave = move || match calls.fetch_add(1, SeqCst) {
        0 => Err(anyhow::Error::from(std::io::Error::other("SECRET")).context("SECRET").into()),
        1 => Ok(()),
        _ => Err("SECRET".into()),
    };
    let app = App::start(Broker::builder(source(&clock, misbehave)), &clock);
    app.token().unwrap();
    assert!(app.broker.report().contains("token source failed with an I/O error"));
    app.broker.invalidate_scope(&van());
    assert_fails(app.token(), ErrorKind::Unavailable, "of kind `Unauthorized`");
}
