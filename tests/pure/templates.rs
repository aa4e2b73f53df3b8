//! URL and body templates. Nothing here connects to anything.

use fleet_token_broker::{
    Scope,
    internals::{BodyTemplate, Template},
};

use crate::tokens::assert_fails;

#[test]
fn ids_are_encoded_and_absent_ones_take_their_slash_with_them() {
    let task = Scope::delivery_driver("v").with_task("t&u=1");
    for (template, scope, url) in [
        ("/token/{role}/{id}", Scope::driver("a/b c?é#%"), "/token/driver/a%2Fb%20c%3F%C3%A9%23%25"),
        ("/token/{role}/{id}", Scope::driver("%2e%2e"), "/token/driver/%252e%252e"),
        ("/token/{role}/{id}", Scope::driver("{role}"), "/token/driver/%7Brole%7D"),
        ("/token/{role}/{id}?k=1", Scope::fleet_reader(), "/token/fleet_reader?k=1"),
        ("/t?v={id}&task={task_id}", task, "/t?v=v&task=t%26u%3D1"),
        ("/t/{id}/{task_id}?task={task_id}", Scope::driver("v"), "/t/v?task="),
        ("?id={id}", Scope::driver("v"), "/?id=v"),
        ("/{id}.evil.example/x", Scope::fleet_reader(), "/.evil.example/x"),
    ] {
        let template = Template::parse(&format!("https://api.example{template}"), &[]).unwrap();
        assert_eq!(template.fill((&scope).into()).as_str(), format!("https://api.example{url}"));
    }
}

#[test]
fn cleartext_is_for_loopback_and_listed_hosts_alone() {
    let listed = ["10.0.2.2", "Dev.Example", "fec0::2"].map(String::from);
    for host in
        ["localhost", "127.0.0.1:8080", "127.8.0.1", "[::1]:80", "10.0.2.2:8080", "dev.example", "[fec0::2]"]
    {
        assert!(Template::parse(&format!("http://{host}/t"), &listed).is_ok(), "{host}");
    }
    for host in [
        "10.0.2.3",
        "api.example",
        "localhost.example",
        "127.0.0.1.example",
        "127.0.0.1@api.example",
        "x.dev.example",
    ] {
        assert_fails(Template::parse(&format!("http://{host}/t?key=SECRET"), &listed), "invalid", "https");
    }
    assert_fails(Template::parse("http://10.0.2.2/t", &[]), "invalid", "cleartext");
    assert_fails(Template::parse("http://10.0.2.2/t", &["10.0.2.2:8080".into()]), "invalid", "port");
}

