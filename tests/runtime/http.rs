//! The built-in source.

use std::{io::Write, time::Duration};

use flate2::{Compression, write::GzEncoder};
use fleet_token_broker::*;
use fleet_token_provider::{Faults, Kind, Provider};

use crate::{harness::*, server::*};

#[test]
fn every_role_gets_a_token_that_the_stand_in_accepts() {
    let provider = Provider::start_for(&Kind::DEVICE).unwrap();
    let source = HttpSource::new(provider.template() + "?task_id={task_id}");
    let builder = unhurried(source).issuers(Role::FleetReader, [provider.issuer(Kind::FleetReader)]);
    let app = App::start(builder, &TestClock::new());
    let client = reqwest::blocking::Client::builder().no_proxy().build().unwrap();
    for (scope, resource) in [
        (Scope::driver("a b"), "vehicles/a%20b"),
        (Scope::consumer("t"), "trips/t"),
        (Scope::delivery_driver("v").with_task("job"), "tasks/job"),
        (Scope::delivery_consumer("parcel"), "taskTrackingInfo/parcel"),
        (Scope::delivery_consumer_for_task("job"), "tasks/job"),
        (Scope::fleet_reader(), "deliveryVehicles/any"),
    ] {
        let bearer = app.broker.token_blocking(&scope).unwrap().bearer();
        let call =
            client.get(format!("{}/fleet-engine/{resource}", provider.url())).header("Authorization", bearer);
        assert_eq!(call.send().unwrap().status(), 200, "{scope}");
    }
}

#[test]
fn a_token_is_renewed_ahead_and_restored_without_the_network() {
    let (provider, shelf, clock) =
        (Provider::start_for(&[Kind::Driver]).unwrap(), Shelf::new(|| Ok(())), TestClock::new());
    let template = provider.template();
    let launch = || App::start(unhurried(HttpSource::new(&template)).store(shelf.clone()), &clock);
    let app = launch();
    let first = app.token().unwrap();
    assert_eq!((app.next(EventKind::Fetched).scope, app.token().unwrap()), (Some(van()), first.clone()));

    clock.advance(Duration::from_secs(46 * 60));
    assert_eq!(app.next(EventKind::Fetched).reason, "renewed ahead of expiry");
    let second = app.token().unwrap();
    assert!(second != first && provider.requests() == 2);

    app.broker.close().wait().unwrap();
    drop(provider);
    let app = launch();
    assert_eq!(app.token().unwrap(), second);
    app.next(EventKind::Restored);
    app.broker.sign_out().wait().unwrap();
    assert!(shelf.record.lock().unwrap().is_none());
}

#[test]
fn the_providers_faults_are_told_apart() {
    let provider = Provider::start_for(&[Kind::Driver, Kind::OnDemandServer]).unwrap();
    let fetch = |faults| {
        provider.set_faults(faults);
        let app = App::new(HttpSource::new(provider.template()));
        app.token().map(|_| app.broker.status().remove(0))
    };
    assert_fails(fetch(Faults { server_token: true, ..Faults::default() }), ErrorKind::Refused, "wildcard");
    assert_fails(fetch(Faults { outage: true, ..Faults::default() }), ErrorKind::Unavailable, "");
    assert!(fetch(Faults { outage: true, times: Some(2), ..Faults::default() }).is_ok());
    let skewed = fetch(Faults { clock_skew_seconds: -7200, ..Faults::default() }).unwrap();
    assert!(
        skewed.expires_in.unwrap().as_secs() > 3500
            && (skewed.clock_error_ms.unwrap() - 7_200_000).abs() < 60_000
    );
}

