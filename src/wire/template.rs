//! The URL template, and which addresses may be reached without TLS.
//!
//! A template may hold an API key, so no error quotes it.

use percent_encoding::percent_decode_str;
use url::{Host, ParseError, Url};

use super::subject::{Placeholder, Subject, percent_encode_id, split_at_placeholders};
use crate::values::error::{Error, ErrorKind};

const MAX_TEMPLATE_BYTES: usize = 8 * 1024;

/// A checked URL template.
pub struct Template {
    origin: Url,
    /// Literal text, each piece followed by a placeholder.
    pieces: Vec<(String, Placeholder)>,
    tail: String,
}

impl Template {
    /// Checks a template. `cleartext_hosts` may be reached over plain HTTP, as loopback always may.
    pub fn parse(template: &str, cleartext_hosts: &[String]) -> Result<Self, Error> {
        if template.len() > MAX_TEMPLATE_BYTES {
            return Err(invalid("is longer than 8 KiB"));
        }
        let template = template.trim();
        if template.contains(|c: char| c.is_control() || matches!(c, ' ' | '\\' | '#')) {
            return Err(invalid("holds a space, a control character, `\\` or `#`: percent-encode it"));
        }
        let (scheme, after) =
            template.split_once("://").ok_or_else(|| invalid("must begin with https://"))?;
        let (authority, rest) = after.split_at(after.find(['/', '?']).unwrap_or(after.len()));
        if authority.contains(['{', '}']) {
            return Err(invalid("has a placeholder in its host: they belong in the path or the query"));
        }
        let origin = Url::parse(&format!("{scheme}://{authority}")).map_err(|cause| match cause {
            // The lean build knows no Unicode host names.
            ParseError::IdnaError => {
                invalid("has a malformed host: write it in ASCII, in its `xn--` form if need be")
            }
            _ => invalid(&format!("is malformed: {cause}")),
        })?;
        check_scheme(&origin, cleartext_hosts)?;

        let (pieces, tail) = split_at_placeholders(rest);
        if pieces.iter().map(|(text, _)| text).chain([&tail]).any(|text| text.contains(['{', '}'])) {
            return Err(invalid(
                "has a placeholder other than {role}, {id} and {task_id}: write any other brace as %7B or %7D",
            ));
        }
        if has_encoded_placeholder(rest) {
            return Err(invalid(
                "has a placeholder whose braces are percent-encoded, as %7B and %7D: build it as a string, \
                 since a type such as Swift's URL encodes them",
            ));
        }
        Ok(Self { origin, pieces, tail })
    }

    /// Whether the template has this placeholder.
    pub fn has(&self, placeholder: Placeholder) -> bool {
        self.pieces.iter().any(|(_, own)| *own == placeholder)
    }

    /// The URL for one request. No id can change its scheme, host or port.
    pub fn fill(&self, subject: Subject) -> Url {
        let mut target = String::new();
        for (text, placeholder) in &self.pieces {
            match subject.value(*placeholder) {
                Some(value) => target.extend([text.as_str()].into_iter().chain(percent_encode_id(value))),
                None => target.push_str(text.strip_suffix('/').unwrap_or(text)),
            }
        }
        target.push_str(&self.tail);
        let (path, query) =
            target.split_once('?').map_or((&*target, None), |(path, query)| (path, Some(query)));
        let mut url = self.origin.clone();
        url.set_path(path);
        url.set_query(query);
        url
    }
}

/// In a query, one counts only where a value begins: GraphQL's `van{id}` is encoded on purpose.
fn has_encoded_placeholder(path_and_query: &str) -> bool {
    let without_placeholders = path_and_query.replace(['{', '}'], "");
    let decoded = percent_decode_str(&without_placeholders).decode_utf8_lossy();
    let (path, query) = decoded.split_once('?').unwrap_or((&decoded, ""));
    Placeholder::ALL.map(Placeholder::as_str).into_iter().any(|name| {
        path.contains(name)
            || query.match_indices(name).any(|(at, _)| query[..at].ends_with(['=', '/', '"', ':']))
    })
}

pub(crate) fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.to_canonical().is_loopback(),
        None => false,
    }
}

/// Whether an address may be reached without TLS, as loopback and the `cleartext_hosts` may.
pub(crate) fn allows_cleartext(url: &Url, cleartext_hosts: &[String]) -> Result<bool, Error> {
    let hosts =
        cleartext_hosts.iter().map(|host| Host::parse(host).or_else(|_| Host::parse(&format!("[{host}]"))));
    let hosts: Vec<_> = hosts.collect::<Result<_, _>>().map_err(|_| {
        ErrorKind::Invalid.because("a cleartext host must be a bare name or address, with no scheme or port")
    })?;
    Ok(is_loopback(url) || url.host().is_some_and(|host| hosts.contains(&host.to_owned())))
}

fn check_scheme(origin: &Url, cleartext_hosts: &[String]) -> Result<(), Error> {
    match (origin.scheme(), allows_cleartext(origin, cleartext_hosts)?) {
        ("https", _) | ("http", true) => Ok(()),
        ("http", false) => {
            Err(invalid("must use https, unless its host is loopback or is listed for cleartext"))
        }
        _ => Err(invalid("must begin with https://")),
    }
}

fn invalid(fault: &str) -> Error {
    ErrorKind::Invalid.because(format!("the URL template {fault}"))
}
