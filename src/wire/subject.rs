//! What a request names, and the placeholders that stand for it in a template.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, PercentEncode, utf8_percent_encode};

use crate::values::scope::Scope;

/// What a request names. Unlike a [`Scope`] it is unchecked, so that an audit can ask for too much.
#[derive(Clone, Copy, Debug)]
pub struct Subject<'a> {
    /// For `{role}`.
    pub role: &'a str,
    /// For `{id}`.
    pub id: Option<&'a str>,
    /// For `{task_id}`.
    pub task_id: Option<&'a str>,
}

impl<'a> From<&'a Scope> for Subject<'a> {
    fn from(scope: &'a Scope) -> Self {
        Self { role: scope.role().as_str(), id: scope.id(), task_id: scope.task_id() }
    }
}

impl<'a> Subject<'a> {
    pub(super) fn value(&self, placeholder: Placeholder) -> Option<&'a str> {
        match placeholder {
            Placeholder::Role => Some(self.role),
            Placeholder::Id => self.id,
            Placeholder::TaskId => self.task_id,
        }
    }
}

/// A place in a template for one part of a [`Subject`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placeholder {
    /// `{role}`
    Role,
    /// `{id}`
    Id,
    /// `{task_id}`
    TaskId,
}

impl Placeholder {
    /// Every placeholder.
    pub const ALL: [Self; 3] = [Self::Id, Self::TaskId, Self::Role];

    /// As it is written in a template, braces included.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Role => "{role}",
            Self::Id => "{id}",
            Self::TaskId => "{task_id}",
        }
    }

    pub(super) fn named(text: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|placeholder| text == placeholder.as_str())
    }

    pub(super) fn at_start_of(text: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|placeholder| text.starts_with(placeholder.as_str()))
    }
}

/// Each placeholder with the text before it, and the text after the last.
pub(super) fn split_at_placeholders(text: &str) -> (Vec<(String, Placeholder)>, String) {
    let (mut pieces, mut start) = (Vec::new(), 0);
    for (brace, _) in text.match_indices('{') {
        if let Some(placeholder) = Placeholder::at_start_of(&text[brace..]) {
            pieces.push((text[start..brace].to_owned(), placeholder));
            start = brace + placeholder.as_str().len();
        }
    }
    (pieces, text[start..].to_owned())
}

/// Leaves nothing in an id that a URL or a form would read as a separator.
pub(super) fn percent_encode_id(id: &str) -> PercentEncode<'_> {
    const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
    utf8_percent_encode(id, RESERVED)
}
