//! `fleet-token check`, against a sound backend and against each fault alone.

use crate::{
    Outcome,
    faulty_backend::{ACCESS_TOKEN, SIGNER, audit},
};

const CHECKS: [&str; 13] = [
    "token",
    "credentials",
    "anonymous",
    "altered_login",
    "wildcard",
    "missing_id",
    "other_id",
    "other_role",
    "server_role",
    "fleet_reader",
    "clock",
    "expiry",
    "caching",
];

/// The checks that did not pass, as `name=result`.
pub fn findings(outcome: &Outcome) -> String {
    let lines = outcome.lines();
    assert_eq!(lines.iter().map(|line| &line["check"]).collect::<Vec<_>>(), CHECKS);
    let is_incomplete = outcome.stderr.contains("the audit is incomplete");
    assert_eq!(outcome.status, i32::from(is_incomplete || lines.iter().any(|line| line["result"] == "fail")));
    let findings = lines.iter().filter(|line| line["result"] != "pass");
    findings
        .map(|line| format!("{}={} ", line["check"], line["result"]).replace('"', ""))
        .collect::<String>()
        .trim()
        .to_owned()
}

const FULL: [&str; 5] = ["--json", "--header", "@-", "--other-id", "other"];
const NO_LOGIN_NEEDED: &str = "anonymous=fail altered_login=skip";
const LOGIN_ELSEWHERE: &str = "anonymous=warn altered_login=skip";
const NOTHING_SHOWN: &str = "anonymous=skip altered_login=skip wildcard=skip missing_id=skip other_id=skip other_role=skip \
     server_role=skip fleet_reader=skip";

#[test]
fn a_sound_backend_passes_and_each_fault_alone_trips_its_own_check() {
    for (fault, expected) in [
        ("none", ""),
        ("two_tokens", ""),
        ("undated", "token=warn clock=skip expiry=warn caching=warn"),
        ("wide", "token=fail"),
        ("short", "token=warn"),
        ("key", "credentials=fail"),
        ("anonymous", NO_LOGIN_NEEDED),
        ("any_bearer", "altered_login=fail"),
        ("reader", "fleet_reader=warn"),
        ("reader_by_id", "fleet_reader=warn"),
        ("access_token", "credentials=warn"),
        ("access_token_in_header", "credentials=warn"),
        ("access_token_in_error", "credentials=warn"),
        ("like_an_access_token", ""),
        ("users_sub", "token=warn"),
        ("numeric_iss", "token=warn"),
        ("wildcard", "wildcard=fail"),
        ("other_id", "other_id=fail"),
        ("server_role", "server_role=fail"),
        ("admin", "server_role=fail"),
        ("future", "clock=fail"),
        ("skew", "clock=warn"),
        ("no_life", "expiry=warn"),
        ("wrong_life", "expiry=warn"),
        ("other_life", "expiry=warn"),
        ("two_lives", ""),
        ("cacheable", "caching=warn"),
        ("private", "caching=warn"),
        ("cut", "token=fail"),
        ("by_session", ""),
        ("long", "token=warn"),
        ("no_kid", "token=warn"),
        ("no_iss", "token=warn"),
        ("no_sub", "token=warn"),
        ("no_iat", "token=warn clock=skip"),
    ] {
        assert_eq!(findings(&audit(fault, "/token/{role}/{id}", &FULL)), expected, "{fault}");
    }
}

#[test]
fn a_probe_that_shows_nothing_is_not_a_pass() {
    let probes = NOTHING_SHOWN;
    assert_eq!(findings(&audit("silent", "/token/{role}/{id}", &FULL)), probes);
    assert_eq!(findings(&audit("one_time", "/token/{role}/{id}", &FULL)), probes);
    assert_eq!(findings(&audit("crashes", "/token/{role}/{id}", &FULL)), probes);
    assert_eq!(
        findings(&audit("oversized", "/token/{role}/{id}", &FULL)),
        format!("credentials=skip {probes}")
    );
    assert!(findings(&audit("mute", "/token/{role}/{id}", &FULL)).starts_with("token=fail credentials=skip"));
    let all_refused = format!("token=fail {probes} clock=skip expiry=skip caching=skip");
    assert_eq!(findings(&audit("down", "/token/{role}/{id}", &FULL)), all_refused);
    assert_eq!(
        findings(&audit("none", "/token/driver/van", &FULL)),
        "wildcard=skip missing_id=skip other_id=skip other_role=skip server_role=skip fleet_reader=skip"
    );
}

