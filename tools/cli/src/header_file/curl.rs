//! The headers and cookies of a curl command, such as a browser's "Copy as cURL".

use anyhow::Result;
use base64::{Engine, engine::general_purpose::STANDARD};

use super::{
    Header, bad_line,
    shell::{self, Word},
};

/// The options that give a header, each with its letter.
const HEADER_OPTIONS: [(char, &str); 5] =
    [('H', "header"), ('b', "cookie"), ('A', "user-agent"), ('e', "referer"), ('u', "user")];
/// The other letters that take a value. That value must not be read as an option, whatever it holds.
const LETTERS_WITH_VALUES: &str = "cCdDEFKmoPQrtTUwxXyYz";
/// The same for long options, by how their names begin.
const NAMES_WITH_VALUES: [&str; 7] =
    ["data", "form", "json", "oauth2-bearer", "proxy-header", "url", "request"];

/// Whether the text is a curl command, or some of its options.
pub fn is_command(text: &str) -> bool {
    let lines = text.lines().filter(|line| !line.trim_start().starts_with('#'));
    let first = lines.flat_map(str::split_whitespace).find(|word| !["$", "%", ">"].contains(word));
    first.is_some_and(|word| {
        is_curl(word) || word.starts_with("-H") || ["--header", "-b", "--cookie"].contains(&word)
    })
}

fn is_curl(word: &str) -> bool {
    ["curl", "curl.exe"].contains(&word.rsplit(['/', '\\']).next().unwrap_or_default())
}

pub fn headers(text: &str) -> Result<Vec<Header>> {
    let (mut headers, mut has_begun, mut has_ended) = (Vec::new(), false, false);
    let mut words = shell::words(text)?.into_iter();
    while let Some(word) = words.next() {
        if is_curl(&word.text) && !word.text.contains("://") && std::mem::replace(&mut has_begun, true) {
            // Each request may have gone to another host, with other credentials.
            return Err(bad_line(word.line, "begins a second request: keep one"));
        }
        // What follows a pipe is another program's options.
        has_ended |= word.ends_command;
        let Some((name, attached)) = option_with_value(&word.text).filter(|_| !has_ended) else { continue };
        let value = match attached {
            "" => {
                words.next().ok_or_else(|| bad_line(word.line, "ends with an option that lacks its value"))?
            }
            text => Word { text: text.to_owned(), ..word },
        };
        headers.extend(header(name, &value)?);
    }
    Ok(headers)
}

/// The long name of an option that takes a value, and the value if it is in the same word, as in `-sHName:value`.
fn option_with_value(word: &str) -> Option<(&str, &str)> {
    if let Some(option) = word.strip_prefix("--") {
        let (name, attached) = option.split_once('=').unwrap_or((option, ""));
        let takes_value = HEADER_OPTIONS.iter().any(|(_, long)| *long == name)
            || NAMES_WITH_VALUES.iter().any(|start| name.starts_with(start));
        return takes_value.then_some((name, attached));
    }
    let letters = word.strip_prefix('-')?;
    letters.char_indices().find_map(|(at, letter)| {
        let long = HEADER_OPTIONS.iter().find(|(short, _)| *short == letter).map(|(_, long)| *long);
        let name = long.or(LETTERS_WITH_VALUES.contains(letter).then_some(""))?;
        Some((name, &letters[at + 1..]))
    })
}

/// The header that an option gives, if any.
fn header(option: &str, Word { line, text, .. }: &Word) -> Result<Option<Header>> {
    let named = |name, value: &str| Header::new(*line, name, value).map(Some);
    let names_a_file =
        || Err(bad_line(*line, "names another file, which is not opened: paste what it holds"));
    match option {
        "header" if text.starts_with('@') => names_a_file(),
        // curl writes an empty header as `Name;`, and takes `Name:` as an order to send none.
        "header" if !text.contains(':') && text.ends_with(';') => named(text.trim_end_matches(';'), ""),
        "header" => Header::parse(*line, text).map(|header| (!header.value.is_empty()).then_some(header)),
        "cookie" if text.is_empty() => Ok(None),
        "cookie" if !text.contains('=') => names_a_file(),
        "cookie" => named("Cookie", text),
        "user-agent" => named("User-Agent", text),
        "referer" => named("Referer", text),
        "user" => named("Authorization", &format!("Basic {}", STANDARD.encode(text))),
        "oauth2-bearer" => named("Authorization", &format!("Bearer {text}")),
        _ => Ok(None),
    }
}
