//! What an app's settings do to a request.

use std::sync::mpsc;

use fleet_token_broker::*;

use crate::{harness::*, server::*};

#[test]
fn no_header_of_the_apps_breaks_the_exchange() {
    let harmful = [
        ("Content-Length", "2100"),
        ("transfer-encoding", "chunked"),
        ("Content-Encoding", "zstd"),
        ("Connection", "Upgrade, Authorization"),
        ("Upgrade", "h2c"),
        ("Expect", "100-continue"),
        ("Range", "bytes=0-99"),
        ("If-None-Match", "W/etag"),
        ("Accept-Encoding", "gzip, deflate, br"),
    ];
    let server = Server::start(None, good_reply);
    let get = HttpSource::new(server.url("/t")).header("X-App", "café");
    for (source, body) in [(get.clone(), ""), (get.body("v={id}"), "v=van")] {
        let fixed = harmful.iter().fold(source.clone(), |source, (name, value)| source.header(*name, *value));
        let asked = source
            .headers_blocking(move |_| Ok(harmful.map(|(name, value)| (name.into(), value.into())).into()));
        for source in [fixed, asked] {
            App::new(source).token().unwrap();
            let request = server.requests.recv().unwrap();
            assert!(harmful.iter().all(|(_, value)| !request.contains(value)), "{request}");
            assert!(request.contains("x-app: café\r") && request.contains("accept-encoding: gzip\r"));
            assert!(request.ends_with(&format!("\r\n\r\n{body}")), "{request}");
        }
    }
}

#[test]
fn an_app_may_still_choose_the_host_and_the_content_type() {
    let chosen = [("host", "api.example"), ("content-type", "text/plain")];
    let server = Server::start(None, good_reply);
    let source = HttpSource::new(server.url("/t")).post();
    App::new(chosen.iter().fold(source, |source, (name, value)| source.header(*name, *value)))
        .token()
        .unwrap();
    let request = server.requests.recv().unwrap();
    for (name, value) in chosen {
        let sent: Vec<_> = request.lines().filter(|line| line.starts_with(&format!("{name}:"))).collect();
        assert_eq!(sent, [format!("{name}: {value}")]);
    }
}

#[test]
fn an_id_that_is_no_whole_number_is_invalid_and_nothing_is_sent() {
    let (sent, requests) = mpsc::channel();
    let source = HttpSource::new("https://api.example/t").body(r#"{"v":{id},"t":{task_id}}"#);
    let app = App::new(
        source.client_blocking(move |request| Ok(sent.send(request).map(|()| Reply::new(404, ""))?)),
    );
    for id in ["SECRET", "007", "-1", "+1", "1.0", "1e3", " 1", "1\n", "٣", "null", r#"1,"role":"server""#] {
        for scope in [Scope::driver(id), Scope::delivery_driver("1").with_task(id)] {
            assert_fails(app.broker.token_blocking(&scope), ErrorKind::Invalid, "whole number");
        }
    }
    assert!(requests.try_recv().is_err());
}

fn posting(body: &str) -> HttpSource {
    HttpSource::new("https://api.example/t").body(body)
}

/// "HTTP 200" alone would not say why there was no token.
#[test]
fn the_report_says_what_was_wrong_with_a_2xx_or_with_a_number() {
    let brotli = Reply::new(200, [0xFF]).header("Content-Encoding", "br");
    for (body, reply, says) in [
        ("{}", Reply::token("<html>SECRET"), "a web page"),
        ("{}", Reply::token("SECRET"), "holds no token"),
        ("{}", Reply::token("ya29.SECRET"), "OAuth"),
        ("{}", brotli, "encoding is br"),
        ("[{id}]", Reply::token(""), "whole number"),
    ] {
        let app = App::new(posting(body).client_blocking(move |_| Ok(reply.clone())));
        app.token().unwrap_err();
        let report = app.broker.report();
        assert!(report.contains(says) && !report.contains("SECRET"), "{report}");
    }
}