#[test]
fn an_api_key_is_not_a_user_but_a_session_header_of_the_apps_own_is() {
    let found = |fault, flags: &[&str]| findings(&audit(fault, "/token/{role}/{id}", flags));
    let both = [&FULL[..], &["--header", "X-Api-Key: public"]].concat();
    assert_eq!(found("api_key", &both), NO_LOGIN_NEEDED);
    assert_eq!(found("none", &both), "");
    let only = |header| ["--json", "--other-id", "other", "--header", header];
    assert_eq!(found("api_key", &only("X-Api-Key: public")), NO_LOGIN_NEEDED);
    assert_eq!(found("own_header", &only("X-Session: SECRET")), "");
    let with_key = |header| [&only(header)[..], &["--header", "X-Api-Key: public"]].concat();
    assert_eq!(found("api_key", &with_key("X-App-Version: 1")), NO_LOGIN_NEEDED);
    assert_eq!(found("own_header", &with_key("X-Session: SECRET")), "");
    let with_cookie = |header| [&only(header)[..], &["--header", "Cookie: theme=dark"]].concat();
    assert_eq!(found("own_header", &with_cookie("X-Session: SECRET")), LOGIN_ELSEWHERE);
    assert_eq!(found("anonymous", &with_cookie("X-Session: SECRET")), NO_LOGIN_NEEDED);
    assert_eq!(found("api_key", &with_cookie("X-Api-Key: public")), NO_LOGIN_NEEDED);
    assert_eq!(found("anonymous", &only("Ocp-Apim-Subscription-Key: public")), NO_LOGIN_NEEDED);
}