#[test]
fn a_post_carries_the_scope_as_json() {
    let server = Server::start(None, good_reply);
    App::new(HttpSource::new(server.url("/token")).post()).token().unwrap();
    let request = server.requests.recv().unwrap();
    assert!(request.starts_with("POST /token ") && request.contains("content-type: application/json"));
    assert!(request.ends_with(r#"{"id":"van","role":"driver"}"#), "{request}");
}

#[test]
fn after_a_401_the_header_callback_is_told_to_renew() {
    let answer =
        |request: &str| if request.contains("session-true") { good_reply("") } else { reply("401 No", b"") };
    let server = Server::start(None, answer);
    let source = HttpSource::new(server.url("/t")).header("X-App", "1").header("X-Session", "replaced");
    let source = source.headers(async |renew| Ok(vec![("x-session".into(), format!("session-{renew}"))]));
    App::new(source).token().unwrap();
    let requests: Vec<_> = server.requests.try_iter().collect();
    assert_eq!(requests.len(), 2);
    assert!(requests.iter().all(|request| request.contains("x-app: 1") && !request.contains("replaced")));
}

fn pack(plain: &[u8]) -> Vec<u8> {
    let mut gzip = GzEncoder::new(Vec::new(), Compression::fast());
    gzip.write_all(plain).unwrap();
    gzip.finish().unwrap()
}

/// The drill has the rest of gzip, for every client.
#[test]
fn gzip_that_is_cut_or_damaged_gives_no_token() {
    let packed = pack(TestClock::new().token(&van(), HOUR).as_bytes());
    let (data, checksum_and_length) = packed.split_at(packed.len() - 8);
    for body in [data.to_vec(), [data, &[0; 4], &checksum_and_length[4..]].concat()] {
        let reply = reply("200 OK\r\nContent-Encoding: gzip", &body);
        let source = HttpSource::new(Server::start(None, move |_| reply.clone()).url("/t"));
        assert_fails(App::new(source).token(), ErrorKind::Unavailable, "broke off");
    }
}

#[test]
fn a_watcher_sees_an_errors_body_and_changes_nothing() {
    let server = Server::start(None, |_| reply("404 No", b"no such trip"));
    let (sender, bodies) = std::sync::mpsc::channel();
    let source = HttpSource::new(server.url("/t"));
    let watched =
        internals::watch_replies(source.clone(), move |_, reply| drop(sender.send(reply.body().to_vec())));
    let [plain, watched] = [source, watched].map(|source| App::new(source).token().unwrap_err().to_string());
    assert_eq!((watched, bodies.recv().unwrap()), (plain, b"no such trip".to_vec()));
}

#[test]
fn a_proxy_is_used_when_one_is_set() {
    let (backend, proxy) = (Server::start(None, good_reply), Server::start(None, good_reply));
    App::new(HttpSource::new(backend.url("/t")).proxy(proxy.url(""))).token().unwrap();
    assert!(proxy.requests.recv().unwrap().starts_with(&format!("GET {}", backend.url("/t"))));
    assert!(backend.requests.try_recv().is_err());
}

#[test]
fn bad_settings_are_named_and_not_quoted() {
    let source = || HttpSource::new("https://api.example/t?key=SECRET");
    let (builder, unused) = (|| Broker::builder(source()), |_| Ok(Reply::new(500, "")));
    for (builder, says) in [
        (Broker::builder(source().header("Bearer SECRET", "x")), "name"),
        (Broker::builder(source().header("X-Key", "SECRET\r\nHost: x")), "x-key"),
        (Broker::builder(source().proxy("socks5://SECRET@proxy.example")), "proxy"),
        (Broker::builder(source().extra_ca("SECRET")), "PEM"),
        (Broker::builder(Source::new("", async |_| Ok(Reply::token("")))), "name"),
        (Broker::builder(source().body(r#"{"key": SECRET}"#)), "body template"),
        (Broker::builder(source().proxy("http://SECRET.example").client_blocking(unused)), "a proxy"),
        (Broker::builder(source().extra_ca("SECRET").client_blocking(unused)), "an extra CA"),
        (builder().renew_on([99]), "status"),
        (builder().renew_on([403, 600]), "status"),
        (builder().timeout(Duration::ZERO), "timeout"),
        (builder().timeout(Duration::MAX), "timeout"),
        (builder().audience(""), "audience"),
        (builder().issuers(Role::Driver, [""; 0]), "issuer"),
        (builder().allow_wildcard("taskids"), "wildcard"),
    ] {
        assert_fails(builder.build(), ErrorKind::Invalid, says);
    }
}

#[test]
fn an_app_can_test_its_own_source_with_no_broker() {
    let source = |request: Request| {
        Reply::new(401, request.scope().to_string()).header("Renew", request.renew().to_string())
    };
    let reply = source(Request::new(van(), true));
    assert_eq!((reply.status(), reply.body()), (401, van().to_string().as_bytes()));
    assert_eq!(reply.headers().collect::<Vec<_>>(), [("Renew", "true")]);
}

#[test]
fn only_a_request_that_may_have_reached_the_backend_costs_allowance() {
    for is_listening in [false, true] {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let app = App::new(HttpSource::new(format!("http://{}/{{id}}", listener.local_addr().unwrap())));
        if is_listening {
            // It drops each connection, once the request has come.
            std::thread::spawn(move || {
                for mut connection in listener.incoming().flatten().take(100) {
                    drop(std::io::Read::read(&mut connection, &mut [0; 4096]));
                }
            });
        } else {
            drop(listener);
        }
        for _ in 0..30 {
            app.broker.prefetch(&van());
            app.broker.retry_now();
            while Some(app.broker.stats()).is_some_and(|stats| stats.requests_failed < stats.requests) {
                std::thread::yield_now();
            }
            app.clock.advance(std::time::Duration::from_secs(1));
        }
        assert_eq!(app.broker.report().contains("after too many requests"), is_listening);
    }
}
