//! Holds docs/troubleshooting.md to the product: each phrase that it quotes occurs in a message of the kind beside it.

use std::{
    fs,
    path::Path,
    sync::atomic::{AtomicBool, Ordering},
    time::Duration,
};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use fleet_token_broker::*;
use rustls::{ServerConfig, crypto::aws_lc_rs::default_provider, pki_types::PrivateKeyDer};

use crate::{harness::*, server::*};

const PAGE: &str = include_str!("../../docs/troubleshooting.md");
/// Only a client of the test's own is given this, so nothing connects to it.
const URL: &str = "http://localhost/t";

/// The cells of each row of the table that has this heading.
fn rows(heading: &str) -> Vec<Vec<&'static str>> {
    let lines = PAGE.lines().skip_while(|line| !line.starts_with(heading)).skip(2);
    let cells =
        |line: &'static str| line.split('|').skip(1).map(|cell| cell.trim_matches([' ', '`'])).collect();
    let rows: Vec<_> = lines.take_while(|line| line.starts_with('|')).map(cells).collect();
    assert!(!rows.is_empty(), "the page has no table that begins {heading}");
    rows
}

/// The phrases of a cell, which must hold nothing else.
fn phrases(cell: &str) -> Vec<&str> {
    let inside = cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"'));
    inside.unwrap_or_else(|| panic!("put quotes around each phrase in: {cell}")).split("\", \"").collect()
}

#[test]
fn each_phrase_occurs_in_a_message_of_its_kind() {
    let errors =
        [of_settings(), of_calls(), of_the_account(), of_replies(), of_tokens(), of_the_network()].concat();
    let (mut kind, mut missing) = ("", Vec::new());
    for row in rows("| Kind |") {
        kind = if row[0].is_empty() { kind } else { row[0] };
        let is_said = |phrase: &str| {
            errors.iter().any(|error| error.kind().as_str() == kind && error.to_string().contains(phrase))
        };
        missing.extend(
            phrases(row[1]).into_iter().filter(|phrase| !is_said(phrase)).map(|phrase| (kind, phrase)),
        );
    }
    assert!(missing.is_empty(), "{missing:?} are in none of {errors:#?}");
}

/// A Rust test cannot provoke these errors, so it reads the source: the phrase must stand in the first string of an
/// error that is constructed with the listed kind.
#[test]
fn each_phrase_of_a_platform_stands_in_its_source_under_its_kind() {
    for row in rows("| Language |") {
        for language in row[0].split(", ") {
            let (folder, constructor) = match language {
                "Kotlin" => ("android/broker/src/main", "FleetTokenException."),
                _ => ("ios/Sources", "FleetTokenError("),
            };
            // The core makes every fault of the network `unavailable`.
            let source = source_under(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder))
                .replace("CoreNetworkFault(", &format!("{constructor}unavailable"));
            let is_under_its_kind = |(at, _)| {
                let arguments =
                    source[..at].rsplit(constructor).next().unwrap().trim_start_matches([' ', '\n', '.']);
                let is_in_the_first_string = arguments.matches('"').count() == 1;
                is_in_the_first_string && arguments.to_lowercase().starts_with(&row[1].replace('_', ""))
            };
            for phrase in phrases(row[2]) {
                assert!(source.match_indices(phrase).any(is_under_its_kind), "{language}: {row:?}");
            }
        }
    }
}

fn source_under(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| source_under(&entry.unwrap().path())).collect(),
        Err(_) => fs::read_to_string(path).unwrap_or_default(),
    }
}

fn of_settings() -> Vec<Error> {
    let source = || HttpSource::new(URL);
    let sources = [
        HttpSource::new("api.example"),
        HttpSource::new(format!("{URL}/%7Bid%7D")),
        source().body("{"),
        source().header("a b", ""),
        source().extra_ca("x"),
        source().extra_ca("x").client_blocking(|_| Ok(Reply::new(500, ""))),
    ];
    sources.map(|source| Broker::builder(source).build().unwrap_err()).into()
}

fn of_calls() -> Vec<Error> {
    let clock = TestClock::new();
    let app = App::start(Broker::builder(source(&clock, || Ok(()))), &clock);
    let mut errors = ["", "*"].map(|id| app.broker.token_blocking(&Scope::driver(id)).unwrap_err()).to_vec();
    for _ in 0..2 {
        app.token().unwrap();
        app.broker.invalidate_scope(&van());
    }
    errors.extend(app.broker.status().remove(0).last_error);
    app.broker.sign_out().wait().unwrap();
    errors.extend(app.token().err());
    app.broker.close().wait().unwrap();
    errors.extend(app.token().err());

    let broken_store = Shelf::new(|| Err("locked".into()));
    let app = App::start(Broker::builder(source(&clock, || Ok(()))).store(broken_store), &clock);
    errors.extend(app.broker.sign_out().wait().err());

    let has_loaded = AtomicBool::new(false);
    let full_disk =
        Shelf::new(move || if has_loaded.swap(true, Ordering::SeqCst) { Err("full".into()) } else { Ok(()) });
    let app = App::start(Broker::builder(source(&clock, || Ok(()))).store(full_disk), &clock);
    app.token().unwrap();
    app.next(EventKind::StoreFault);
    errors.extend(app.broker.close().wait().err());

    let busy = Source::blocking("test", |_| Ok(Reply::new(503, "").header("Retry-After", "60")));
    let app = App::start(Broker::builder(busy), &clock);
    errors.extend(["van", "bus"].map(|id| app.broker.token_blocking(&Scope::driver(id)).unwrap_err()));

    let (app, _, gate) = App::about_to_save();
    let (_stuck, closing) = (gate.hold(), app.broker.close());
    app.clock.advance(TIMEOUT);
    errors.extend(closing.wait().err());

    let ((gate, pass), scope) = (Gate::new(), van());
    let app = App::start(Broker::builder(source(&clock, pass)), &clock);
    let call = begin(app.broker.token(&scope));
    drop(gate.hold());
    app.next(EventKind::Fetched);
    app.broker.sign_in("bob").unwrap();
    errors.extend(pollster::block_on(call).err());

    let (_gate, hang) = Gate::new();
    let app = App::start(Broker::builder(source(&clock, hang)).timeout(Duration::from_millis(1)), &clock);
    errors.extend(app.token().err());

    let ((_headers, hang_in_headers), (_client, hang_in_client)) = (Gate::new(), Gate::new());
    let silent =
        HttpSource::new(URL).client_blocking(move |_| hang_in_client().map(|()| Reply::new(500, "")));
    for source in [silent.clone().headers_blocking(move |_| hang_in_headers().map(|()| Vec::new())), silent] {
        errors.extend(
            App::start(Broker::builder(source).timeout(Duration::from_millis(1)), &clock).token().err(),
        );
    }

    let throwing = HttpSource::new(URL).client_blocking(|_| Err("a bug".into()));
    for source in [
        throwing.clone().body("[{id}]"),
        throwing.clone().headers_blocking(|_| Err("a bug".into())),
        throwing,
    ] {
        errors.extend(App::new(source).token().err());
    }
    errors
}

fn of_the_account() -> Vec<Error> {
    let clock = TestClock::new();
    let builder = unhurried(source(&clock, || Ok(()))).account(|| Err("locked".into()));
    App::launch(builder, &clock).token().err().into_iter().collect()
}

/// `Retry-After` spares the test the quick retries of a transient fault.
fn error_for(source: HttpSource, reply: Reply) -> Error {
    let source = source.client_blocking(move |_| Ok(reply.clone().header("Retry-After", "60")));
    let builder = Broker::builder(source).issuers(Role::Driver, ["driver@example.com"]);
    App::start(builder, &TestClock::new()).token().unwrap_err()
}

fn of_replies() -> Vec<Error> {
    let page = |status, text: &str| Reply::new(status, format!("<html>{text}"));
    let replies = [
        page(403, "One moment"),
        page(200, "Welcome"),
        Reply::token("ya29.a"),
        Reply::token(" ".repeat(300_000)),
        Reply::token("-----BEGIN PRIVATE KEY-----"),
        Reply::new(200, [0xFF]).header("Content-Encoding", "br"),
    ];
    let by_status = [200, 302, 400, 401, 403, 410, 429, 431, 503].map(|status| Reply::new(status, "{}"));
    let gets = replies.into_iter().chain(by_status).map(|reply| error_for(HttpSource::new(URL), reply));
    let packed = App::new(Source::new("test", async |_| Ok(Reply::new(200, [0x1F, 0x8B])))).token().err();
    gets.chain(packed).collect()
}

fn of_tokens() -> Vec<Error> {
    let good = r#"{"aud":"https://fleetengine.googleapis.com/","iss":"driver@example.com","iat":0,"exp":3600,
        "authorization":{"vehicleid":"van"}}"#;
    let token = |from, to| {
        let parts = [r#"{"alg":"RS256"}"#, &good.replace(from, to), &"~".repeat(256)];
        parts.map(|part| URL_SAFE_NO_PAD.encode(part)).join(".")
    };
    let tokens = [
        token("van", "*"),
        token("van", "bus"),
        token("fleetengine", "x"),
        token("driver@", "x@"),
        token("van", "van"),
    ];
    let dated = |token: &str| Reply::token(token).header("Date", "Mon, 21 Dec 2026 12:00:00 GMT");
    let mut errors = tokens.each_ref().map(|token| error_for(HttpSource::new(URL), dated(token))).to_vec();
    // A broker on a test clock takes a signature of any size.
    let cut = dated(&tokens[4][..tokens[4].len() - 9]);
    let broker =
        Broker::builder(HttpSource::new(URL).client_blocking(move |_| Ok(cut.clone()))).build().unwrap();
    broker.sign_in("alice").unwrap();
    errors.extend(broker.token_blocking(&van()).err());
    errors
}

fn of_the_network() -> Vec<Error> {
    let identity = rcgen::generate_simple_self_signed(["api.example".to_owned()]).unwrap();
    let key = PrivateKeyDer::try_from(identity.signing_key.serialize_der()).unwrap();
    let tls = ServerConfig::builder_with_provider(default_provider().into())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![identity.cert.der().clone()], key);
    let for_another_host = Server::start(Some(tls.unwrap()), good_reply);
    let source = HttpSource::new(format!("https://127.0.0.1:{}/", for_another_host.port));
    App::new(source.extra_ca(identity.cert.pem())).token().err().into_iter().collect()
}
