//! Why a reply gave no token, in words for the app's developer.
//!
//! A reply is searched for the marks of well-known servers, and is never quoted. Where several causes are likely, a
//! message offers them all, the likeliest first.

mod status;
mod success;

pub(super) use status::{refused_credentials, status_error};
pub use success::unreadable;
pub(super) use success::{expired, oauth_token, web_page, without_a_jwt};

use super::{
    body::BodyFormat,
    reply::{ERROR_PAGE_BYTES, Reply},
    scan::Text,
    subject::Placeholder,
};
use crate::error::{Error, ErrorKind};

/// What is known of the request that a reply answers. Nothing is, if the app's own source made the request.
#[derive(Clone, Copy)]
pub(crate) struct RequestShape {
    pub is_https: bool,
    /// Absent for a GET.
    pub body: Option<BodyFormat>,
    pub unfilled: Option<Unfilled>,
}

/// A placeholder that the body template sends as it was typed.
#[derive(Clone, Copy)]
pub(crate) struct Unfilled {
    pub placeholder: Placeholder,
    /// If so the backend did get the value, and the braces may be meant, as GraphQL's are.
    pub is_filled_elsewhere: bool,
}

impl Unfilled {
    fn cause(self) -> String {
        format!(
            "the body template has {} inside a longer string, where it is sent as typed: make it a value of its own",
            self.placeholder.as_str()
        )
    }
}

/// A reply's marks: its headers, and the start of its body.
struct Evidence<'a> {
    reply: &'a Reply,
    /// In lower case.
    text: String,
    is_page: bool,
}

impl<'a> Evidence<'a> {
    fn of(reply: &'a Reply) -> Self {
        let start = opening(reply);
        // PHP and Express call everything HTML, so the header alone does not make JSON a web page.
        let labelled = header_has(reply, "content-type", "html");
        let text = start.expose().trim_start().to_ascii_lowercase();
        let is_bare_refusal = text.is_empty() && !reply.is_success();
        let is_page = start.is_web_page() || (labelled && !text.starts_with(['{', '[']) && !is_bare_refusal);
        Self { reply, text, is_page }
    }

    /// `marks` are in lower case.
    fn says(&self, marks: &[&str]) -> bool {
        marks.iter().any(|mark| self.text.contains(mark))
    }

    fn renew_on_advice(&self) -> String {
        let status = self.reply.status;
        format!("if that is how it answers a stale session, list {status} in renew_on (renewOn, --renew-on)")
    }
}

fn header_has(reply: &Reply, name: &str, mark: &str) -> bool {
    reply.values(name).any(|value| value.to_ascii_lowercase().contains(mark))
}

/// As much of a body as every client reads of an error.
pub(super) fn opening(reply: &Reply) -> Text {
    Text::decode(&reply.body[..reply.body.len().min(ERROR_PAGE_BYTES)])
}

/// An error that says what was seen, and then each cause.
fn with_causes(kind: ErrorKind, seen: &str, causes: &[&str]) -> Error {
    let causes: Vec<_> = causes.iter().copied().filter(|cause| !cause.is_empty()).collect();
    kind.because(if causes.is_empty() {
        seen.to_owned()
    } else {
        format!("{seen}: {}", causes.join("; or "))
    })
}

/// [`with_causes`] for a reply that the request's body may have provoked.
fn with_body_causes(reply: &Reply, kind: ErrorKind, seen: &str, causes: &[&str]) -> Error {
    let Some(unfilled) = reply.request.and_then(|request| request.unfilled) else {
        return with_causes(kind, seen, causes);
    };
    let (cause, mut causes) = (unfilled.cause(), causes.to_vec());
    causes.insert(if unfilled.is_filled_elsewhere { causes.len() } else { 0 }, &cause);
    with_causes(kind, seen, &causes)
}

/// A backend that never got the id may mint a token for the placeholder's own text.
pub(super) fn refused_token(reply: &Reply, refusal: Error) -> Error {
    match reply.request.and_then(|request| request.unfilled) {
        Some(unfilled) if !unfilled.is_filled_elsewhere => {
            refusal.kind().because(format!("{refusal}; note that {}", unfilled.cause()))
        }
        _ => refusal,
    }
}
