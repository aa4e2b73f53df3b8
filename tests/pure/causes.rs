//! Where a reply has several likely causes, which are offered, and which comes first.

use fleet_token_broker::{Reply, internals::*};
use serde_json::json;

use crate::tokens::*;

fn message(reply: Reply) -> String {
    read(&reply).unwrap_err().to_string()
}

#[test]
fn the_likeliest_cause_of_a_status_comes_first() {
    for (status, says) in [
        (304, "304: a cache"),
        (400, "400: check the URL template, the method and the body template"),
        (404, "404: check the URL template and the method; or the backend may not know the id"),
        (405, "405: check the URL template and the method"),
        (410, "410: the backend may not know the id, as when its trip has ended; or check the URL"),
    ] {
        assert!(message(Reply::new(status, "")).contains(says), "{says}");
    }
}

#[test]
fn marks_count_only_where_they_can_mean_something() {
    assert!(message(Reply::new(200, [0xFF]).header("Content-Encoding", "gzip")).contains("no token"));
    let public_key = format!(r#"{{"kty":"RSA","token":"{}"}}"#, good_token());
    assert!(read(&dated(public_key, START)).is_ok());
    assert!(
        message(dated(token_with(json!({"aud": "app", "authorization": null})), START)).contains("audience")
    );
}

#[test]
fn a_host_that_is_no_name_is_called_that() {
    assert_fails(Template::parse("https://xn--/t", &[]), "invalid", "malformed host");
}
