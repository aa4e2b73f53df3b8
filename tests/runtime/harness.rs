//! A broker on a test clock, with a source and a store that a test can hold up.

use std::{
    pin::Pin,
    sync::{Arc, Mutex, mpsc},
    task::{Context, Waker},
    thread::{self, JoinHandle},
    time::Duration,
};

use fleet_token_broker::*;

pub const HOUR: Duration = Duration::from_secs(3600);
pub const TIMEOUT: Duration = Duration::from_secs(10);
/// Reached only when a test has failed.
pub const PATIENCE: Duration = Duration::from_secs(30);

pub fn van() -> Scope {
    Scope::driver("van")
}

/// With the longest timeout that a broker takes. A test clock also runs with the real one, so the usual timeout would
/// fail a test of real HTTP or TLS on a slow or busy machine.
pub fn unhurried(source: impl Into<Source>) -> Builder {
    Broker::builder(source).timeout(Duration::from_secs(10 * 60))
}

pub struct App {
    pub broker: Broker,
    pub clock: TestClock,
    events: mpsc::Receiver<Event>,
}

impl App {
    pub fn start(builder: Builder, clock: &TestClock) -> Self {
        let app = Self::launch(builder, clock);
        app.broker.sign_in("alice").unwrap();
        app
    }

    /// It signs nobody in.
    pub fn launch(builder: Builder, clock: &TestClock) -> Self {
        let (sender, events) = mpsc::channel();
        let broker =
            builder.test_clock(clock).listener(move |event| drop(sender.send(event))).build().unwrap();
        Self { broker, clock: clock.clone(), events }
    }

    pub fn new(source: impl Into<Source>) -> Self {
        Self::start(unhurried(source), &TestClock::new())
    }

    /// It has a token, whose save is the next job to reach the gate.
    pub fn about_to_save() -> (Self, Arc<Shelf>, Gate) {
        let (clock, (gate, pass)) = (TestClock::new(), Gate::new());
        let shelf = Shelf::new(pass);
        let app = Self::start(Broker::builder(source(&clock, || Ok(()))).store(shelf.clone()), &clock);
        drop(gate.hold());
        app.token().unwrap();
        (app, shelf, gate)
    }

    pub fn token(&self) -> Result<String, Error> {
        self.broker.token_blocking(&van()).map(|token| token.value().to_owned())
    }

    pub fn next(&self, kind: EventKind) -> Event {
        std::iter::repeat_with(|| self.events.recv_timeout(PATIENCE).unwrap())
            .find(|e| e.kind == kind)
            .unwrap()
    }
}

/// A source that runs `before` and then gives a good token.
pub fn source(
    clock: &TestClock,
    before: impl Fn() -> Result<(), CallbackError> + Send + Sync + 'static,
) -> Source {
    let clock = clock.clone();
    Source::new("test", move |request| {
        std::future::ready(before().map(|()| Reply::token(clock.token(request.scope(), HOUR))))
    })
}

/// Blocks the threads that reach it until the test lets them through.
pub struct Gate {
    arrivals: mpsc::Receiver<mpsc::Sender<()>>,
}

impl Gate {
    pub fn new() -> (Self, impl Fn() -> Result<(), CallbackError> + Send + Sync + 'static) {
        let (arrive, arrivals) = mpsc::channel();
        let pass = move || {
            let (release, released) = mpsc::channel();
            drop(arrive.send(release));
            let _ = released.recv();
            Ok(())
        };
        (Self { arrivals }, pass)
    }

    /// Waits for a thread to arrive. It goes on when the result is dropped.
    pub fn hold(&self) -> mpsc::Sender<()> {
        self.arrivals.recv_timeout(PATIENCE).unwrap()
    }
}

/// A store that runs a hook before each job.
pub struct Shelf {
    pub record: Mutex<Option<Vec<u8>>>,
    before: Box<dyn Fn() -> Result<(), CallbackError> + Send + Sync>,
}

impl Shelf {
    pub fn new(before: impl Fn() -> Result<(), CallbackError> + Send + Sync + 'static) -> Arc<Self> {
        Arc::new(Self { record: Mutex::default(), before: Box::new(before) })
    }
}

impl Store for Shelf {
    fn load(&self) -> Result<Option<Vec<u8>>, CallbackError> {
        (self.before)().map(|()| self.record.lock().unwrap().clone())
    }

    fn save(&self, record: &[u8]) -> Result<(), CallbackError> {
        (self.before)().map(|()| *self.record.lock().unwrap() = Some(record.to_vec()))
    }

    fn erase(&self) -> Result<(), CallbackError> {
        (self.before)().map(|()| *self.record.lock().unwrap() = None)
    }
}

#[track_caller]
pub fn assert_fails<T: std::fmt::Debug>(result: Result<T, Error>, kind: ErrorKind, says: &str) {
    let error = result.unwrap_err();
    let text = format!("{error:?}");
    assert!(error.kind() == kind && text.contains(says) && !text.contains("SECRET"), "{text}");
}

/// A call on a thread of its own.
pub fn call_aside(broker: &Broker) -> JoinHandle<Result<Token, Error>> {
    let broker = broker.clone();
    thread::spawn(move || broker.token_blocking(&van()))
}

/// Polls a future once, as an executor that is about to be busy would.
pub fn begin<F: Future>(future: F) -> Pin<Box<F>> {
    let mut future = Box::pin(future);
    assert!(future.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
    future
}
