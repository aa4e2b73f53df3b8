//! What must hold of each parser for any bytes at all. The property tests and the fuzzers share these.

use std::time::Duration;

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use fleet_token_broker::{Reply, Scope, internals::*};
use serde_json::Value;

const WALL_MS: i64 = 1_000_000_000_000;
const LONGEST_LIFE: Duration = Duration::from_secs(70 * 60);

/// Read without the broker's own code: the token is a driver's for `van`, and no wider.
fn assert_fit_for_the_van(token: &str) {
    let config = base64::engine::GeneralPurposeConfig::new().with_decode_allow_trailing_bits(true);
    let lenient = config.with_decode_padding_mode(base64::engine::DecodePaddingMode::Indifferent);
    let engine = base64::engine::GeneralPurpose::new(&base64::alphabet::URL_SAFE, lenient);
    let claims: Value =
        serde_json::from_slice(&engine.decode(token.split('.').nth(1).unwrap()).unwrap()).unwrap();
    assert!(
        token.len() <= 16 * 1024
            && token.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.=".contains(&byte))
    );
    assert_eq!(claims["authorization"]["vehicleid"], "van");
    for (name, value) in claims["authorization"].as_object().unwrap() {
        let empty = ["null", "\"\"", "[]", "{}"].contains(&value.to_string().as_str());
        assert!(
            empty || (["vehicleid", "tripid"].contains(&name.as_str()) && value.is_string() && *value != "*")
        );
    }
}

fn judge(reply: &Reply) {
    match read_reply(reply, &Scope::driver("van"), &Policy::default(), WALL_MS) {
        Ok(grant) => {
            assert_fit_for_the_van(grant.token.expose());
            assert!(grant.life.left() <= LONGEST_LIFE);
        }
        Err(failure) => {
            let text = failure.error.to_string();
            assert!(text.len() < 2000 && !text.contains(char::is_control), "{text}");
        }
    }
}

/// The first three lines are `Date`, `Age` and `Retry-After`, and the rest is the body.
pub fn reply(bytes: &[u8]) {
    let mut parts = bytes.splitn(4, |byte| *byte == b'\n');
    let values = [(); 3].map(|()| String::from_utf8_lossy(parts.next().unwrap_or_default()));
    let body = parts.next().unwrap_or_default();
    for status in [200, 400, 403, 503] {
        let headers = ["Date", "Age", "Retry-After"].into_iter().zip(values.clone());
        judge(&headers.fold(Reply::new(status, body), |reply, (name, value)| reply.header(name, value)));
    }
}

/// The bytes are tried as a whole token, and as the claims of one.
pub fn token(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    if let Ok(jwt) = Jwt::parse(&text) {
        assert_eq!(jwt.text.expose(), text);
    }
    let wrapped =
        [&br#"{"alg":"RS256"}"#[..], bytes, &[7; 128]].map(|part| URL_SAFE_NO_PAD.encode(part)).join(".");
    judge(&Reply::token(&wrapped));
    judge(&Reply::token(&wrapped).header("Date", "Sun, 09 Sep 2001 01:46:40 GMT"));
}

/// The bytes are tried as a whole record, and as the JSON under a correct digest.
pub fn record(bytes: &[u8]) {
    let binding = Binding { account: "alice", source: "production" };
    for bytes in [bytes, &seal_record(&String::from_utf8_lossy(bytes))] {
        let Found::Record(record) = decode_record(bytes, binding) else { continue };
        let again = encode_record(&record, binding);
        assert!(
            matches!(decode_record(&again, binding), Found::Record(same) if encode_record(&same, binding) == again)
        );

        let (mut cache, now) = (
            Cache::new(Settings::default()),
            Now { uptime: Uptime::BOOT + Duration::from_secs(301), wall_ms: WALL_MS },
        );
        cache.step(Input::Account(Reading::Name("alice".into()), Said::ByHand(0)), now, 0.5);
        cache.step(Input::Loaded(Ok(Found::Record(record))), now, 0.5);
        assert!(cache.status(now.uptime).len() <= 16);
        for action in cache.step(Input::Ask(1, Scope::driver("van"), cache.call()), now, 0.5) {
            if let Action::Answer(_, Ok(token)) = action {
                assert_fit_for_the_van(token.value());
                assert!(token.expires_in() <= LONGEST_LIFE);
            }
        }
    }
}

/// The first line is the template, and the rest is an id. No id may change where the request goes.
pub fn template(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let (template, id) = text.split_once('\n').unwrap_or((&text, "id"));
    let Ok(template) = Template::parse(template, &[]) else { return };
    let fill = |id| template.fill(Subject { role: "driver", id, task_id: id });
    let (plain, absent, given) = (fill(Some("x")), fill(None), fill(Some(id)));
    let host = plain.host_str().unwrap();
    let loopback = host == "localhost"
        || host
            .trim_matches(['[', ']'])
            .parse::<std::net::IpAddr>()
            .is_ok_and(|ip| ip.to_canonical().is_loopback());
    assert!(plain.scheme() == "https" || loopback);
    for url in [&absent, &given] {
        assert_eq!((url.origin(), url.fragment()), (plain.origin(), None));
        assert!(url.query_pairs().count() <= plain.query_pairs().count());
    }
    assert!(given.path().matches('/').count() <= plain.path().matches('/').count());
}

/// The first line is an id, and the rest is a body template. An id stays one value, and changes nothing else.
pub fn body(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let (id, source) = text.split_once('\n').unwrap_or(("id", &text));
    let Ok(template) = BodyTemplate::parse(source) else { return };
    let source = source.trim_start_matches('\u{feff}');
    match template.format() {
        BodyFormat::Json => json_body(&template, source, id),
        BodyFormat::Form => form_body(&template, source, id),
    }
}

fn subject(id: Option<&str>) -> Subject<'_> {
    Subject { role: "driver", id, task_id: id }
}

