//! A body template in JSON. A placeholder stands for a whole string, or with no quotes for a number.
//!
//! The template's text is kept as it was written, so that no number is rounded and no member moves.

use serde_json::Value;

use super::invalid::invalid;
use crate::{
    values::error::{Error, ErrorKind},
    wire::subject::{Placeholder, Subject},
};

pub(super) struct JsonTemplate {
    /// Without the commas, since which are needed depends on what is dropped.
    pieces: Vec<Piece>,
}

struct Piece {
    /// A member's quoted name and its colon, or nothing.
    name: String,
    content: Content,
}

#[derive(PartialEq)]
enum Content {
    /// A bracket, a brace, a string, a number or a word.
    Literal(String),
    /// `"{id}"`
    Text(Placeholder),
    /// `{id}`
    Number(Placeholder),
}

impl JsonTemplate {
    pub fn parse(template: &str) -> Result<Self, Error> {
        let (mut pieces, mut name, mut rest) = (Vec::new(), String::new(), template);
        // The template with `null` for each number's placeholder, which serde_json can then check. `null` cannot join
        // a neighbour to make another number, and its padding keeps the position of a syntax error true.
        let mut plain_json = template.to_owned();
        while let Some(token) = next_token(&mut rest) {
            if let Some(after_colon) = rest.trim_start().strip_prefix(':') {
                (name, rest) = (format!("{token}:"), after_colon);
                continue;
            }
            let content = match Placeholder::named(token) {
                Some(Placeholder::Role) => return Err(invalid("has a bare {role}, which needs its quotes")),
                // Alone it is no body that a backend would want, so it is left to fail as JSON.
                Some(placeholder) if !pieces.is_empty() => {
                    let end = template.len() - rest.len();
                    plain_json.replace_range(end - token.len()..end, &"null     "[..token.len()]);
                    Content::Number(placeholder)
                }
                _ => serde_json::from_str::<String>(token)
                    .ok()
                    .and_then(|text| Placeholder::named(&text))
                    .map_or_else(|| Content::Literal(token.to_owned()), Content::Text),
            };
            pieces.push(Piece { name: std::mem::take(&mut name), content });
        }
        // A syntax error names a position, and quotes nothing.
        serde_json::from_str::<Value>(&plain_json).map_err(|cause| {
            invalid(&format!("is not JSON ({cause}), and not a form such as `vehicle_id={{id}}`"))
        })?;
        Ok(Self { pieces })
    }

    pub fn has(&self, placeholder: Placeholder) -> bool {
        self.holds(&Content::Text(placeholder)) || self.holds(&Content::Number(placeholder))
    }

    fn holds(&self, content: &Content) -> bool {
        self.pieces.iter().any(|piece| piece.content == *content)
    }

    pub fn check(&self, subject: Subject) -> Result<(), Error> {
        for placeholder in Placeholder::ALL {
            let is_unfit = subject.value(placeholder).is_some_and(|id| !is_whole_number(id));
            if is_unfit && self.holds(&Content::Number(placeholder)) {
                let name = placeholder.as_str();
                return Err(ErrorKind::Invalid.because(format!(
                    "the body template wants {name} as a number, but the id is not a whole number in its shortest \
                     form: to send it as text, write \"{name}\""
                )).fit_for_the_trace());
            }
        }
        Ok(())
    }

    /// A member or an element whose placeholder has no value is left out. An id that is no number is always quoted.
    pub fn fill(&self, subject: Subject) -> String {
        let mut json = String::new();
        for Piece { name, content } in &self.pieces {
            let value = match content {
                Content::Literal(text) => text.clone(),
                Content::Text(placeholder) | Content::Number(placeholder) => {
                    match subject.value(*placeholder) {
                        Some(id) if matches!(content, Content::Number(_)) && is_whole_number(id) => {
                            id.to_owned()
                        }
                        Some(id) => Value::from(id).to_string(),
                        None => continue,
                    }
                }
            };
            let is_first = json.is_empty() || json.ends_with(['{', '[']);
            if !is_first && !value.starts_with(['}', ']']) {
                json.push(',');
            }
            json.extend([name, &value].map(String::as_str));
        }
        if json.is_empty() { "null".to_owned() } else { json }
    }
}

/// `007` would come back as a token for `7`, which is another vehicle.
fn is_whole_number(id: &str) -> bool {
    matches!(id.as_bytes(), [b'0'] | [b'1'..=b'9', ..]) && id.bytes().all(|byte| byte.is_ascii_digit())
}

/// Takes the next token off the text, skipping spaces and commas. A placeholder is one token.
fn next_token<'a>(rest: &mut &'a str) -> Option<&'a str> {
    let text = rest.trim_start_matches([' ', '\t', '\r', '\n', ',']);
    let length = match text.bytes().next()? {
        b'{' => Placeholder::at_start_of(text).map_or(1, |placeholder| placeholder.as_str().len()),
        b'}' | b'[' | b']' => 1,
        b'"' => {
            let mut escaped = false;
            let closes = |byte| {
                let was_escaped = std::mem::replace(&mut escaped, false);
                escaped = byte == b'\\' && !was_escaped;
                byte == b'"' && !was_escaped
            };
            text.bytes().skip(1).position(closes)? + 2
        }
        _ => text.find([' ', '\t', '\r', '\n', ',', '}', ']']).unwrap_or(text.len()),
    };
    let token;
    (token, *rest) = text.split_at(length);
    Some(token)
}
