//! The causes that `get` and `check` name, beyond those that the library knows.

use std::time::Duration;

use base64::{Engine, engine::general_purpose::STANDARD};
use fleet_token_broker::{Scope, TestClock};
use fleet_token_drill::{Backend, reply};
use serde_json::json;

use crate::{now, run, token_with};

const LOGIN: &str = "Authorization: Bearer SECRET";

/// The message for a backend that always answers so. `get` and `check` must give the same one.
fn message(head: &str, body: &str, header_file: &str) -> String {
    message_with(&[], head, body, header_file)
}

fn message_with(more: &[&str], head: &str, body: &str, header_file: &str) -> String {
    let backend = Backend::always(reply(head, body.as_bytes())).unwrap();
    let flags = ["--url", &backend.url, "--role", "driver", "--id", "van", "--header", "@-", "--json"];
    let [got, checked] = ["get", "check"].map(|command| {
        let outcome = run(&[&[command], &flags[..], more].concat(), header_file);
        assert_eq!(outcome.status, 1);
        outcome.lines()[0]["message"].as_str().unwrap().to_owned()
    });
    assert!(got == checked && !got.contains("SECRET") && !got.contains("eyJ"), "{got}\n{checked}");
    got
}

#[test]
fn a_refusal_of_the_backends_signer_names_the_permission() {
    let denied = r#"{"error": {"message": "Permission 'iam.serviceAccounts.signJwt' denied on SECRET"}}"#;
    for head in ["403 No", "500 No"] {
        let said = message(head, denied, LOGIN);
        assert!(said.contains("`iam.serviceAccounts.signJwt`") && !said.contains("this user"), "{said}");
    }
    let users_own = r#"{"error": {"status": "PERMISSION_DENIED", "message": "Not your van."}}"#;
    assert!(message("403 No", users_own, LOGIN).contains("this user may not"));
}

#[test]
fn a_basic_gate_is_told_from_a_login_that_is_refused() {
    let blames_a_gate = |challenge, login| {
        message(&format!("401 No\r\nWWW-Authenticate: {challenge}"), "", login).contains("Basic")
    };
    assert!(blames_a_gate(r#"Basic realm="SECRET""#, LOGIN));
    assert!(!blames_a_gate(r#"Basic realm="api", Bearer error="invalid_token""#, LOGIN));
    assert!(!blames_a_gate("Basic", "Authorization: Basic SECRET"));
}

#[test]
fn a_pasted_login_that_has_expired_is_called_so() {
    let [stale, fresh] = [now() - 3 * 3600 - 60, now() + 3600].map(|exp| token_with(&json!({"exp": exp})));
    let said = |head, headers: String| message(head, "{}", &headers);
    assert!(said("401 No", format!("Authorization: Bearer {stale}")).contains("has expired, 3 h ago"));
    assert!(said("403 No", format!("Cookie: id={stale}")).contains("has expired"));
    assert!(!said("404 No", format!("Cookie: id={stale}")).contains("expired"));
    assert!(
        !said("401 No", format!("Authorization: Bearer {fresh}\nCookie: old={stale}")).contains("expired")
    );
}

#[test]
fn a_token_in_base64_is_called_so() {
    let token = TestClock::new().token(&Scope::driver("van"), Duration::from_secs(3600));
    let body = json!({"token": STANDARD.encode(token)});
    assert!(message("200 OK", &body.to_string(), LOGIN).contains("base64"));
}

#[test]
fn a_well_known_servers_refusal_is_named() {
    assert!(message("403 No", r#"{"error": "csrf-token-missing"}"#, LOGIN).contains("CSRF"));
    assert!(message("401 No\r\nServer: Google Frontend", "<html>SECRET", LOGIN).contains("Cloud Run"));
}

#[test]
fn a_placeholder_that_was_sent_as_typed_is_named() {
    let for_the_placeholder =
        TestClock::new().token(&Scope::driver("vehicles/{id}"), Duration::from_secs(3600));
    for (head, reply) in
        [("400 No", "{}"), ("404 No", "{}"), ("200 OK", "{}"), ("200 OK", &for_the_placeholder)]
    {
        let names_it = |body| {
            message_with(&["--body", body], head, reply, LOGIN).contains("{id} inside a longer string")
        };
        assert!(names_it(r#"{"name":"vehicles/{id}"}"#) && names_it(r#"data={"v":"{id}"}"#), "{head}");
        assert!(!names_it(r#"{"name":"{id}"}"#) && !names_it("v={id}"), "{head}");
    }
}

#[test]
fn another_sort_of_request_is_offered_if_the_status_suggests_one() {
    for (flags, head, says) in [
        (&[][..], "405 No", "may want a POST"),
        (&["--post"], "415 No", "may want a form"),
        (&["--body", "v={id}"], "400 No", "may want JSON"),
    ] {
        assert!(message_with(flags, head, "", LOGIN).contains(says), "{says}");
        assert!(!message_with(flags, "404 No", "", LOGIN).contains("may want"), "{says}");
    }
}
