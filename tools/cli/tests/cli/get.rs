//! `fleet-token get`.

use fleet_token_drill::{Backend, reply};
use fleet_token_provider::{Faults, Provider};

use crate::{Outcome, now, run, token_with};

fn get(provider: &Provider, flags: &[&str]) -> Outcome {
    run(&[&["get", "--url", &provider.template(), "--role", "driver"], flags].concat(), "")
}

#[test]
fn it_prints_a_bare_token_or_a_line_of_json_for_each_call() {
    let provider = Provider::start().unwrap();
    let plain = get(&provider, &["--id", "van"]);
    assert!(plain.status == 0 && plain.stdout.starts_with("eyJ") && plain.stdout.lines().count() == 1);

    let lines = get(&provider, &["--id", "van", "--json", "--every", "0.01", "--for", "0.5"]).lines();
    assert!(lines.iter().all(|line| line["token"] == lines[0]["token"] && line["waitedMs"].is_u64()));
    assert!(lines[0]["expiresInSeconds"].as_u64() > Some(3500));
    assert_eq!(provider.requests(), 2);
}

#[test]
fn an_error_has_its_kind_and_exits_with_one() {
    let provider = Provider::start().unwrap();
    provider.set_faults(Faults { status: Some(429), retry_after_seconds: Some(120), ..Faults::default() });
    let busy = get(&provider, &["--id", "van", "--json"]);
    let line = &busy.lines()[0];
    assert_eq!((busy.status, &line["error"]), (1, &"unavailable".into()));
    // A phone comes back within a minute after the backend's `Retry-After`.
    assert!((120..=180).contains(&line["retryAfterSeconds"].as_u64().unwrap()), "{line}");

    get(&provider, &[]).assert_failed(1, "needs an id");
    get(&provider, &["--id", "van", "--ca", "/no/such.pem"]).assert_failed(1, "/no/such.pem");
    get(&provider, &["--id", "van", "--header", "@-"]).assert_failed(1, "Name: value");
    get(&provider, &["--id", "van", "--header", "Bearer SECRET"]).assert_failed(2, "Name: value");
    get(&provider, &["--id", "van", "--header", "X-Key:", "SECRET"]).assert_failed(2, "quotes");
    for pasted in ["@Authorization: Basic SECRET", "@X-Key:SECRET", "@Bearer SECRET"] {
        get(&provider, &["--id", "van", "--header", pasted]).assert_failed(1, "not as its contents");
    }
    get(&provider, &["--id", "van", "--timeout", "NaN"]).assert_failed(2, "seconds");
    get(&provider, &["--id", "van", "--every", "1"]).assert_failed(2, "--for");
}

