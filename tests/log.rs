//! What reaches Rust's `log` and the report. One test in a process of its own, since a process has one logger.
#![allow(clippy::unwrap_used)]

use std::{
    sync::{Mutex, mpsc},
    time::Duration,
};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use fleet_token_broker::*;
use serde_json::json;

/// It is planted in the account, the URL, the headers, the replies, the tokens' claims and the callbacks' errors.
const MARKER: &str = "PLANTED";
const HOUR: Duration = Duration::from_secs(3600);

struct Capture(mpsc::Sender<(log::Level, String)>);

impl log::Log for Capture {
    fn enabled(&self, metadata: &log::Metadata) -> bool {
        metadata.target() == "fleet_token_broker"
    }

    fn log(&self, record: &log::Record) {
        if self.enabled(record.metadata()) {
            self.0.send((record.level(), record.args().to_string())).unwrap();
        }
    }

    fn flush(&self) {}
}

/// One time in four, an error of the broker's type or of another.
fn misbehave(rng: &Mutex<fastrand::Rng>) -> Result<(), CallbackError> {
    match rng.lock().unwrap().u8(..12) {
        0 => Err(Error::new(ErrorKind::Unauthorized, MARKER).into()),
        1 => Err(std::io::Error::other(MARKER).into()),
        2 => Err(MARKER.into()),
        _ => Ok(()),
    }
}

struct Leaky(Mutex<fastrand::Rng>);

impl Store for Leaky {
    fn load(&self) -> Result<Option<Vec<u8>>, CallbackError> {
        misbehave(&self.0).map(|()| Some(MARKER.into()))
    }

    fn save(&self, _: &[u8]) -> Result<(), CallbackError> {
        misbehave(&self.0)
    }

    fn erase(&self) -> Result<(), CallbackError> {
        misbehave(&self.0)
    }
}

fn reply(rng: &mut fastrand::Rng, clock: &TestClock) -> Reply {
    let token = |issuer: &str, audience: &str| {
        let claims = json!({"iss": issuer, "aud": audience, "authorization": {MARKER: MARKER}});
        let parts = [r#"{"alg":"RS256"}"#, &claims.to_string(), MARKER];
        parts.map(|part| URL_SAFE_NO_PAD.encode(part)).join(".")
    };
    let audience = "https://fleetengine.googleapis.com/";
    let reply = match rng.u8(..8) {
        0 => Reply::token(token(TestClock::ISSUER, audience)),
        1 => Reply::token(token("PLANTED.gserviceaccount.com", audience)),
        2 => Reply::token(token(TestClock::ISSUER, MARKER)),
        3..6 => Reply::new([200, 302, 400, 401, 403, 404][rng.usize(..6)], format!("<html>{MARKER}</html>")),
        _ => Reply::token(clock.token(&Scope::driver("van"), HOUR)),
    };
    ["Location", "Set-Cookie", "WWW-Authenticate", "Content-Encoding"]
        .into_iter()
        .fold(reply, |reply, name| reply.header(name, MARKER))
}

/// Gives every report that the broker made on the way.
fn live_through_faults(seed: u64, logs: bool) -> String {
    let rng = |offset| Mutex::new(fastrand::Rng::with_seed(seed * 3 + offset));
    let (clock, callbacks, backend) = (TestClock::new(), rng(0), rng(1));
    let mint = clock.clone();
    let source = HttpSource::new(format!("http://127.0.0.1/{MARKER}/{{id}}?key={MARKER}"))
        .header(MARKER, MARKER)
        .headers_blocking(move |_| {
            misbehave(&callbacks).map(|()| vec![("Authorization".into(), MARKER.into())])
        })
        .client_blocking(move |_| misbehave(&backend).map(|()| reply(&mut backend.lock().unwrap(), &mint)));
    let builder = Broker::builder(source).store(Leaky(rng(2))).issuers(Role::Driver, [TestClock::ISSUER]);
    let broker = builder.test_clock(&clock).logging(logs).build().unwrap();
    broker.sign_in(MARKER).unwrap();
    let mut reports = String::new();
    for _ in 0..10 {
        if let Ok(token) = broker.token_blocking(&Scope::driver("van")) {
            broker.invalidate_token(token.value());
        }
        drop(broker.token_blocking(&Scope::driver(MARKER.repeat(100))));
        clock.advance(HOUR);
        reports += &broker.report();
    }
    drop(broker.close().wait());
    reports
}

#[test]
fn the_trace_reaches_the_log_and_holds_no_secret() {
    let (sender, records) = mpsc::channel();
    log::set_logger(Box::leak(Box::new(Capture(sender)))).unwrap();
    log::set_max_level(log::LevelFilter::Debug);
    let mut reports = live_through_faults(0, false);
    assert!(reports.contains("standard, the app's own client;") && records.try_recv().is_err());

    let mut logged = String::new();
    for seed in 1..=8 {
        reports += &live_through_faults(seed, true);
        while !logged.ends_with("DEBUG closed\n") || logged.matches("DEBUG closed\n").count() < seed as usize
        {
            let (level, line) = records.recv_timeout(Duration::from_secs(60)).unwrap();
            assert!(level == log::Level::Debug || !line.contains("van"), "{line}");
            logged += &format!("{level} {line}\n");
        }
    }
    for expected in
        ["DEBUG driver van: fetching", "WARN driver: failed: refused", "WARN the store's", "invalidated"]
    {
        assert!(logged.contains(expected), "{expected}");
    }
    for line in logged.lines().chain(reports.lines()) {
        assert!(
            !line.to_uppercase().contains(MARKER) && !line.contains("eyJ") && !line.contains("127.0"),
            "{line}"
        );
    }
}
