//! What real backends, and the gateways before them, answer.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use fleet_token_broker::Reply;

use crate::tokens::*;

const PAGE: &str = "<!DOCTYPE html><html><head><title>SECRET</title></head></html>";

fn signed_with(bytes: usize) -> String {
    let token = good_token();
    format!("{}.{}", token.rsplit_once('.').unwrap().0, URL_SAFE_NO_PAD.encode(vec![7; bytes]))
}

#[test]
fn a_signature_must_have_the_size_of_an_rsa_key() {
    for bytes in 1..=520 {
        let outcome = read(&dated(signed_with(bytes), START));
        if [128, 256, 384, 512].contains(&bytes) {
            assert!(outcome.is_ok(), "{bytes}");
        } else {
            assert_fails(outcome, "unavailable", "cut short");
        }
    }
    assert!(read(&dated(signed_with(256) + "==", START)).is_ok());
}

#[test]
fn a_cut_signature_is_reported_with_its_likely_causes_and_a_whole_copy_wins() {
    let token = good_token();
    let (start, end) = token.split_at(token.len() - 100);
    assert_fails(read(&dated(start, START)), "unavailable", "Content-Length");
    assert_fails(read(&dated(format!(r#"["{start}\n{end}"]"#), START)), "unavailable", "wrapped");
    assert_eq!(read(&dated(format!("{start} {token}"), START)).unwrap().token.expose(), token);
    assert_fails(read(&dated(&token[..60], START)), "bad_reply", "cut short");
}

#[test]
fn a_403_that_is_a_web_page_came_from_a_firewall() {
    let html = |body: &str| Reply::new(403, body).header("Content-Type", "text/html");
    for page in [Reply::new(403, PAGE), html("Attention required")] {
        assert_fails(read(&page), "unavailable", "403");
        assert_fails(read(&page), "unavailable", "firewall");
        assert_fails(read(&page), "unavailable", "renew_on");
    }
    for refusal in [html(r#"{"error":"SECRET"}"#), html(""), Reply::new(403, "<Error>SECRET</Error>")] {
        assert_fails(read(&refusal), "unauthorized", "403");
    }
}

#[test]
fn each_message_points_at_the_real_cause() {
    let packed = |encoding| Reply::new(200, [0x8B, 0xFF, 0x03, 0x80]).header("Content-Encoding", encoding);
    for (reply, kind, says) in [
        (Reply::new(403, "{}"), "unauthorized", "URL"),
        (Reply::new(403, "{}"), "unauthorized", "renew_on"),
        (Reply::new(302, ""), "unavailable", "renew_on"),
        (Reply::new(200, r#"{"errors":["SECRET"]}"#), "bad_reply", "renew_on"),
        (Reply::new(400, "{}"), "bad_reply", "body"),
        (Reply::new(422, "{}"), "bad_reply", "body"),
        (Reply::new(404, "{}"), "bad_reply", "URL"),
        (Reply::new(406, ""), "bad_reply", "Accept"),
        (Reply::new(431, ""), "bad_reply", "headers are too large"),
        (page(200, "<br />\n<b>Fatal error</b>: SECRET"), "unavailable", "error page"),
        (Reply::new(200, "\nWarning: SECRET in /srv/t.php on line 3"), "bad_reply", "the backend's log"),
        (packed("br"), "bad_reply", "encoding is br"),
        (packed("Deflate"), "bad_reply", "encoding is deflate"),
        (packed("SECRET"), "bad_reply", "encoding"),
        // `URLSession` unpacks a reply and leaves the header.
        (Reply::new(200, "{}").header("Content-Encoding", "br"), "bad_reply", "no token"),
    ] {
        assert_fails(read(&reply), kind, says);
    }
}

fn page(status: u16, text: &str) -> Reply {
    Reply::new(status, text).header("Content-Type", "text/html; charset=UTF-8")
}

fn message(reply: &Reply) -> String {
    read(reply).err().unwrap().to_string()
}

#[test]
fn a_token_of_another_sort_is_called_that() {
    let id_token = sign(&serde_json::json!({"aud": "an-app"}));
    for body in [
        "ya29.c.SECRETSECRETSECRETSECRET".to_owned(),
        r#"{"access_token":"ya29.a0SECRETSECRETSECRETSECRET","expires_in":3599}"#.to_owned(),
        format!(r#"{{"access_token":"ya29.a0SECRETSECRETSECRETSECRET","id_token":"{id_token}"}}"#),
        r#"{"token": "SECRET0123456789abcdef0123456789"}"#.to_owned(),
    ] {
        assert_fails(read(&page(200, &body)), "bad_reply", "wrong sort of token");
        assert!(!message(&page(200, &body)).contains("renew_on"));
    }
}

#[test]
fn renew_on_is_suggested_only_where_a_stale_session_could_be_the_cause() {
    for (reply, could_help) in [
        (Reply::new(302, ""), true),
        (Reply::new(303, ""), true),
        (page(200, "<html><form><input type=password>"), true),
        (page(403, "<h1>403 Forbidden</h1>"), true),
        (Reply::new(419, ""), true),
        (Reply::new(440, ""), true),
        (Reply::new(301, ""), false),
        (Reply::new(304, ""), false),
        (Reply::new(308, ""), false),
        (Reply::new(204, ""), false),
        (Reply::new(200, " "), false),
    ] {
        assert_eq!(message(&reply).contains("renew_on"), could_help, "{}", message(&reply));
    }
}

#[test]
fn an_expired_token_is_blamed_on_a_cache_or_the_signers_clock() {
    for says in ["already expired", "a cache", "UTC"] {
        assert_fails(read(&dated(good_token(), START + 7200)), "refused", says);
    }
}

#[test]
fn a_token_that_never_had_a_life_is_not_blamed_on_a_cache() {
    // The last is a length of time, where a moment belongs.
    for expiry in [START, START - 1, 3600] {
        let mut claims = claims(&van(), START);
        claims["exp"] = expiry.into();
        for reply in
            [dated(sign(&claims), START), dated(sign(&claims), START - 5), Reply::token(sign(&claims))]
        {
            assert_fails(read(&reply), "refused", "`exp` is not after its `iat`");
            assert!(!message(&reply).contains("cache"));
        }
    }
}
