//! The body template, which is JSON or a form.
//!
//! A template may hold an API key, so no error quotes it.

mod form;
mod invalid;
mod json;

use form::FormTemplate;
use invalid::invalid;
use json::JsonTemplate;

use super::subject::{Placeholder, Subject};
use crate::values::error::Error;

const MAX_TEMPLATE_KIB: usize = 16;

/// A checked body template.
pub struct BodyTemplate(Parsed);

enum Parsed {
    Json(JsonTemplate),
    Form(FormTemplate),
}

/// How a body is encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BodyFormat {
    /// JSON.
    Json,
    /// `name=value&…`, as an HTML form is posted.
    Form,
}

impl BodyFormat {
    /// The value of `Content-Type`.
    pub fn content_type(self) -> &'static str {
        match self {
            Self::Json => "application/json",
            Self::Form => "application/x-www-form-urlencoded",
        }
    }
}

impl BodyTemplate {
    /// Checks a template.
    pub fn parse(template: &str) -> Result<Self, Error> {
        if template.len() > MAX_TEMPLATE_KIB * 1024 {
            return Err(invalid(&format!("is longer than {MAX_TEMPLATE_KIB} KiB")));
        }
        let template = template.trim_start_matches('\u{feff}');
        if template.trim().is_empty() {
            return Err(invalid("is empty, which is not JSON and not a form"));
        }
        Ok(Self(if form::begins_with_a_field(template) {
            Parsed::Form(FormTemplate::parse(template)?)
        } else {
            Parsed::Json(JsonTemplate::parse(template)?)
        }))
    }

    /// How the body is encoded.
    pub fn format(&self) -> BodyFormat {
        match self.0 {
            Parsed::Json(_) => BodyFormat::Json,
            Parsed::Form(_) => BodyFormat::Form,
        }
    }

    /// Whether the template fills this placeholder in somewhere.
    pub fn has(&self, placeholder: Placeholder) -> bool {
        match &self.0 {
            Parsed::Json(json) => json.has(placeholder),
            Parsed::Form(form) => form.has(placeholder),
        }
    }

    /// Fails if the template wants a number where `subject` has an id that is none.
    pub fn check(&self, subject: Subject) -> Result<(), Error> {
        match &self.0 {
            Parsed::Json(json) => json.check(subject),
            Parsed::Form(_) => Ok(()),
        }
    }

    /// The body for one request. Whatever an id holds, it stays one value.
    pub fn fill(&self, subject: Subject) -> String {
        match &self.0 {
            Parsed::Json(json) => json.fill(subject),
            Parsed::Form(form) => form.fill(subject),
        }
    }
}
