//! `Builder::account` on real threads.

use std::sync::{Arc, Mutex, mpsc};

use fleet_token_broker::*;

use crate::harness::*;

/// The app's login: who is logged in, behind a lock.
#[derive(Clone)]
pub struct Session(pub Arc<Mutex<Option<String>>>);

impl Session {
    pub fn of(user: &str) -> Self {
        Self(Arc::new(Mutex::new(Some(user.into()))))
    }

    pub fn log_in(&self, user: &str) {
        *self.0.lock().unwrap() = Some(user.into());
    }

    pub fn user(&self) -> Option<String> {
        self.0.lock().unwrap().clone()
    }

    pub fn launch(&self, builder: Builder, clock: &TestClock) -> App {
        let session = self.clone();
        App::launch(builder.account(move || Ok(session.user())), clock)
    }
}

#[test]
fn a_caller_that_holds_the_sessions_lock_gets_a_timeout_that_names_the_account() {
    for has_token in [false, true] {
        let (clock, session, (reached, readings)) = (TestClock::new(), Session::of("alice"), mpsc::channel());
        let login = session.clone();
        let account = move || {
            if login.0.try_lock().is_err() {
                reached.send(())?;
            }
            Ok(login.user())
        };
        let app = App::launch(unhurried(source(&clock, || Ok(()))).account(account), &clock);
        // Two calls, since only the second is a cached one.
        let token = has_token.then(|| app.token().and_then(|_| app.token()).unwrap());
        let lock = session.0.lock().unwrap();
        let call = call_aside(&app.broker);
        readings.recv_timeout(PATIENCE).unwrap();
        while !call.is_finished() {
            clock.advance(TIMEOUT);
            std::thread::yield_now();
        }
        assert_fails(call.join().unwrap(), ErrorKind::Unavailable, "the app's account function");
        drop(lock);
        assert!(app.token().is_ok() && (token.is_none() || !app.broker.report().contains("signed out")));
    }
}

#[test]
fn an_account_that_fails_or_panics_is_an_error_that_holds_no_secret() {
    let faults: [fn() -> Result<_, CallbackError>; 3] = [
        || Err("SECRET".into()),
        || Err(Error::new(ErrorKind::Unauthorized, "SECRET").into()),
        || panic!("on purpose"),
    ];
    for fault in faults {
        let clock = TestClock::new();
        let app = App::launch(unhurried(source(&clock, || Ok(()))).account(fault), &clock);
        assert_fails(app.token(), ErrorKind::Unavailable, "the account is unknown");
        assert_eq!((app.broker.stats().calls_failed, app.broker.stats().requests), (1, 0));
    }
}

#[test]
fn one_users_session_never_fetches_for_another() {
    let (clock, session, (gate, pass), (send, sent)) =
        (TestClock::new(), Session::of("alice"), Gate::new(), mpsc::channel());
    let source = HttpSource::new("http://127.0.0.1/{id}")
        .headers_blocking(move |_| pass().map(|()| Vec::new()))
        .client_blocking(move |_| Ok(send.send(()).map(|()| Reply::new(503, ""))?));
    let app = session.launch(unhurried(source), &clock);
    let (call, callback) = (call_aside(&app.broker), gate.hold());
    session.log_in("bob");
    drop(callback);
    assert_fails(call.join().unwrap(), ErrorKind::SignedOut, "another account");
    drop(app);
    assert_eq!(sent.recv_timeout(PATIENCE), Err(mpsc::RecvTimeoutError::Disconnected));
}

#[test]
fn a_call_that_is_collected_after_a_change_of_user_gets_no_token() {
    let (clock, session, (gate, pass), scope) = (TestClock::new(), Session::of("alice"), Gate::new(), van());
    let app = session.launch(unhurried(source(&clock, pass)), &clock);
    let call = begin(app.broker.token(&scope));
    drop((gate.hold(), gate));
    app.next(EventKind::Fetched);
    session.log_in("bob");
    assert_fails(pollster::block_on(call), ErrorKind::SignedOut, "account");
}

#[test]
fn a_second_open_broker_on_one_store_is_warned_of() {
    let (clock, shelf) = (TestClock::new(), Shelf::new(|| Ok(())));
    let on =
        |store: &Arc<Shelf>| App::start(unhurried(source(&clock, || Ok(()))).store(store.clone()), &clock);
    let is_warned = |app: &App| app.broker.report().contains("uses the same store");
    let apps = [on(&shelf), on(&Shelf::new(|| Ok(()))), on(&shelf)];
    assert_eq!(apps.each_ref().map(is_warned), [false, false, true]);
    apps.iter().for_each(|app| drop(app.broker.close()));
    assert!(!is_warned(&on(&shelf)));
}
