//! The request that is written for a scope, whichever client will carry it.

use fleet_token_broker::{Error, HttpRequest, HttpSource, internals::*};

use crate::tokens::*;

const URL: &str = "https://api.example/t";

fn writer(source: &HttpSource) -> RequestWriter {
    RequestWriter::new(settings_of(source).0).unwrap()
}

fn write(source: HttpSource, headers: &[(&str, &str)]) -> Result<HttpRequest, Error> {
    let headers: Vec<_> = headers.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect();
    writer(&source).write((&van()).into(), &headers)
}

fn values<'a>(request: &'a HttpRequest, name: &str) -> Vec<&'a str> {
    request.headers().filter(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value).collect()
}

#[test]
fn a_body_makes_a_post_of_its_own_type() {
    let get = write(HttpSource::new(format!("{URL}/{{id}}")), &[]).unwrap();
    assert_eq!((get.method(), get.url(), get.body()), ("GET", "https://api.example/t/van", None));
    assert_eq!((get.read_limit(), values(&get, "content-type")), (MAX_REPLY_BYTES + 1, vec![]));
    assert_eq!(format!("{get:?}"), r#"HttpRequest { method: "GET", .. }"#);
    for (template, body, kind) in [
        (r#"["{id}"]"#, r#"["van"]"#, "application/json"),
        ("v={id}", "v=van", "application/x-www-form-urlencoded"),
    ] {
        let post = write(HttpSource::new(URL).body(template), &[]).unwrap();
        assert_eq!(
            (post.method(), post.body(), values(&post, "content-type")),
            ("POST", Some(body.as_bytes()), vec![kind])
        );
    }
}

#[test]
fn a_body_template_may_have_16_kib() {
    let template = |length: usize| format!("v={}", "x".repeat(length - 2));
    assert!(BodyTemplate::parse(&template(16 * 1024)).is_ok());
    assert_fails(BodyTemplate::parse(&template(16 * 1024 + 1)), "invalid", "16 KiB");
}

#[test]
fn the_backend_is_told_the_task_by_the_url_or_the_body() {
    for (path, body, is_told) in [
        ("/{task_id}", "v={id}", true),
        ("", "t={task_id}", true),
        ("", r#"["{task_id}"]"#, true),
        ("", "v={id}", false),
    ] {
        let source = HttpSource::new(format!("{URL}{path}")).body(body);
        assert_eq!(writer(&source).tells(Placeholder::TaskId), is_told);
    }
}

#[test]
fn a_login_in_the_url_becomes_a_header() {
    for (login, header) in [("", vec![]), ("a:b@", vec!["Basic YTpi"]), ("a@", vec!["Basic YTo="])] {
        let request = write(HttpSource::new(format!("https://{login}api.example/t")), &[]).unwrap();
        assert_eq!((request.url(), values(&request, "authorization")), (URL, header));
    }
}

#[test]
fn later_headers_replace_earlier_ones_unless_they_would_break_the_exchange() {
    let source = HttpSource::new(URL).header("X-Key", "fixed").header("Accept", "text/plain");
    let request =
        write(source, &[("x-key", " a\tb "), ("Range", "bytes=0-1"), ("Accept-Encoding", "gzip")]).unwrap();
    let sent = ["x-key", "accept", "range", "accept-encoding"].map(|name| values(&request, name));
    assert_eq!(sent, [vec!["a\tb"], vec!["text/plain"], vec![], vec![]]);
}

#[test]
fn a_malformed_header_or_too_many_are_invalid() {
    let with = |headers: &[(&str, &str)]| write(HttpSource::new(URL), headers);
    assert_fails(with(&[("", "SECRET")]), "invalid", "name");
    assert_fails(with(&[("Bearer SECRET", "")]), "invalid", "name");
    assert_fails(with(&[("X-Key", "a\r\nSECRET")]), "invalid", "line break");
    assert!(with(&[("X-Key", "a"); 1000]).is_ok());
    assert_fails(with(&[("X-Key", "a"); 1001]), "invalid", "too many");
}