fn json_body(template: &BodyTemplate, source: &str, id: &str) {
    fn substitute(value: &mut Value, id: &str) {
        match value {
            Value::String(text) if text == "{role}" => *text = "driver".into(),
            Value::String(text) if text == "{id}" || text == "{task_id}" => *text = id.into(),
            Value::Array(items) => items.iter_mut().for_each(|item| substitute(item, id)),
            Value::Object(members) => members.values_mut().for_each(|member| substitute(member, id)),
            _ => {}
        }
    }
    let is_number =
        id.bytes().all(|byte| byte.is_ascii_digit()) && !id.is_empty() && (id == "0" || !id.starts_with('0'));
    let with_numbers = outside_strings(source, if is_number { id } else { r#""{id}""# });
    assert_eq!(template.check(subject(Some(id))).is_ok(), is_number || with_numbers == source);
    // Past some 300 digits a number is too large for the parser that judges here. No id is that long.
    let Ok(mut expected) = serde_json::from_str::<Value>(&with_numbers) else {
        return assert!(id.len() > 300);
    };
    substitute(&mut expected, id);
    assert_eq!(serde_json::from_str::<Value>(&template.fill(subject(Some(id)))).unwrap(), expected);

    let without_ids: Value = serde_json::from_str(&template.fill(subject(None))).unwrap();
    let mut again = without_ids.clone();
    substitute(&mut again, id);
    assert_eq!(again, without_ids);
}

/// `source` with `value` in place of each id's placeholder that is in no string.
fn outside_strings(source: &str, value: &str) -> String {
    let (mut result, mut in_string) = (String::new(), false);
    for part in source.split_inclusive('"') {
        if in_string {
            result += part;
            let backslashes = part.bytes().rev().skip(1).take_while(|byte| *byte == b'\\').count();
            in_string = backslashes % 2 == 1;
        } else {
            result += &part.replace("{task_id}", "{id}").replace("{id}", value);
            in_string = true;
        }
    }
    result
}

/// The body is read back by the `url` crate, as a backend would read it.
fn form_body(template: &BodyTemplate, source: &str, id: &str) {
    let read = |form: &str| url::form_urlencoded::parse(form.as_bytes()).into_owned().collect::<Vec<_>>();
    let sent = |id| read(&template.fill(subject(id)));
    // What a backend reads for an id that needs no encoding, and is nowhere in the template.
    let marker = "MARKER~";
    let typed = read(&source.split('&').map(str::trim).collect::<Vec<_>>().join("&"));
    if typed.iter().any(|(name, value)| name.contains("MARKER") || value.contains("MARKER")) {
        return;
    }
    let marked = sent(Some(marker));
    assert_eq!(marked.len(), typed.len());
    for ((name, value), (typed_name, typed_value)) in marked.iter().zip(&typed) {
        let unfill = |text: &str| {
            text.replace("{task_id}", marker).replace("{id}", marker).replace("{role}", "driver")
        };
        assert_eq!((name, unfill(value)), (typed_name, unfill(typed_value)));
    }

    let expected: Vec<_> =
        marked.iter().map(|(name, value)| (name.clone(), value.replace(marker, id))).collect();
    assert_eq!(sent(Some(id)), expected);
    assert!(template.fill(subject(Some(id))).bytes().all(|byte| byte.is_ascii_graphic()));
    assert!(sent(None).iter().eq(marked.iter().filter(|(_, value)| !value.contains(marker))));
}
