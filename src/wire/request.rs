//! Writing the HTTP request for a token, whichever client will carry it.

use std::fmt;

use base64::{Engine, engine::general_purpose::STANDARD};
use percent_encoding::percent_decode_str;
use url::Url;

use super::{
    body::{BodyFormat, BodyTemplate},
    headers,
    reply::READ_LIMIT,
    subject::{Placeholder, Subject},
    template::Template,
};
use crate::values::error::Error;

/// No `*/*`, which makes Rails answer as it would to a browser.
const ACCEPT: &str = "application/json, text/*;q=0.8, application/*;q=0.7";
const USUAL_BODY: &str = r#"{"id":"{id}","role":"{role}","task_id":"{task_id}"}"#;

pub(crate) type Headers = Vec<(String, String)>;

/// What an app has said of its requests, as yet unchecked.
#[derive(Clone, Default)]
pub struct RequestSettings {
    pub(crate) url: String,
    pub(crate) post: bool,
    pub(crate) body: Option<String>,
    pub(crate) fixed_headers: Headers,
    pub(crate) cleartext_hosts: Vec<String>,
}

impl RequestSettings {
    /// What stored tokens are bound to. A body can choose an environment as well as a URL can.
    pub(crate) fn backend_name(&self) -> String {
        match &self.body {
            Some(body) => format!("{}\n{body}", self.url),
            None => self.url.clone(),
        }
    }
}

/// The request for one token, for the app's own client to send as it is.
///
/// Its URL and headers may hold secrets, so it does not print them.
#[derive(Clone)]
pub struct HttpRequest {
    pub(crate) url: Url,
    pub(crate) headers: Headers,
    pub(crate) body: Option<String>,
}

impl HttpRequest {
    /// `GET` or `POST`.
    pub fn method(&self) -> &'static str {
        if self.body.is_some() { "POST" } else { "GET" }
    }

    /// The whole URL, already percent-encoded.
    pub fn url(&self) -> &str {
        self.url.as_str()
    }

    /// Each header's name and value. A name may come more than once.
    pub fn headers(&self) -> impl Iterator<Item = (&str, &str)> {
        self.headers.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// The body of a `POST`.
    pub fn body(&self) -> Option<&[u8]> {
        self.body.as_deref().map(str::as_bytes)
    }

    /// How many bytes of the reply's body to read at most. A body that reaches this is refused as too large.
    pub fn read_limit(&self) -> usize {
        READ_LIMIT
    }

    /// Replaces the headers that have the same names. One that would break the exchange is dropped.
    fn overlay(&mut self, given: &[(String, String)]) {
        let given = || given.iter().filter(|(name, _)| !headers::is_never_sent(name));
        self.headers.retain(|(own, _)| given().all(|(name, _)| !name.eq_ignore_ascii_case(own)));
        self.headers.extend(given().map(|(name, value)| (name.clone(), value.trim().to_owned())));
    }
}

impl fmt::Debug for HttpRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HttpRequest").field("method", &self.method()).finish_non_exhaustive()
    }
}

/// Settings that have been checked.
pub struct RequestWriter {
    url: Template,
    body: Option<BodyTemplate>,
    fixed_headers: Headers,
}

impl RequestWriter {
    /// Checks the settings.
    pub fn new(settings: &RequestSettings) -> Result<Self, Error> {
        let url = Template::parse(&settings.url, &settings.cleartext_hosts)?;
        let body = settings.body.as_deref().or(settings.post.then_some(USUAL_BODY));
        headers::check(&settings.fixed_headers)?;
        Ok(Self {
            url,
            body: body.map(BodyTemplate::parse).transpose()?,
            fixed_headers: settings.fixed_headers.clone(),
        })
    }

    /// Whether the backend learns the value of this placeholder.
    pub fn tells(&self, placeholder: Placeholder) -> bool {
        self.url.has(placeholder) || self.body.as_ref().is_some_and(|body| body.has(placeholder))
    }

    /// How the body is encoded, if there is one.
    pub fn body_format(&self) -> Option<BodyFormat> {
        self.body.as_ref().map(BodyTemplate::format)
    }

    /// `headers` replace the fixed ones of the same names, as those replace the broker's own.
    pub fn write(&self, subject: Subject, headers: &[(String, String)]) -> Result<HttpRequest, Error> {
        self.body.iter().try_for_each(|body| body.check(subject))?;
        self.write_for_any_id(subject, headers)
    }

    /// [`write`](Self::write) for an audit, which asks for `*` even where the body wants a number. It goes as text.
    pub fn write_for_any_id(
        &self,
        subject: Subject,
        headers: &[(String, String)],
    ) -> Result<HttpRequest, Error> {
        headers::check(headers)?;
        let (mut url, body) = (self.url.fill(subject), self.body.as_ref().map(|body| body.fill(subject)));
        let login = take_login(&mut url);
        let own = [
            ("Accept", Some(ACCEPT)),
            ("Cache-Control", Some("no-cache")),
            ("Content-Type", self.body_format().map(BodyFormat::content_type)),
            // A form may be left with no field. hyper then states no length, and some front ends answer 411.
            ("Content-Length", body.as_ref().filter(|body| body.is_empty()).map(|_| "0")),
            ("Authorization", login.as_deref()),
        ];
        let own = own.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?.to_owned())));
        let mut request = HttpRequest { url, headers: own.collect(), body };
        request.overlay(&self.fixed_headers);
        request.overlay(headers);
        Ok(request)
    }
}

/// Turns `user:password@` into the value of a header, since only some clients would.
fn take_login(url: &mut Url) -> Option<String> {
    if url.username().is_empty() && url.password().is_none() {
        return None;
    }
    let login = format!("{}:{}", url.username(), url.password().unwrap_or_default());
    url.set_username("").and(url.set_password(None)).ok()?;
    Some(format!("Basic {}", STANDARD.encode(percent_decode_str(&login).collect::<Vec<_>>())))
}
