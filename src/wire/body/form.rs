//! A body template that reads `name=value&…`.
//!
//! Its own text means what it would to `curl -d`: `+` is a space, and `%2F` is a slash.

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use super::invalid::invalid;
use crate::{
    values::error::Error,
    wire::subject::{Placeholder, Subject, percent_encode_id, split_at_placeholders},
};

/// What a form cannot carry as it is. Anything that is not ASCII is encoded too.
const UNSAFE: &AsciiSet =
    &CONTROLS.add(b' ').add(b'"').add(b'%').add(b'<').add(b'>').add(b'[').add(b']').add(b'{').add(b'}');

pub(super) struct FormTemplate {
    fields: Vec<Field>,
}

/// A whole `name=value`, as it was typed.
struct Field {
    /// Literal text, each piece followed by a placeholder.
    pieces: Vec<(String, Placeholder)>,
    tail: String,
}

/// No JSON begins so, whether it is sound or mistyped.
pub(super) fn begins_with_a_field(text: &str) -> bool {
    let in_name = |c: char| c.is_ascii_alphanumeric() || !c.is_ascii() || "_-.[]%+~$:@/".contains(c);
    text.trim_start()
        .split_once('=')
        .is_some_and(|(name, _)| !name.is_empty() && !name.starts_with('[') && name.chars().all(in_name))
}

impl FormTemplate {
    pub fn parse(template: &str) -> Result<Self, Error> {
        let mut fields = Vec::new();
        for text in template.split('&').map(str::trim).filter(|text| !text.is_empty()) {
            let fault = if !begins_with_a_field(text) {
                "does not read `name=value`: write an `&` inside a value as %26"
            } else if text.contains(['\r', '\n']) {
                "holds a line break: join fields with `&`"
            } else {
                fields.push(Field::new(text));
                continue;
            };
            return Err(invalid(&format!("is a form whose field {} {fault}", fields.len() + 1)));
        }
        Ok(Self { fields })
    }

    pub fn has(&self, placeholder: Placeholder) -> bool {
        self.fields.iter().flat_map(|field| &field.pieces).any(|(_, own)| *own == placeholder)
    }

    /// A field whose placeholder has no value is left out.
    pub fn fill(&self, subject: Subject) -> String {
        self.fields.iter().filter_map(|field| field.fill(subject)).collect::<Vec<_>>().join("&")
    }
}

impl Field {
    /// A value that has quotes or brackets of its own is JSON, GraphQL or the like. Percent-encoding would not keep
    /// an id inside one string of that, so such a value is sent as it was typed.
    fn new(text: &str) -> Self {
        let (pieces, tail) = split_at_placeholders(text);
        let has_syntax = |text: &str| percent_decode_str(text).any(|byte| b"\"'{}<>".contains(&byte));
        if has_syntax(&tail) || pieces.iter().any(|(text, _)| has_syntax(text)) {
            return Self { pieces: Vec::new(), tail: text.to_owned() };
        }
        Self { pieces, tail }
    }

    fn fill(&self, subject: Subject) -> Option<String> {
        let mut field = String::new();
        for (text, placeholder) in &self.pieces {
            push_literal(&mut field, text);
            field.extend(percent_encode_id(subject.value(*placeholder)?));
        }
        push_literal(&mut field, &self.tail);
        Some(field)
    }
}

/// Encodes what needs it, and keeps the escapes that are there already.
fn push_literal(field: &mut String, text: &str) {
    for (index, part) in text.split('%').enumerate() {
        if index > 0 {
            let is_escape = part.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
            field.push_str(if is_escape { "%" } else { "%25" });
        }
        field.extend(utf8_percent_encode(part, UNSAFE));
    }
}
