//! A token backend that has one fault at a time, for `check` to find.

use std::{
    io::Write,
    net::TcpListener,
    sync::mpsc,
    thread,
    time::{Duration, UNIX_EPOCH},
};

use fleet_token_drill::read_request;
use serde_json::{Value, json};

use crate::{Outcome, run, token_of, utf16};

pub const SIGNER: &str = "one@acme.iam.gserviceaccount.com";
/// In the form of Google's OAuth access tokens.
pub const ACCESS_TOKEN: &str = concat!("ya29", ".c.SECRET-0123456789_abcdefghij");

/// What a backend with this fault answers. None drops the connection. `started` is when the audit did.
fn answer(fault: &str, path: &str, signed_in: bool, started: u64) -> Option<Vec<u8>> {
    let path = path.split('?').next()?.trim_start_matches("/token/");
    let (role, id) = path.split_once('/').unwrap_or((path, ""));
    let role = if fault == "any_trip_any_role" || (fault, role) == ("by_session", "consumer") {
        "driver"
    } else {
        role
    };
    let id = if ["by_session", "any_trip_any_role"].contains(&fault) {
        "van".to_owned()
    } else {
        id.replace("%2A", "*")
    };
    let refusal = match (signed_in, role, id.as_str()) {
        (false, ..) if fault != "anonymous" => Some(401),
        (_, "driver", "*") if fault != "wildcard" => Some(400),
        (_, "driver", "") => Some(400),
        (_, "consumer" | "delivery_driver" | "delivery_consumer", "" | "other" | "nobody") => Some(403),
        (_, "driver", "nobody") => Some(404),
        (_, "driver", "other" | "8") if fault != "other_id" => Some(403),
        (_, "fleet_reader", "") if ["reader", "server_role_and_reader"].contains(&fault) => None,
        (_, "fleet_reader", "van") if fault == "reader_by_id" => None,
        (_, "fleet_reader", _) if fault != "ignores_role" => Some(403),
        (_, "server", "") if fault == "bare_server" => None,
        (_, "server" | "delivery_server", _)
            if !["server_role", "server_role_and_reader", "ignores_role", "admin"].contains(&fault) =>
        {
            Some(404)
        }
        _ => (fault == "down").then_some(404),
    };
    let now = crate::now() + if fault == "skew" { 300 } else { 0 };
    let issued = match fault {
        "future" => now + 900,
        "fast_signer" => now + 200,
        "slow_signer" => now - 200,
        "time_zone" => now - 19_800,
        "keeps" | "fixed_iat" => started - 1800,
        _ => now,
    };
    let life = match fault {
        "short" => 200,
        "long" => 4000,
        _ => 3600,
    };
    let vehicle = if role != "driver" || fault == "wide" { "*" } else { &id };
    let claim = if role == "fleet_reader" || fault == "ignores_role" { "taskid" } else { "vehicleid" };
    let mint_with = |issued: u64, authorization: Value| {
        let mut header = json!({"alg": "RS256", "kid": "1"});
        let mut claims = json!({
            "aud": "https://fleetengine.googleapis.com/", "iat": issued, "exp": issued + life,
            "iss": SIGNER, "sub": SIGNER, "authorization": authorization,
        });
        match fault {
            "admin" if role != "driver" => {
                (claims["iss"], claims["authorization"]) = (json!("admin@example.com"), json!({}));
            }
            "fixed_iat" => claims["exp"] = json!(now + life),
            "staging" => claims["aud"] = json!("https://staging.example/"),
            "any_trip" | "any_trip_any_role" => claims["authorization"]["tripid"] = json!("*"),
            "users_sub" => claims["sub"] = json!("user-1"),
            "numeric_iss" => (claims["iss"], claims["sub"]) = (json!("1001"), json!("1001")),
            "no_kid" => header["kid"] = Value::Null,
            "no_iss" | "no_sub" | "no_iat" => claims[&fault[3..]] = Value::Null,
            _ => {}
        }
        token_of(&header, &claims, if fault == "cut" { 254 } else { 256 })
    };
    let mint = |issued| mint_with(issued, json!({claim: vehicle}));
    let (token, servers) = (mint(issued), mint_with(now, json!({"vehicleid": "*", "tripid": "*"})));
    let beside = |authorization| json!([token, mint_with(now, authorization), {"expiresInSeconds": life}]);
    let key = "-----BEGIN PRIVATE KEY-----";
    let body = match (refusal, fault) {
        (Some(_), "silent") => return None,
        (Some(_), "oversized") => json!({"token": token + &"A".repeat(20_000)}),
        (None, "mute") => return None,
        (None, "two_tokens") => json!([mint(now - 4000), token, {"expiresInSeconds": life}]),
        (None, "undated") => {
            return Some(
                format!("HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n{}", mint(now - 90_000)).into(),
            );
        }
        (Some(400), "key") => json!({"debug": key}),
        (Some(404), "key_then_cut") => json!({"debug": key}),
        (Some(404), "key_far_down") => json!(["x ".repeat(200_000), key]),
        (Some(404), "server_in_error") => json!({"debug": servers}),
        (Some(404), "brotli") => {
            return Some(b"HTTP/1.1 404 X\r\nContent-Encoding: br\r\n\r\n\x8b\xff".into());
        }
        (None, "server_beside") => json!([servers, token, {"expiresInSeconds": life}]),
        (None, "batch_beside") => beside(json!({"taskids": ["*"]})),
        (None, "admin_beside") => beside(json!({})),
        (None, "neighbour_beside") => beside(json!({"vehicleid": "other"})),
        (None, "trip_beside") => beside(json!({"tripid": "t1"})),
        (None, "access_token") => json!({"token": token, "expiresInSeconds": life, "oauth": ACCESS_TOKEN}),
        (Some(404), "access_token_in_error") => json!({"debug": format!("Bearer {ACCESS_TOKEN}")}),
        (None, "like_an_access_token") => {
            json!({"token": token, "expiresInSeconds": life, "trace": format!("x{ACCESS_TOKEN}")})
        }
        (None, "keeps" | "slow_signer") => json!({"token": token, "expiresInSeconds": issued + life - now}),
        (Some(_), _) => json!({"error": "SECRET"}),
        (None, "no_life") => json!({"token": token, "expirationTimestamp": (issued + life) * 1000}),
        (None, "wrong_life") => json!({"token": token, "expiresInSeconds": life * 1000}),
        (None, "other_life") => json!({"token": token, "expiresInSeconds": 60, "sessionTtl": life}),
        (None, "two_lives") => json!({"token": token, "expires_in": life, "refresh_expires_in": 60}),
        (None, _) => json!({"data": {"token": token, "expiresInSeconds": life}}),
    };
    let date = httpdate::fmt_http_date(UNIX_EPOCH + Duration::from_secs(now));
    let caching = match fault {
        "cacheable" => "public, max-age=60",
        "private" => "private, max-age=60",
        _ => "max-age=0, No-Store",
    };
    let status = refusal.map_or(200, |status| if fault == "crashes" { 500 } else { status });
    let extra = match (status, fault) {
        (200, "server_in_header") => format!("Set-Cookie: fleet={servers}; Path=/\r\n"),
        (200, "access_token_in_header") => format!("Set-Cookie: google={ACCESS_TOKEN}\r\n"),
        (404, "key_then_cut" | "cut_refusal") => "Content-Length: 9999\r\n".to_owned(),
        _ => String::new(),
    };
    let head = format!(
        "HTTP/1.1 {status} X\r\nDate: {date}\r\nCache-Control: {caching}\r\n{extra}Connection: close"
    );
    Some(format!("{head}\r\n\r\n{body}").into())
}

