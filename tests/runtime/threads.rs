//! What the app's code can and cannot do to the broker's threads.

use std::{
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU32, Ordering::SeqCst},
        mpsc,
    },
    task::{Context, Wake, Waker},
    time::Duration,
};

use fleet_token_broker::*;

use crate::harness::*;
#[cfg(not(feature = "lean"))]
use crate::server::*;

const SHORT: Duration = Duration::from_millis(20);

/// For a call that would never end if the timer had stopped.
fn call_with_patience(broker: &Broker) -> Result<Token, Error> {
    let (broker, (send, answer)) = (broker.clone(), mpsc::channel());
    std::thread::spawn(move || send.send(broker.token_blocking(&van())));
    answer.recv_timeout(PATIENCE).unwrap()
}

#[test]
fn a_task_that_a_callback_spawns_cannot_stop_the_timer() {
    let (gate, pass) = Gate::new();
    let pass = Arc::new(pass);
    let source = Source::new("test", move |_| {
        let pass = pass.clone();
        tokio::spawn(async move { pass() });
        std::future::pending()
    });
    let app = App::start(Broker::builder(source).timeout(SHORT), &TestClock::new());
    app.broker.prefetch(&van());
    let _blocked = gate.hold();
    assert_fails(call_with_patience(&app.broker), ErrorKind::Unavailable, "timed out");
}

#[test]
#[cfg(not(feature = "lean"))]
fn nor_the_built_in_client() {
    let (server, (gate, pass)) = (Server::start(None, good_reply), Gate::new());
    let pass = Arc::new(pass);
    let source = HttpSource::new(server.url("/t")).headers(move |_| {
        let pass = pass.clone();
        tokio::spawn(async move { pass() });
        async { Ok(Vec::new()) }
    });
    let app = App::new(source);
    app.broker.prefetch(&van());
    let _blocked = gate.hold();
    app.broker.invalidate_scope(&van());
    call_with_patience(&app.broker).unwrap();
}

#[test]
fn a_waker_that_blocks_cannot_stop_the_timer() {
    struct Blocking<F>(F);
    impl<F: Fn() -> Result<(), CallbackError>> Wake for Blocking<F> {
        fn wake(self: Arc<Self>) {
            drop(self.0());
        }
    }
    let ((gate, pass), scope) = (Gate::new(), Scope::consumer("trip"));
    let source = Source::new("test", |_| std::future::pending());
    let app = App::start(Broker::builder(source).timeout(10 * SHORT), &TestClock::new());
    let (mut call, waker) = (Box::pin(app.broker.token(&scope)), Waker::from(Arc::new(Blocking(pass))));
    assert!(call.as_mut().poll(&mut Context::from_waker(&waker)).is_pending());
    let _blocked = gate.hold();
    assert_fails(call_with_patience(&app.broker), ErrorKind::Unavailable, "timed out");
}

#[test]
#[cfg(not(feature = "lean"))]
fn callbacks_run_inside_a_runtime_whose_tasks_outlive_them_unless_they_ask_not_to() {
    let (clock, (report, reports)) = (TestClock::new(), mpsc::channel());
    let spawn = move |name| {
        let report = report.clone();
        tokio::spawn(async move {
            tokio::time::sleep(Duration::from_millis(1)).await;
            report.send(name)
        });
    };
    let (of_source, of_store, of_listener) = (spawn.clone(), spawn.clone(), spawn);
    let store = Shelf::new(move || {
        of_store("store");
        Ok(())
    });
    let source = source(&clock, move || {
        of_source("source");
        Ok(())
    });
    let builder = Broker::builder(source).store(store).test_clock(&clock);
    let broker = builder.listener(move |_| of_listener("listener")).build().unwrap();
    broker.sign_in("alice").unwrap();
    broker.token_blocking(&van()).unwrap();
    let mut heard = [(); 4].map(|()| reports.recv_timeout(PATIENCE).unwrap());
    heard.sort_unstable();
    assert_eq!(heard, ["listener", "source", "store", "store"]);

    let blocking = Source::blocking("test", move |request| {
        assert!(tokio::runtime::Handle::try_current().is_err());
        Ok(Reply::token(clock.token(request.scope(), HOUR)))
    });
    App::new(blocking).token().unwrap();
}

#[test]
fn a_source_that_hangs_for_nine_hours_takes_64_threads_and_leaves_the_store_working() {
    let (clock, (gate, pass), calls) = (TestClock::new(), Gate::new(), Arc::new(AtomicU32::new(0)));
    let (counted, shelf) = (calls.clone(), Shelf::new(|| Ok(())));
    *shelf.record.lock().unwrap() = Some(b"a record".to_vec());
    let hang = move || {
        counted.fetch_add(1, SeqCst);
        pass()
    };
    let app = App::start(Broker::builder(source(&clock, hang)).store(shelf.clone()), &clock);
    app.next(EventKind::StoreFault);
    let mut hung = Vec::new();
    for request in 0..9 * 30 {
        app.broker.prefetch(&van());
        hung.extend((request < 64).then(|| gate.hold()));
        // The request has its minute, and then the scope has its backoff.
        (0..2).for_each(|_| clock.advance(Duration::from_secs(60)));
    }
    assert_fails(app.token(), ErrorKind::Unavailable, "64");
    app.broker.sign_out().wait().unwrap();
    assert!(calls.load(SeqCst) == 64 && shelf.record.lock().unwrap().is_none());
}

#[test]
fn a_listener_that_signs_out_when_it_hears_of_a_sign_out_hears_of_one() {
    let (clock, slot) = (TestClock::new(), Arc::new(OnceLock::<Broker>::new()));
    let (inner, (report, reports)) = (slot.clone(), mpsc::channel());
    let listener = move |event: Event| {
        let broker = inner.get().unwrap();
        if event.kind == EventKind::SignedOut {
            broker.sign_out();
            broker.prefetch(&van());
        }
        report.send(event.kind).unwrap();
    };
    let broker = Broker::builder(source(&clock, || Ok(()))).listener(listener).build().unwrap();
    slot.set(broker.clone()).unwrap();
    broker.sign_in("alice").unwrap();
    broker.sign_out();
    // The prefetch's failure follows any event of the second sign-out.
    let heard = [(); 2].map(|()| reports.recv_timeout(PATIENCE).unwrap());
    assert_eq!(heard, [EventKind::SignedOut, EventKind::Failed]);
    broker.close();
}

#[test]
fn an_erase_is_made_after_a_close_that_could_not_wait_for_it() {
    let (app, shelf, gate) = App::about_to_save();
    let save = gate.hold();
    app.broker.sign_out();
    let close = app.broker.close();
    app.clock.advance(TIMEOUT);
    assert_fails(close.wait(), ErrorKind::Storage, "not erased");
    drop(save);
    let erase = gate.hold();
    let second_close = app.broker.close();
    drop(erase);
    second_close.wait().unwrap();
    assert!(shelf.record.lock().unwrap().is_none());
}
