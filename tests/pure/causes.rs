//! Where a reply has several likely causes, which are offered, and which comes first.

use fleet_token_broker::{HttpSource, Reply, internals::*};
use serde_json::json;

use crate::tokens::*;

fn message(source: HttpSource, reply: Reply) -> String {
    let writer = RequestWriter::new(settings_of(&source).0).unwrap();
    read(&writer.attribute(reply)).unwrap_err().to_string()
}

fn get() -> HttpSource {
    HttpSource::new("https://api.example/t")
}

#[test]
fn the_likeliest_cause_of_a_status_depends_on_the_request() {
    for (source, status, says) in [
        (get(), 304, "304: a cache"),
        (get(), 400, "400: check the URL template; or"),
        (get(), 404, "404: check the URL template and the method; or the backend may not know the id"),
        (get(), 410, "410: the backend may not know the id, as when its trip has ended; or check the URL"),
        (get(), 405, "405: it may want a POST"),
        (get().post(), 405, "405: check the URL template and the method"),
        (get().post(), 400, "400: check that the body template"),
        (get().post(), 415, "415: it may want a form"),
        (get().body("v={id}&w=1"), 415, "415: it may want JSON"),
    ] {
        let message = message(source, Reply::new(status, ""));
        assert!(message.contains(says) && !message.contains("longer string"), "{message}");
    }
    assert!(!message(get().body("v=1"), Reply::new(400, "")).contains("longer string"));
}

#[test]
fn a_wi_fi_login_is_suspected_only_over_plain_http() {
    let suspects_wi_fi = |source| message(source, Reply::new(200, "<html>Welcome")).contains("Wi-Fi");
    assert!(suspects_wi_fi(HttpSource::new("http://localhost/t")) && !suspects_wi_fi(get()));
}

#[test]
fn marks_count_only_where_they_can_mean_something() {
    assert!(message(get(), Reply::new(200, [0xFF]).header("Content-Encoding", "gzip")).contains("no token"));
    let public_key = format!(r#"{{"kty":"RSA","token":"{}"}}"#, good_token());
    assert!(read(&dated(public_key, START)).is_ok());
    assert!(
        message(get(), dated(token_with(json!({"aud": "app", "authorization": null})), START))
            .contains("audience")
    );
}

#[test]
fn a_host_that_is_no_name_is_called_that() {
    assert_fails(Template::parse("https://xn--/t", &[]), "invalid", "malformed host");
}
