//! Finding a header, and which of an app's headers may be sent.
//!
//! The `http` crate could check names and values, but it would take the lean library past its size budget.

use crate::values::error::{Error, ErrorKind};

const MAX_HEADERS: usize = 1000;

/// These say where a request ends and what becomes of its connection, which only the client that sends it knows.
/// With a wrong one the backend waits for a body that never comes, or reads the body as a second request.
const FRAMING: [&str; 10] = [
    "connection",
    "content-encoding",
    "content-length",
    "expect",
    "keep-alive",
    "proxy-connection",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
];

/// These ask for part of a reply or for none, and the broker has no copy to complete it from.
const CONDITIONS: [&str; 6] =
    ["if-match", "if-modified-since", "if-none-match", "if-range", "if-unmodified-since", "range"];

/// A client asks for the encodings that it can unpack. OkHttp unpacks nothing if this header is set for it.
const ENCODINGS: [&str; 1] = ["accept-encoding"];

/// Whether a header of this name is dropped from every request.
pub fn is_never_sent(name: &str) -> bool {
    FRAMING.iter().chain(&CONDITIONS).chain(&ENCODINGS).any(|listed| listed.eq_ignore_ascii_case(name))
}

/// Whether this may be a header's name.
pub fn is_header_name(name: &str) -> bool {
    !name.is_empty()
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"!#$%&'*+-.^_`|~".contains(&byte))
}

/// The values of the headers that have this name, in any case, without the space around them.
pub fn header_values<'a>(
    headers: impl Iterator<Item = (&'a str, &'a str)>,
    name: &str,
) -> impl Iterator<Item = &'a str> {
    headers.filter(move |(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
}

/// A malformed name may be a value in the wrong place, so it is not quoted either.
pub(super) fn check(headers: &[(String, String)]) -> Result<(), Error> {
    let invalid = |fault: &str| Err(ErrorKind::Invalid.because(fault.to_owned()));
    if headers.len() > MAX_HEADERS {
        return invalid("there are too many request headers");
    }
    for (name, value) in headers {
        if !is_header_name(name) {
            return invalid("a request header's name is empty, or holds a space, a colon or the like");
        }
        if value.trim().bytes().any(|byte| byte.is_ascii_control() && byte != b'\t') {
            let name = name.to_ascii_lowercase();
            return invalid(&format!("the header `{name}` has a line break or a control character"));
        }
    }
    Ok(())
}
