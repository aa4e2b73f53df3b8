//! Headers as a list: one on each line, in a raw request, in `curl -v`'s output, or in JSON.

use anyhow::Result;
use serde_json::Value;

use super::{Header, bad_line};
use crate::output;

/// A line's number, and its text with no space around it.
type Line<'a> = (usize, &'a str);

pub fn headers(text: &str) -> Result<Vec<Header>> {
    if let Some(pairs) = serde_json::from_str(text).ok().as_ref().and_then(pairs_in_json) {
        let line_of =
            |name| text.lines().position(|line| line.contains(&format!("\"{name}\""))).unwrap_or(0) + 1;
        return pairs.into_iter().map(|(name, value)| Header::new(line_of(name), name, value)).collect();
    }
    let lines: Vec<Line> =
        (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.starts_with('#')).collect();
    let mut lines = without_request(as_sent_by_curl(&lines).unwrap_or(lines))?;
    lines.retain(|(_, line)| !["", "{", "}"].contains(line));
    if names_alternate_with_values(&lines) {
        let pairs = lines.as_chunks().0.iter();
        pairs
            .map(|[(number, name), (_, value)]| Header::new(*number, name.trim_end_matches(':'), value))
            .collect()
    } else {
        lines.into_iter().map(header).collect()
    }
}

/// An object of names and values, or a list of `{"name", "value"}` as Firefox's "Copy All" gives, in any wrapper.
fn pairs_in_json(json: &Value) -> Option<Vec<(&str, &str)>> {
    match json {
        Value::Array(items) => {
            items.iter().map(|item| item["name"].as_str().zip(item["value"].as_str())).collect()
        }
        Value::Object(members) => match Vec::from_iter(members.values())[..] {
            [only] if !only.is_string() => pairs_in_json(only),
            _ => members.iter().map(|(name, value)| Some((name.as_str(), value.as_str()?))).collect(),
        },
        _ => None,
    }
}

/// `curl -v` marks each line that it sent with `>`.
fn as_sent_by_curl<'a>(lines: &[Line<'a>]) -> Option<Vec<Line<'a>>> {
    let sent = lines.iter().filter_map(|(number, line)| Some((*number, line.strip_prefix('>')?.trim())));
    // A `CONNECT` before the request was for a proxy.
    let request: Vec<_> = sent.skip_while(|(_, line)| !is_request_line(line)).collect();
    (!request.is_empty()).then_some(request)
}

fn is_request_line(line: &str) -> bool {
    const METHODS: [&str; 7] = ["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"];
    line.split_once(' ').is_some_and(|(method, target)| METHODS.contains(&method) && !target.starts_with(':'))
}

/// Of a raw request, the lines between the request line and the body. Any other list is kept whole.
fn without_request(lines: Vec<Line>) -> Result<Vec<Line>> {
    let is_blank = |(_, line): &Line| line.is_empty();
    let mut rest = lines.iter().copied().skip_while(is_blank);
    match rest.next() {
        Some((_, line)) if is_request_line(line) => {}
        Some((number, line)) if line.starts_with("HTTP/") => {
            return Err(bad_line(number, "begins a reply: copy the request's headers"));
        }
        _ => return Ok(lines),
    }
    let mut rest = rest.skip_while(is_blank);
    let head = rest.by_ref().take_while(|line| !is_blank(line)).collect();
    if let Some((number, _)) = rest.find(|line| !is_blank(line)) {
        output::note(format_args!(
            "note: the header file's request has a body from line {number}, which is not sent"
        ));
    }
    Ok(head)
}

/// Chrome's Headers pane is copied with each name on one line and its value on the next.
fn names_alternate_with_values(lines: &[Line]) -> bool {
    let is_name = |text: &str| {
        let name = text.trim_matches(':');
        name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
    };
    let is_header = |text: &str| format!("{text} ").split_once(": ").is_some_and(|(name, _)| is_name(name));
    let (pairs, odd) = lines.as_chunks();
    odd.is_empty() && pairs.iter().all(|[(_, name), (_, value)]| is_name(name) && !is_header(value))
}

/// `Name: value`, perhaps in quotes as a whole or in its two parts, as source code has it.
fn header((number, line): Line) -> Result<Header> {
    if line.starts_with("fetch(") || line.starts_with("await fetch(") || line.starts_with("$session") {
        return Err(bad_line(number, "begins a script, which is not read: use \"Copy as cURL\""));
    }
    let Some(quote) = line.chars().next().filter(|first| "'\"`".contains(*first)) else {
        return Header::parse(number, line);
    };
    let unquoted = |text: &str, quote: char| {
        let inside = text.trim().strip_prefix(quote)?.strip_suffix(quote)?;
        Some(inside.replace(&format!("\\{quote}"), &quote.to_string()))
    };
    let line = line.trim_end_matches([',', ';', '\\', '^', ' ', '\t']);
    let header = match line[1..].split_once(&format!("{quote}:")).filter(|(name, _)| !name.contains(": ")) {
        Some((name, value)) => {
            let value = unquoted(value, '"').or_else(|| unquoted(value, '\''));
            value.map(|value| format!("{name}: {value}"))
        }
        None => unquoted(line, quote),
    };
    Header::parse(number, &header.ok_or_else(|| bad_line(number, "has a quote that is not closed"))?)
}