#[test]
fn a_credential_that_is_in_no_header_is_not_taken_for_none() {
    let found = |fault, path, body: &[&str]| {
        findings(&audit(fault, path, &[&["--json", "--other-id", "other"], body].concat()))
    };
    let (path, id_token) = ("/token/{role}/{id}", ["--body", r#"{"data": {"idToken": "SECRET"}}"#]);
    assert_eq!(found("elsewhere", path, &id_token), LOGIN_ELSEWHERE);
    assert_eq!(found("elsewhere", path, &["--body", "v={id}&id_token=SECRET"]), LOGIN_ELSEWHERE);
    assert_eq!(found("elsewhere", "/token/{role}/{id}?access_token=SECRET", &[]), LOGIN_ELSEWHERE);
    assert_eq!(found("elsewhere", "user:SECRET@/token/{role}/{id}", &[]), LOGIN_ELSEWHERE);
    assert_eq!(found("anonymous", "/token/{role}/{id}?key=public", &["--post"]), NO_LOGIN_NEEDED);
}

#[test]
fn the_widest_audit_tries_every_server_route_within_sixteen_requests() {
    let scope = ["--role", "delivery_driver", "--id", "van", "--task-id", "job", "--header", "X-App: 1"];
    let outcome = audit("bare_server", "/token/{role}/{id}?{task_id}", &[&FULL[..], &scope].concat());
    let found = findings(&outcome);
    assert!(found.contains("server_role=fail") && !found.contains("skip"), "{found}");
}

#[test]
fn a_fleet_reader_is_excused_its_own_wildcards_and_no_others() {
    let reader = [&FULL[..3], &["--role", "fleet_reader", "--issuer", SIGNER]].concat();
    let found = |fault| findings(&audit(fault, "/token/{role}/{id}", &reader));
    assert_eq!(
        found("ignores_role"),
        "wildcard=skip missing_id=skip other_id=skip other_role=skip fleet_reader=skip"
    );
    assert_eq!(
        found("server_role_and_reader"),
        "wildcard=skip missing_id=skip other_id=skip other_role=skip server_role=fail fleet_reader=skip"
    );
}

#[test]
fn a_wrong_flag_is_not_blamed_on_the_backend() {
    for (flags, says) in [
        (["--issuer", ""], "issuer"),
        (["--header", "Bad Name: SECRET"], "header"),
        (["--timeout", "0"], "timeout"),
        (["--other-id", "van"], "someone else's"),
        (["--other-id", ".."], "--other-id"),
        (["--body", "[{id}]"], "whole number"),
        (["--audience", ""], "audience"),
        (["--allow-wildcard", "taskids"], "wildcard"),
    ] {
        audit("none", "/token/{role}/{id}", &flags).assert_failed(1, says);
    }
}

#[test]
fn a_backend_that_needs_no_headers_fails_in_plain_words() {
    let outcome = audit("anonymous", "/token/{role}/{id}", &[]);
    assert!(
        outcome.status == 1
            && outcome.stdout.contains("fail  anonymous")
            && outcome.stdout.contains("answer 401")
    );
}

fn found(fault: &'static str) -> String {
    findings(&audit(fault, "/token/{role}/{id}", &FULL))
}

#[test]
fn every_reply_is_searched_for_a_wider_token() {
    for fault in ["server_beside", "server_in_header", "batch_beside", "admin_beside", "neighbour_beside"] {
        assert_eq!(found(fault), "credentials=fail", "{fault}");
    }
    assert_eq!(found("server_in_error"), "credentials=fail server_role=fail");
    assert_eq!(found("trip_beside"), "credentials=warn");
}

#[test]
fn a_reply_that_could_not_be_read_whole_is_no_pass_and_what_came_of_it_is_searched() {
    for fault in ["key_far_down", "brotli", "cut_refusal"] {
        assert_eq!(found(fault), "credentials=skip server_role=skip", "{fault}");
    }
    assert_eq!(found("key_then_cut"), "credentials=fail server_role=skip");
}

#[test]
fn a_signers_wrong_clock_is_told_from_a_token_that_is_kept() {
    assert_eq!(found("time_zone"), "token=fail clock=fail expiry=warn");
    assert_eq!(found("slow_signer"), "clock=warn");
    assert_eq!(found("fast_signer"), "clock=warn");
    let fixed = audit("fixed_iat", "/token/{role}/{id}", &FULL);
    assert!(findings(&fixed) == "clock=warn" && fixed.stdout.contains("stands still"), "{}", fixed.stdout);
    let kept = audit("keeps", "/token/{role}/{id}", &FULL);
    assert!(findings(&kept).is_empty() && kept.stdout.contains("the backend keeps it"), "{}", kept.stdout);
}

#[test]
fn a_backend_that_wants_a_number_is_still_asked_for_the_wildcard() {
    let numeric = ["--role", "driver", "--id", "7", "--body", r#"{"number": {id}}"#, "--other-id"];
    let outcome = |fault, other| audit(fault, "/token", &[&FULL[..3], &numeric, &[other]].concat());
    assert_eq!(findings(&outcome("none", "8")), "other_role=skip server_role=skip fleet_reader=skip");
    assert_eq!(
        findings(&outcome("wildcard", "8")),
        "wildcard=fail other_role=skip server_role=skip fleet_reader=skip"
    );
    outcome("none", "other").assert_failed(1, "--other-id");
}

#[test]
fn it_admits_what_the_apps_own_settings_would() {
    for (fault, flag) in [
        ("staging", ["--audience", "https://staging.example/"]),
        ("any_trip", ["--allow-wildcard", "tripid"]),
    ] {
        assert_eq!(found(fault), "token=fail");
        assert_eq!(findings(&audit(fault, "/token/{role}/{id}", &[&FULL[..], &flag].concat())), "");
    }
    let allowed = [&FULL[..], &["--allow-wildcard", "tripid"]].concat();
    assert_eq!(findings(&audit("any_trip_any_role", "/token/{role}/{id}", &allowed)), "");
}

#[test]
fn a_rate_limit_is_named_and_is_no_success() {
    for (fault, expected, says) in [
        ("limit", NOTHING_SHOWN, "HTTP 429"),
        ("limit_by_503", NOTHING_SHOWN, "HTTP 503"),
        ("limit_by_403", NOTHING_SHOWN, "HTTP 403"),
        ("brief_limit", "wildcard=skip", "15 min"),
        ("brief_limit_by_403", "wildcard=skip", "15 min"),
    ] {
        let outcome = audit(fault, "/token/{role}/{id}", &FULL);
        assert_eq!((outcome.status, findings(&outcome).as_str()), (1, expected), "{fault}");
        assert!(outcome.stdout.contains("rate limit") && outcome.stderr.contains(says), "{}", outcome.stderr);
    }
    for fault in ["one_time", "crashes"] {
        assert_eq!(audit(fault, "/token/{role}/{id}", &FULL).status, 0, "{fault}");
    }
}

#[test]
fn the_users_own_access_token_is_no_leak() {
    let sent = format!("X-Google: {ACCESS_TOKEN}");
    let flags = [&FULL[..], &["--header", &sent]].concat();
    assert_eq!(findings(&audit("access_token", "/token/{role}/{id}", &flags)), "");
}

#[test]
fn an_id_that_is_not_found_asks_for_a_real_one() {
    let asks = |id| {
        let outcome = audit("none", "/token/{role}/{id}", &[&FULL[..4], &[id]].concat());
        assert_eq!(findings(&outcome), "");
        outcome.stdout.contains("a real id")
    };
    assert!(asks("nobody") && !asks("other"));
}
