//! The list.

use std::{
    io::{self, Write},
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use anyhow::{Result, ensure};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use flate2::{Compression, write::GzEncoder};

use crate::{
    backend::{Backend, reply},
    contract::{App, Setup, VEHICLE},
};

pub type Named = (&'static str, fn(&mut dyn App) -> Result<()>);

pub const ALL: [Named; 21] = [
    ("URL template", url_template),
    ("body template", body_template),
    ("a form", form),
    ("an empty form", empty_form),
    ("a numeric id", numeric_id),
    ("headers", headers),
    ("renewal", renewal),
    ("renew_on", renew_on),
    ("Date", date),
    ("Retry-After", retry_after),
    ("no redirect", no_redirect),
    ("no cache", no_cache),
    ("no cookie", no_cookie),
    ("a new connection", new_connection),
    ("an endless body", endless_body),
    ("gzip", gzip),
    ("a reply that is still packed", still_packed),
    ("a firewall's page", firewall),
    ("cancellation before the reply", |app| cancellation(app, "")),
    ("cancellation in the body", |app| cancellation(app, "HTTP/1.1 200 OK\r\nContent-Length: 900\r\n\r\n{")),
    ("no secret in an error", no_secret),
];

const BODY: &str = r#"{"data": {"vehicleId": "{id}", "task": "{task_id}", "note": "é"}}"#;

/// For an hour. Its signature has the right size, and no key made it.
fn token_issued(time: SystemTime) -> String {
    token_for(VEHICLE, time)
}

fn token_for(vehicle: &str, time: SystemTime) -> String {
    let issued = time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    let claims = format!(
        r#"{{"aud":"https://fleetengine.googleapis.com/","iat":{issued},"exp":{},"authorization":{{"vehicleid":{vehicle:?}}}}}"#,
        issued + 3600
    );
    [r#"{"alg":"RS256"}"#, &claims, &"~".repeat(256)].map(|part| URL_SAFE_NO_PAD.encode(part)).join(".")
}

fn good_reply(head: &str) -> Vec<u8> {
    reply(head, token_issued(SystemTime::now()).as_bytes())
}

/// Returns the outcome's seconds.
fn expect(app: &mut dyn App, setup: &Setup, kind: &str, says: &str) -> Result<u64> {
    let outcome = app.fetch(setup)?;
    ensure!(outcome.kind == kind && outcome.text.contains(says), "expected {kind} {says:?}, not {outcome:?}");
    ensure!(!outcome.text.contains("SECRET") && !outcome.text.contains("eyJ"), "a secret is in {outcome:?}");
    Ok(outcome.seconds)
}

fn expect_request(app: &mut dyn App, body: Option<&'static str>, parts: &[&str]) -> Result<()> {
    let backend = Backend::always(good_reply("200 OK"))?;
    expect(app, &Setup { body, ..backend.setup() }, "token", "")?;
    let request = backend.next_request()?;
    ensure!(parts.iter().all(|part| request.contains(part)), "the request was {request:?}");
    Ok(())
}

fn url_template(app: &mut dyn App) -> Result<()> {
    expect_request(app, None, &["GET /token/driver/van%20%227%22?key=SECRET HTTP/1.1\r\n"])
}

fn body_template(app: &mut dyn App) -> Result<()> {
    let body = concat!("\r\n\r\n", r#"{"data":{"vehicleId":"van \"7\"","note":"é"}}"#);
    expect_request(app, Some(BODY), &["POST /token/", "\ncontent-type: application/json\r", body])
}

fn form(app: &mut dyn App) -> Result<()> {
    let content_type = "\ncontent-type: application/x-www-form-urlencoded\r";
    let parts = [content_type, "\ncontent-length: 33\r", "\r\n\r\nvehicle=van%20%227%22&note=%C3%A9"];
    expect_request(app, Some("vehicle={id}&task={task_id}&note=é"), &parts)
}

/// Some front ends answer 411 to a POST that states no length.
fn empty_form(app: &mut dyn App) -> Result<()> {
    expect_request(app, Some("task={task_id}"), &["POST /token/", "\ncontent-length: 0\r"])
}

fn numeric_id(app: &mut dyn App) -> Result<()> {
    let backend = Backend::always(reply("200 OK", token_for("42", SystemTime::now()).as_bytes()))?;
    let setup = Setup { body: Some(r#"{"vehicle": {id}}"#), ..backend.setup() };
    expect(app, &setup, "invalid", "number")?;
    expect(app, &Setup { other_vehicle: Some("42"), ..setup }, "token", "")?;
    let requests = backend.requests_so_far();
    ensure!(matches!(&requests[..], [only] if only.ends_with(r#"{"vehicle":42}"#)), "it sent {requests:?}");
    Ok(())
}

fn headers(app: &mut dyn App) -> Result<()> {
    let accept = "\naccept: application/json, text/*;q=0.8, application/*;q=0.7\r";
    expect_request(
        app,
        None,
        &[accept, "\ncache-control: no-cache", "\nauthorization: Bearer SECRET-false\r"],
    )
}

/// A stale session gets `stale`, and so does a renewed one unless `is_cured`.
fn expect_renewal(app: &mut dyn App, stale: &'static str, setup: Setup, is_cured: bool) -> Result<()> {
    let backend = Backend::start(move |request, socket| {
        let is_welcome = is_cured && request.contains("SECRET-true");
        socket.write_all(&if is_welcome {
            good_reply("200 OK")
        } else {
            reply(stale, br#"{"errors":["SECRET"]}"#)
        })
    })?;
    let kind = if is_cured { "token" } else { "unauthorized" };
    expect(app, &Setup { url: backend.setup().url, ..setup }, kind, "")?;
    let renewed: Vec<_> = backend.requests_so_far().iter().map(|sent| sent.contains("SECRET-true")).collect();
    ensure!(renewed == [false, true], "after {stale:?} the renewals were {renewed:?}");
    Ok(())
}

fn renewal(app: &mut dyn App) -> Result<()> {
    for stale in ["401 No", "401 No\r\nWWW-Authenticate: Bearer realm=\"api\""] {
        expect_renewal(app, stale, Setup::default(), true)?;
        expect_renewal(app, stale, Setup { body: Some(BODY), ..Setup::default() }, true)?;
    }
    expect_renewal(app, "401 No", Setup::default(), false)
}

fn renew_on(app: &mut dyn App) -> Result<()> {
    for (status, stale) in [(403, "403 No"), (302, "302 Found\r\nLocation: /login"), (200, "200 OK")] {
        for is_cured in [true, false] {
            expect_renewal(app, stale, Setup { renew_on: Some(status), ..Setup::default() }, is_cured)?;
        }
    }
    Ok(())
}

fn date(app: &mut dyn App) -> Result<()> {
    let issued = SystemTime::now() - Duration::from_secs(3 * 3600);
    let date = httpdate::fmt_http_date(issued + Duration::from_secs(1800));
    let backend =
        Backend::always(reply(&format!("200 OK\r\nDate: {date}"), token_issued(issued).as_bytes()))?;
    let life = expect(app, &backend.setup(), "token", "")?;
    ensure!((1700..=1800).contains(&life), "a token with 1800 s left by the backend's clock got {life} s");
    Ok(())
}

fn retry_after(app: &mut dyn App) -> Result<()> {
    let backend = Backend::always(reply("503 Busy\r\nRetry-After: 120", b"SECRET"))?;
    let wait = expect(app, &backend.setup(), "unavailable", "503")?;
    ensure!((100..=180).contains(&wait) && backend.requests_so_far().len() == 1, "it waits {wait} s");
    Ok(())
}

fn no_redirect(app: &mut dyn App) -> Result<()> {
    let elsewhere = Backend::always(good_reply("200 OK"))?;
    for status in [302, 307] {
        let head = format!("{status} Moved\r\nLocation: {}/SECRET", elsewhere.url);
        expect(app, &Backend::always(reply(&head, b""))?.setup(), "unavailable", "redirect")?;
    }
    ensure!(elsewhere.requests_so_far().is_empty(), "the redirect was followed");
    Ok(())
}

fn no_cache(app: &mut dyn App) -> Result<()> {
    let backend =
        Backend::always(good_reply("200 OK\r\nCache-Control: public, max-age=3600\r\nETag: \"1\""))?;
    for _ in 0..2 {
        expect(app, &backend.setup(), "token", "")?;
        ensure!(!backend.next_request()?.contains("if-none-match"), "a cache kept the reply");
    }
    Ok(())
}

/// A cookie would outlive a sign-out, and name the last user. An app that wants them gives its client a jar.
fn no_cookie(app: &mut dyn App) -> Result<()> {
    let backend = Backend::always(reply("401 No\r\nSet-Cookie: session=SECRET; Path=/", b""))?;
    expect(app, &backend.setup(), "unauthorized", "")?;
    backend.next_request()?;
    ensure!(!backend.next_request()?.contains("\ncookie:"), "a cookie was kept");
    Ok(())
}

/// The backend offers to keep each connection, and then lets it go dead. A pool may be a broker's or the process's.
fn new_connection(app: &mut dyn App) -> Result<()> {
    let backend = Backend::start(|request, socket| {
        let status = if request.contains("SECRET-true") { "200 OK" } else { "401 No" };
        let body = token_issued(SystemTime::now());
        write!(socket, "HTTP/1.1 {status}\r\nContent-Length: {}\r\n\r\n{body}", body.len())?;
        io::copy(socket, &mut io::sink()).map(drop)
    })?;
    (0..2).try_for_each(|_| expect(app, &backend.setup(), "token", "").map(drop))
}

fn endless_body(app: &mut dyn App) -> Result<()> {
    for (status, kind, says) in [(200, "bad_reply", "too large"), (404, "bad_reply", "404")] {
        let backend = Backend::start(move |_, socket| {
            write!(socket, "HTTP/1.1 {status} Endless\r\nConnection: close\r\n\r\n")?;
            io::copy(&mut io::repeat(b' '), socket).map(drop)
        })?;
        expect(app, &backend.setup(), kind, says)?;
        backend.expect_hang_up()?;
    }
    Ok(())
}

fn packed(plain: &[u8]) -> io::Result<Vec<u8>> {
    let mut gzip = GzEncoder::new(Vec::new(), Compression::fast());
    gzip.write_all(plain)?;
    gzip.finish()
}

/// Packs its reply if the client asks for gzip. Most do, but a desktop's `HttpURLConnection` does not.
fn packing_backend(status: &str, body: &[u8]) -> Result<Backend> {
    let (plain, gzip) =
        (reply(status, body), reply(&format!("{status}\r\nContent-Encoding: gzip"), &packed(body)?));
    Backend::start(move |request, socket| {
        let is_asked =
            request.lines().any(|line| line.starts_with("accept-encoding:") && line.contains("gzip"));
        socket.write_all(if is_asked { &gzip } else { &plain })
    })
}

/// The limit of a reply's size holds for what it unpacks to.
fn gzip(app: &mut dyn App) -> Result<()> {
    for (padding, kind, says) in [(200_000, "token", ""), (4_000_000, "bad_reply", "too large")] {
        let body = token_issued(SystemTime::now()) + &" ".repeat(padding);
        expect(app, &packing_backend("200 OK", body.as_bytes())?.setup(), kind, says)?;
    }
    Ok(())
}

/// A proxy may pack a reply a second time, or drop the header that says that it is packed.
fn still_packed(app: &mut dyn App) -> Result<()> {
    let body = packed(token_issued(SystemTime::now()).as_bytes())?;
    for backend in [packing_backend("200 OK", &body)?, Backend::always(reply("200 OK", &body))?] {
        expect(app, &backend.setup(), "bad_reply", "still packed with gzip")?;
    }
    Ok(())
}

/// The page is longer than a client reads of an error.
fn firewall(app: &mut dyn App) -> Result<()> {
    let page = format!("<!DOCTYPE html><html>SECRET {:?}</html>", Vec::from_iter(0..30_000)).into_bytes();
    for backend in [Backend::always(reply("403 No", &page))?, packing_backend("403 No", &page)?] {
        expect(app, &backend.setup(), "unavailable", "firewall")?;
    }
    Ok(())
}

/// The backend sends `start`, and then nothing.
fn cancellation(app: &mut dyn App, start: &'static str) -> Result<()> {
    let (sent, was_sent) = std::sync::mpsc::channel();
    let backend = Backend::start(move |_, socket| {
        let _ = sent.send(socket.write_all(start.as_bytes()));
        io::copy(socket, &mut io::sink()).map(drop)
    })?;
    app.prefetch(&backend.setup())?;
    backend.next_request()?;
    was_sent.recv()??;
    // Time enough for the client to have read what there is, and to be waiting for more.
    url_template(app)?;
    app.sign_out()?;
    backend.expect_hang_up()
}

fn no_secret(app: &mut dyn App) -> Result<()> {
    for bytes in ["", "SECRET\r\n\r\n", "HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\nSECRET"] {
        expect(app, &Backend::always(bytes.into())?.setup(), "unavailable", "")?;
    }
    Ok(())
}