/// No fake clock can stand for this: a frozen process's own clocks run on.
#[cfg(unix)]
#[test]
fn a_process_that_is_frozen_past_its_timeout_gets_the_reply_in_its_socket() {
    use std::{io::Write, net::TcpListener, process::Command, time::Duration};

    let (backend, provider) = (TcpListener::bind("127.0.0.1:0").unwrap(), Provider::start().unwrap());
    let url = format!("http://{}/", backend.local_addr().unwrap());
    let flags = ["get", "--url", &url, "--role", "driver", "--id", "van", "--timeout", "2"];
    let token = provider.sign(fleet_token_provider::Kind::Driver, "van").unwrap();
    let app = crate::command(&flags).spawn().unwrap();
    let signal = |name: &str| Command::new("sh").args(["-c", &format!("kill -{name} {}", app.id())]).status();

    let (mut socket, _) = backend.accept().unwrap();
    socket.peek(&mut [0]).unwrap();
    assert!(signal("STOP").unwrap().success());
    write!(socket, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{token}", token.len()).unwrap();
    std::thread::sleep(Duration::from_millis(2100));
    assert!(signal("CONT").unwrap().success());
    assert_eq!(String::from_utf8(app.wait_with_output().unwrap().stdout).unwrap().trim(), token);
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs the private keyring that `cargo xtask test rust` starts"]
fn with_the_keyring_a_second_run_needs_no_backend() {
    assert!(
        std::env::var_os("FLEET_TOKEN_TEST_KEYRING").is_some(),
        "run this through `cargo xtask test rust`"
    );
    let provider = Provider::start().unwrap();
    let run_as = |account| get(&provider, &["--id", "van", "--store", "keyring", "--account", account]);
    let first = run_as("alice");
    provider.set_faults(Faults { status: Some(403), ..Faults::default() });
    assert!(first.status == 0 && run_as("alice").stdout == first.stdout);
    run_as("bob").assert_failed(1, "403");
}

#[test]
fn a_body_template_comes_from_a_flag_or_a_file() {
    let backend = Backend::always(reply("404 No", b"")).unwrap();
    let template = r#"{"data": {"vehicleId": "{id}"}}"#;
    let get = |body, input: Vec<u8>| {
        run(&["get", "--url", &backend.url, "--role", "driver", "--id", "7", "--body", body], input)
    };
    for (body, input) in [(template, vec![]), ("@-", template.into()), ("@-", crate::utf16(template))] {
        get(body, input).assert_failed(1, "404");
        let request = backend.next_request().unwrap();
        assert!(
            request.starts_with("POST / ") && request.ends_with(r#"{"data":{"vehicleId":"7"}}"#),
            "{request}"
        );
    }
    get("@-", crate::utf16("vehicle_id={id}\r\n")).assert_failed(1, "404");
    assert!(backend.next_request().unwrap().ends_with("\r\n\r\nvehicle_id=7"));
    for saved in [&b"v={id}&note=caf\xe9"[..], b"v\0=\0x\0", b"\xff\xfe\0\0v\0\0\0"] {
        get("@-", saved.into()).assert_failed(1, "save it as UTF-8");
    }
    get("{key: SECRET}", vec![]).assert_failed(1, "not JSON");
    get("@/no/such.json", vec![]).assert_failed(1, "/no/such.json");
}

#[test]
fn a_listed_status_means_a_stale_session() {
    let provider = Provider::start().unwrap();
    provider.set_faults(Faults { status: Some(302), ..Faults::default() });
    let listed = get(&provider, &["--id", "van", "--json", "--renew-on", "403", "--renew-on", "302"]);
    assert_eq!(listed.lines()[0]["error"], "unauthorized");
    get(&provider, &["--id", "van"]).assert_failed(1, "--renew-on");
    get(&provider, &["--id", "van", "--renew-on", "99"]).assert_failed(1, "status");
}

#[test]
fn it_takes_the_apps_audience_and_allowed_wildcards() {
    let claims = serde_json::json!({
        "aud": "https://staging.example/", "exp": now() + 3000, "authorization": {"vehicleid": "van", "tripid": "*"},
    });
    let backend = Backend::always(reply("200 OK", token_with(&claims).as_bytes())).unwrap();
    let get = |flags: &[&str]| {
        run(&[&["get", "--url", &backend.url, "--role", "driver", "--id", "van"], flags].concat(), "")
    };
    let both = ["--audience", "https://staging.example/", "--allow-wildcard", "tripid"];
    get(&both[..2]).assert_failed(1, "wildcard");
    get(&both[2..]).assert_failed(1, "audience");
    assert_eq!(get(&both).stdout.trim(), token_with(&claims));
}

#[test]
fn the_trace_goes_to_standard_error_to_its_last_line() {
    let provider = Provider::start().unwrap();
    let traced = get(&provider, &["--id", "van", "--trace", "--header", "X-Key: SECRET"]);
    let lines: Vec<_> = traced.stderr.lines().map(|line| line.split_once(" s  ").unwrap().1).collect();
    assert!(
        lines.contains(&"driver van: fetching: there is no token to serve") && lines.ends_with(&["closed"])
    );
    assert!(!["SECRET", "eyJ", "127.0.0.1"].iter().any(|secret| traced.stderr.contains(secret)));
    assert!(traced.stdout.starts_with("eyJ") && traced.stdout.lines().count() == 1);
    assert_eq!(get(&provider, &["--id", "van"]).stderr, "");
}
