//! Finding the token in a reply of any shape.

use base64::{Engine, engine::general_purpose::STANDARD};
use fleet_token_broker::{Reply, internals::MAX_REPLY_BYTES};
use serde_json::json;

use fleet_token_broker::internals::{Text, time_of};

use crate::tokens::*;

#[track_caller]
fn assert_finds(token: &str, body: impl Into<Vec<u8>>) {
    assert_eq!(read(&dated(body, START)).unwrap().token.expose(), token);
}

fn session_token() -> String {
    sign_with(json!({"alg": "HS256"}), &json!({"aud": "app"}))
}

#[test]
fn the_token_is_found_wherever_it_sits() {
    let token = good_token();
    for shape in [
        "$\r\n",
        "\u{feff}\"$\"",
        r#"{"data":[{"auth":"Bearer $"}]}"#,
        r#"{"note":"line\n$\n"}"#,
        r#"{"body":"{\"jwt\":\"$\"}"}"#,
        "token=$&expires_in=3600",
        "auth=Bearer%20$",
        "<r><jwt>$</jwt></r>",
        "<r jwt=$/>",
        "<html><body>$</body></html>",
        "Your token is v1.$.",
        "\n\u{5}A$\u{10}",
        "令牌$です",
    ] {
        assert_finds(&token, shape.replace('$', &token));
    }
    assert!(read(&dated("{}", START).header("X-Token", format!("Bearer {token}"))).is_ok());
}

#[test]
fn escapes_inside_a_token_are_undone() {
    let token = good_token() + "==";
    for equals in [r"\u003d", r"\\u003D", "%3D", "&#61;", "&#x3d;"] {
        assert_finds(&token, format!("\"{}\"", token.replace('=', equals)));
    }
}

#[test]
fn wide_encodings_are_read_with_or_without_a_mark() {
    let token = good_token();
    for mark in ["", "\u{feff}"] {
        let text = format!(r#"{mark}{{"名前":"é","jwt":"{token}"}}"#);
        assert_finds(&token, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        assert_finds(&token, text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
        assert_finds(&token, text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect::<Vec<_>>());
        assert_finds(&token, text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect::<Vec<_>>());
    }
}

/// In UTF-16 the two bytes of 乁 are the letters `AN`.
#[test]
fn a_wide_character_that_touches_a_token_never_gives_an_altered_one() {
    let body: Vec<_> = format!("{}乁", good_token()).encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_fails(read(&dated(body, START)), "unavailable", "signature");
}

#[test]
fn the_first_token_that_passes_wins_and_the_telling_refusal_is_reported() {
    let (session, wide) = (session_token(), token_with(json!({"authorization": {"vehicleid": "*"}})));
    let (good, also_good) = (good_token(), token_with(json!({"jti": 2})));
    assert_finds(&good, json!([session, wide, good, also_good]).to_string());
    assert_fails(read(&dated(json!([session, wide]).to_string(), START)), "refused", "wildcard");
    assert_fails(read(&dated("{}", START).header("Set-Cookie", session)), "bad_reply", "no token");
}

#[test]
fn a_private_key_spoils_the_whole_reply() {
    let pem = |label: &str| format!("-----BEGIN {label}-----\nSECRET\n-----END {label}-----");
    for extra in [
        json!({"k": pem("PRIVATE KEY")}),
        json!({"k": pem("RSA PRIVATE KEY")}),
        json!(pem("PRIVATE KEY").replace(' ', "+")),
        json!(STANDARD.encode(&pem("PRIVATE KEY")[..27])),
        json!(STANDARD.encode(&pem("PRIVATE KEY")[1..27])),
        json!(STANDARD.encode(&pem("PRIVATE KEY")[2..27])),
        json!({"kty": "RSA", "d": "SECRET".repeat(20)}),
        json!({"private_key": "SECRET".repeat(20)}),
        json!({"privateKeyData": "SECRET".repeat(20)}),
    ] {
        assert_fails(read(&dated(json!([good_token(), extra]).to_string(), START)), "refused", "private key");
    }
    let harmless =
        json!({"private_key": null, "private_key_id": "a".repeat(70), "note": "no private key here"});
    assert_finds(&good_token(), json!([good_token(), harmless]).to_string());
}

#[test]
fn a_web_page_is_an_outage_and_empty_json_is_a_bad_reply() {
    let html = |body: &str| dated(body, START).header("Content-Type", "text/html; charset=utf-8");
    assert_fails(read(&html("Accept the terms SECRET")), "unavailable", "web page");
    assert_fails(
        read(&dated(format!(" <!DOCTYPE HTML>{}", session_token()), START)),
        "unavailable",
        "web page",
    );
    assert_fails(read(&html(&"<html>".repeat(MAX_REPLY_BYTES))), "unavailable", "web page");
    assert_fails(read(&html(r#"{"token":null}"#)), "bad_reply", "no token");
    assert_fails(read(&Reply::new(204, "")), "bad_reply", "no token");
}

#[test]
fn statuses_are_sorted_by_what_the_caller_should_do() {
    for (kind, codes) in [
        ("unauthorized", &[401, 403][..]),
        ("unavailable", &[301, 307, 408, 429, 500, 503, 511]),
        ("bad_reply", &[0, 400, 404, 405, 422]),
    ] {
        for code in codes {
            assert_fails(read(&Reply::new(*code, good_token())), kind, &code.to_string());
        }
    }
}

#[test]
fn limits_hold_to_the_byte() {
    let padded = |size: usize| good_token() + &" ".repeat(size - good_token().len());
    assert_finds(&good_token(), padded(256 * 1024));
    assert_fails(read(&dated(padded(256 * 1024 + 1), START)), "bad_reply", "256 KiB");

    // The padding is in a claim, since a signature has its own sizes.
    let long = |size: usize| {
        let padded = |length| token_with(json!({"pad": "a".repeat(length)}));
        (11_700..12_000).map(padded).find(|token| token.len() == size).unwrap()
    };
    assert_finds(&long(16 * 1024), long(16 * 1024));
    assert_fails(read(&dated(long(16 * 1024) + "=", START)), "bad_reply", "16 KiB");
}

#[test]
fn a_token_is_found_whole_behind_an_escape_or_a_prefix() {
    let token = good_token();
    assert_eq!(Text::decode(br#"a\nb\/c\"d"#).expose(), "a\nb/c\"d");
    assert_fails(read(&dated(format!("{{ X{token}+/AA }}"), START)), "refused", "base64url");
    assert_eq!(read(&dated(format!("\0a\0\0{token}"), START)).unwrap().token.expose(), token);
}

#[test]
fn a_reply_gives_its_headers_back_and_prints_only_its_status() {
    let reply = dated("SECRET", START);
    assert_eq!(reply.headers().collect::<Vec<_>>(), [("Date", &*http_date(START))]);
    assert_eq!(
        (time_of(&reply).date, format!("{reply:?}")),
        (Some(START), "Reply { status: 200, .. }".into())
    );
    assert_eq!(format!("{:?}", van()), "Scope(driver van)");
}