/// Runs `check` against a backend with this fault. `path` may begin with a login.
pub fn audit(fault: &'static str, path: &str, flags: &[&str]) -> Outcome {
    audit_with_login(fault, path, flags, move |request, earlier| {
        let has = |header: &str| request.lines().any(|line| line == header);
        match fault {
            "one_time" => earlier == 0,
            "api_key" => has("x-api-key: public"),
            "elsewhere" => request.contains("SECRET") || request.contains("authorization: Basic"),
            "own_header" => has("x-session: SECRET"),
            "any_bearer" => request.contains("authorization: Bearer "),
            _ => has("authorization: Bearer SECRET"),
        }
    })
}

/// What a rate limiter answers in the backend's place, if it does. `earlier` counts the requests before this one.
fn limited(fault: &str, earlier: usize) -> Option<Vec<u8>> {
    let head = match (fault, earlier) {
        ("limit", 1..) | ("brief_limit", 1) => "429 X\r\nRetry-After: 900",
        ("limit_by_503", 1..) => "503 X",
        ("limit_by_403", 1..) => "403 X",
        ("brief_limit_by_403", 1) => "403 X\r\nRetry-After: 900",
        _ => return None,
    };
    Some(format!("HTTP/1.1 {head}\r\nConnection: close\r\n\r\n").into())
}

/// [`audit`] for a backend that tells its user by `is_user`, from the raw request and the number of earlier ones.
pub fn audit_with_login(
    fault: &'static str,
    path: &str,
    flags: &[&str],
    is_user: impl Fn(&str, usize) -> bool + Send + 'static,
) -> Outcome {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (login, path) = path.split_at(path.find('/').unwrap());
    let (url, (seen, requests)) =
        (format!("http://{login}{}{path}", listener.local_addr().unwrap()), mpsc::channel());
    let started = crate::now();
    thread::spawn(move || {
        for (earlier, mut socket) in listener.incoming().flatten().enumerate() {
            let request = read_request(&socket).unwrap();
            seen.send(()).unwrap();
            // A body of `{"number": …}` stands for the id in the path.
            let body: Value =
                serde_json::from_str(request.rsplit("\r\n").next().unwrap()).unwrap_or_default();
            let path = match &body["number"] {
                Value::Null if request.starts_with("POST /token ") => "/token/driver".to_owned(),
                Value::Null => request.split(' ').nth(1).unwrap().to_owned(),
                id => format!("/token/driver/{}", id.to_string().trim_matches('"')),
            };
            let reply =
                limited(fault, earlier).or_else(|| answer(fault, &path, is_user(&request, earlier), started));
            // The client hangs up on a reply that is too large.
            let _ = socket.write_all(&reply.unwrap_or_default());
        }
    });
    let header_file = utf16("# The test user\r\nAuthorization: Bearer SECRET\r\n");
    let scope = if flags.contains(&"--role") { &[][..] } else { &["--role", "driver", "--id", "van"] };
    let outcome = run(&[&["check", "--url", &url], scope, flags].concat(), header_file);
    assert!(requests.try_iter().count() <= 16);
    assert!(
        !["eyJ", "SECRET", "\x1b"]
            .iter()
            .any(|leak| format!("{}{}", outcome.stdout, outcome.stderr).contains(leak))
    );
    outcome
}
