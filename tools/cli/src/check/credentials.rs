//! Telling, by their names, which parts of a request say who the user is.

use fleet_token_broker::{HttpRequest, internals::header_values};
use reqwest::Url;
use serde_json::Value;

/// These ship inside the app, so they prove no user.
const APP_KEYS: [&str; 4] = ["apikey", "appkey", "subscriptionkey", "functionskey"];
const CREDENTIALS: [&str; 5] = ["token", "session", "auth", "password", "jwt"];
/// How the names of the headers begin that every client sends, whoever its user is.
const STANDARD_HEADERS: [&str; 9] =
    ["accept", "cache-control", "content-", "host", "origin", "pragma", "referer", "sec-", "user-agent"];

/// The headers that anyone could send. If the usual ones for a user are absent, any but an app's key may be the user's.
pub fn public_headers(headers: &[(String, String)]) -> Vec<(String, String)> {
    let is_usual = |name: &str| ["authorization", "cookie"].contains(&name.to_lowercase().as_str());
    let has_usual = headers.iter().any(|(name, _)| is_usual(name));
    let is_public = |name: &str| if has_usual { !is_usual(name) } else { has_word(name, &APP_KEYS) };
    headers.iter().filter(|(name, _)| is_public(name)).cloned().collect()
}

/// The headers that may hold the user's login. A change to any other could be refused for some other reason.
pub fn login_headers(headers: &[(String, String)]) -> Vec<(String, String)> {
    let public = public_headers(headers);
    let is_standard =
        |name: &str| STANDARD_HEADERS.iter().any(|start| name.to_lowercase().starts_with(start));
    let may_be_login = |header @ (name, _): &(String, String)| {
        !public.contains(header)
            && (has_word(name, &CREDENTIALS) || !is_standard(name))
            && !is_csrf_guard(name)
    };
    headers.iter().filter(|header| may_be_login(header)).cloned().collect()
}

/// A header that is named like a credential, though `Authorization` or `Cookie` is there too.
pub fn beside_login(headers: &[(String, String)]) -> Option<String> {
    let mut names = public_headers(headers).into_iter().map(|(name, _)| name);
    names.find(|name| has_word(name, &CREDENTIALS) && !has_word(name, &APP_KEYS) && !is_csrf_guard(name))
}

/// Whether a header or a cookie of this name guards against cross-site requests, and so names no user.
pub fn is_csrf_guard(name: &str) -> bool {
    has_word(name, &["csrf", "xsrf", "antiforgery"])
}

/// A header that may be the user's though there are cookies too, since a browser sends those whether or not they matter.
pub fn beside_cookies(headers: &[(String, String)]) -> Option<&str> {
    let mut names = headers.iter().map(|(name, _)| name.as_str());
    let has = |wanted: &str| names.clone().any(|name| name.eq_ignore_ascii_case(wanted));
    if has("authorization") || !has("cookie") {
        return None;
    }
    names.find(|name| has_word(name, &CREDENTIALS) && !has_word(name, &APP_KEYS))
}

/// Whether the URL or the body seems to hold a credential, which a probe cannot leave out.
pub fn may_name_a_user(request: &HttpRequest) -> bool {
    let in_query = |url: Url| url.query_pairs().any(|(name, _)| has_word(&name, &CREDENTIALS));
    let body = request.body().unwrap_or_default();
    let in_body = match serde_json::from_slice(body) {
        Ok(json) => in_json(&json),
        Err(_) => String::from_utf8_lossy(body)
            .split('&')
            .any(|field| field.split_once('=').is_some_and(|(name, _)| has_word(name, &CREDENTIALS))),
    };
    // A login in the URL has become a header.
    header_values(request.headers(), "authorization").next().is_some()
        || Url::parse(request.url()).is_ok_and(in_query)
        || in_body
}

fn in_json(value: &Value) -> bool {
    match value {
        Value::Object(members) => {
            members.iter().any(|(name, value)| has_word(name, &CREDENTIALS) || in_json(value))
        }
        Value::Array(items) => items.iter().any(in_json),
        _ => false,
    }
}

fn has_word(name: &str, words: &[&str]) -> bool {
    let name = name.to_lowercase().replace(['-', '_'], "");
    words.iter().any(|word| name.contains(word))
}
