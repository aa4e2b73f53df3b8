//! `--header @FILE`: headers as people paste them from a browser, a proxy or a shell.
//!
//! The file is only read. Nothing in it is run, no file that it names is opened, and its URL is never asked. It holds
//! secrets, so a message names a line by its number and never quotes it.

mod curl;
mod list;
mod shell;

use std::collections::BTreeSet;

use anyhow::{Error, Result, anyhow, ensure};
use fleet_token_broker::internals::{BodyFormat, is_header_name, is_never_sent};

use crate::{files, output};

/// These belong to a captured exchange too, though an app may set them on purpose.
const CAPTURED: [&str; 6] =
    ["alt-used", "content-digest", "content-md5", "host", "http2-settings", "proxy-authorization"];
/// HTTP/2's form of the request line.
const PSEUDO_HEADERS: [&str; 5] = [":authority", ":method", ":path", ":protocol", ":scheme"];

struct Header {
    /// Counted from 1.
    line: usize,
    name: String,
    value: String,
}

impl Header {
    fn new(line: usize, name: &str, value: &str) -> Result<Self> {
        let (name, value) = (name.trim(), value.trim());
        let fault = if name.starts_with("http") && value.starts_with("//") {
            "is a URL, which belongs in --url"
        } else if !is_header_name(name) && !PSEUDO_HEADERS.contains(&name) {
            "does not read 'Name: value'"
        } else if value.contains('…') {
            "was cut short with … when it was copied: copy the raw headers"
        } else if value.contains(char::REPLACEMENT_CHARACTER) {
            files::NOT_UNICODE
        } else if value.contains(|c: char| c.is_ascii_control() && c != '\t') {
            "holds a line break or a control character"
        } else {
            return Ok(Self { line, name: name.to_owned(), value: value.to_owned() });
        };
        Err(bad_line(line, fault))
    }

    /// From `Name: value`. A pseudo-header's name begins with a colon of its own.
    fn parse(line: usize, text: &str) -> Result<Self> {
        match text.match_indices(':').find(|(at, _)| *at > 0) {
            Some((at, _)) => Self::new(line, &text[..at], &text[at + 1..]),
            None => Err(bad_line(line, "does not read 'Name: value'")),
        }
    }

    /// Whether it describes the exchange that it was copied from, and would be untrue of ours.
    fn is_of_the_capture(&self, body: Option<BodyFormat>) -> bool {
        let name = self.name.to_ascii_lowercase();
        if name == "content-type" {
            let value = self.value.to_ascii_lowercase();
            let is_form = value.starts_with(BodyFormat::Form.content_type());
            return body.is_some_and(|body| {
                value.starts_with("multipart/") || is_form != (body == BodyFormat::Form)
            });
        }
        is_never_sent(&name) || CAPTURED.contains(&name.as_str()) || name.starts_with(':')
    }
}

fn bad_line(line: usize, fault: &str) -> Error {
    anyhow!("line {line} of the header file {fault}")
}

/// The headers to send with a request whose body has this format.
pub fn parse(text: &str, body: Option<BodyFormat>) -> Result<Vec<(String, String)>> {
    let text = undo_editors(text);
    let headers = if curl::is_command(&text) { curl::headers(&text)? } else { list::headers(&text)? };
    ensure!(!headers.is_empty(), "the header file holds no header: put one 'Name: value' on each line");

    let (dropped, kept): (Vec<_>, Vec<_>) =
        headers.into_iter().partition(|header| header.is_of_the_capture(body));
    if !dropped.is_empty() {
        let names: BTreeSet<_> = dropped.iter().map(|header| header.name.to_ascii_lowercase()).collect();
        let names = Vec::from_iter(names).join(", ");
        output::note(format_args!(
            "note: dropped these headers, which belong to the captured exchange: {names}"
        ));
    }
    for header in kept.iter().filter(|header| shell::has_expansion(&header.value)) {
        output::warning(bad_line(
            header.line,
            "seems to hold a variable or a command, which is sent as it is typed",
        ));
    }
    Ok(join_cookies(kept))
}

/// Gives every line the same ending, and undoes what word processors, chat and e-mail do to quotes and spaces.
fn undo_editors(text: &str) -> String {
    let plain = |c| match c {
        '\r' => Some('\n'),
        '‘' | '’' => Some('\''),
        '“' | '”' => Some('"'),
        '\u{a0}' | '\u{202f}' => Some(' '),
        '\u{200b}' | '\u{feff}' => None,
        other => Some(other),
    };
    // Text that had CRLF already may have gained a second CR when Windows saved it.
    let text: String = text.replace("\r\r\n", "\n").replace("\r\n", "\n").chars().filter_map(plain).collect();
    // A Markdown fence leaves an empty line, so that the others keep their numbers.
    text.lines().map(|line| if line.starts_with("```") { "" } else { line }).collect::<Vec<_>>().join("\n")
}

/// HTTP/2 gives each cookie a header of its own, and HTTP/1.1 allows one in all.
fn join_cookies(headers: Vec<Header>) -> Vec<(String, String)> {
    let (cookies, mut others): (Vec<_>, Vec<_>) = headers
        .into_iter()
        .map(|header| (header.name, header.value))
        .partition(|(name, _)| name.eq_ignore_ascii_case("cookie"));
    others.extend(cookies.into_iter().reduce(|(name, all), (_, next)| (name, format!("{all}; {next}"))));
    others
}