#[test]
fn a_bad_template_is_explained_and_not_quoted() {
    for (template, says) in [
        ("", "https://"),
        ("api.example/SECRET", "https://"),
        ("ftp://api.example/SECRET", "https://"),
        ("https:///SECRET", "malformed"),
        ("https://api.example:99999/SECRET", "malformed"),
        ("https://{id}.example/SECRET", "host"),
        ("https://api.example/{SECRET}", "placeholder"),
        (r#"https://api.example/t?input={"id":"{id}","key":"SECRET"}"#, "%7B"),
        ("https://api.example/{id", "placeholder"),
        ("https://api.example/id}", "placeholder"),
        ("https://api.example/a SECRET", "space"),
        ("https://api.example/#{id}", "#"),
        (&"SECRET".repeat(2000), "8 KiB"),
    ] {
        assert_fails(Template::parse(template, &[]), "invalid", says);
    }
}

#[test]
fn a_placeholder_whose_braces_were_percent_encoded_is_invalid() {
    let parse = |rest: &str| Template::parse(&format!("https://api.example{rest}"), &[]);
    for rest in [
        "/token/%7Brole%7D/%7Bid%7D?key=SECRET",
        "/token/{role}/van-%7bid%7d",
        "/token?task=%7Btask_id%7D&v={id}",
        "/token?name=vehicles%2F%7Bid%7D",
        "/trpc?input=%7B%22id%22:%22%7Bid%7D%22%7D",
    ] {
        assert_fails(parse(rest), "invalid", "braces are percent-encoded");
    }
    for rest in
        ["/trpc?input=%7B%22id%22:%22{id}%22%7D", "/graphql?query=%7Bjwt,van%7Bid%7D%7D", "/%7Bother%7D"]
    {
        assert!(parse(rest).is_ok(), "{rest}");
    }
}

#[test]
fn a_placeholder_in_a_body_counts_only_as_a_whole_string_value() {
    for (template, id, body) in [
        (r#"{"data": {"vehicleId": "{id}"}}"#, "007", r#"{"data":{"vehicleId":"007"}}"#),
        (r#"{"v":"{id}"}"#, r#"a","admin":"x"#, r#"{"v":"a\",\"admin\":\"x"}"#),
        (r#"{"q":"{ trip {id} }","{id}":"{role}"}"#, "v", r#"{"q":"{ trip {id} }","{id}":"driver"}"#),
        (r#"{"t":"{task_id}","v":["{task_id}","{id}"],"u":"{task_id}"}"#, "v", r#"{"v":["v"]}"#),
        (
            r#"{"z":12345678901234567890123.10,"a":"{id}"}"#,
            "{role}",
            r#"{"z":12345678901234567890123.10,"a":"{role}"}"#,
        ),
    ] {
        assert_eq!(BodyTemplate::parse(template).unwrap().fill((&Scope::driver(id)).into()), body);
    }
}

fn body(template: &str, scope: &Scope) -> String {
    BodyTemplate::parse(template).unwrap().fill(scope.into())
}

#[test]
fn a_form_encodes_each_id_and_leaves_out_a_field_that_has_none() {
    for (template, id, form) in [
        ("vehicle_id={id}", "van", "vehicle_id=van"),
        ("v={id}&r={role}", "a&r=server +%é", "v=a%26r%3Dserver%20%2B%25%C3%A9&r=driver"),
        ("t={task_id}&v[0]={id}&u=tasks/{task_id}", "{role}", "v%5B0%5D=%7Brole%7D"),
        ("t={task_id}", "van", ""),
        ("path=vehicles/{id}/{role}", "a/b", "path=vehicles/a%2Fb/driver"),
        ("\u{feff}a=&b=1&\r\n  v={id}&\r\n", "7", "a=&b=1&v=7"),
    ] {
        assert_eq!(body(template, &Scope::driver(id)), form);
    }
}

#[test]
fn a_forms_own_text_means_what_it_would_to_curl() {
    for (template, form) in [
        ("to=https%3A%2F%2Fx&q=a+b&key=YQ==", "to=https%3A%2F%2Fx&q=a+b&key=YQ=="),
        ("note=é 100%&v={id}", "note=%C3%A9%20100%25&v=41"),
        ("v=%{id}", "v=%2541"),
        // An id could break out of a string in these.
        (r#"data={"v":"{id}"}"#, "data=%7B%22v%22:%22%7Bid%7D%22%7D"),
        ("data=%7B%22v%22:%22{id}%22%7D", "data=%7B%22v%22:%22%7Bid%7D%22%7D"),
        ("query={van{id}}", "query=%7Bvan%7Bid%7D%7D"),
    ] {
        assert_eq!(body(template, &Scope::driver("41")), form);
    }
}

#[test]
fn a_placeholder_with_no_quotes_is_a_number() {
    let task = Scope::delivery_driver("0").with_task("12345678901234567890123");
    for (template, scope, json) in [
        (r#"{"id": {id}}"#, Scope::driver("42"), r#"{"id":42}"#),
        (
            r#"{"n":{id},"s":"{id}","q":"{ {id} }"}"#,
            Scope::driver("42"),
            r#"{"n":42,"s":"42","q":"{ {id} }"}"#,
        ),
        (r#"{"t":{task_id},"all":[{task_id},{id}]}"#, Scope::driver("42"), r#"{"all":[42]}"#),
        ("[{id},{task_id}]", task, "[0,12345678901234567890123]"),
    ] {
        assert_eq!(body(template, &scope), json);
    }
}

#[test]
fn a_bad_body_template_is_explained_and_not_quoted() {
    for (template, says) in [
        (" \r\n", "is empty"),
        (r#"{"key":"SECRET","v":{role}}"#, "needs its quotes"),
        ("{id}", "not JSON"),
        (r#"{"key":"SECRET",{id}:1}"#, "line 1 column 17"),
        (r#"{"key":"SECRET","v":1{id}}"#, "not JSON"),
        (r#"{"key":"SECRET","v":-{id}}"#, "not JSON"),
        (r#"{"key":"SECRET","v":{id}.5}"#, "not JSON"),
        (r#"{"key":"SECRET","v":{id}{id}}"#, "not JSON"),
        (r#"{"key":"SECRET=1&v=2",}"#, "not JSON"),
        (r#"<key v="SECRET"/>"#, "not a form"),
        ("'key=SECRET'", "not a form"),
        ("[key=SECRET]", "not a form"),
        ("key=1&SECRET", "field 2"),
        ("key=SECRET&{role}={id}", "field 2"),
        ("key=SECRET\nv={id}", "line break"),
        (&"[".repeat(1000), "not JSON"),
        (&format!(r#""{}""#, "SECRET".repeat(3000)), "16 KiB"),
    ] {
        assert_fails(BodyTemplate::parse(template), "invalid", says);
    }
}

#[test]
fn a_url_template_may_have_8_kib() {
    let of_length = |length| format!("{:a<length$}", "https://api.example/");
    assert!(Template::parse(&of_length(8 * 1024), &[]).is_ok());
    assert!(Template::parse(&of_length(8 * 1024 + 1), &[]).is_err());
}
