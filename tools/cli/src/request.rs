//! The flags that describe a token request, shared by `get` and `check`.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::ensure;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use fleet_token_broker::{
    Broker, Builder, Error, ErrorKind, HttpSource, Role, Scope,
    internals::{self, Policy, RequestWriter},
};

use crate::{files, header_file, output};

#[derive(clap::Args)]
pub struct RequestArgs {
    /// The backend's URL, with {role}, {id} and {task_id} where it wants them
    #[arg(long, value_name = "TEMPLATE")]
    url: String,
    /// Whom the token is for
    #[arg(long, value_parser = roles())]
    role: Role,
    /// The vehicle, trip or tracking id
    #[arg(long)]
    id: Option<String>,
    /// The task, for a delivery role
    #[arg(long, value_name = "ID")]
    task_id: Option<String>,
    /// A service account that may sign this role's tokens; fleet_reader needs one [repeatable]
    #[arg(long, value_name = "EMAIL")]
    issuer: Vec<String>,
    /// The `aud` that the token must have, if it is not Fleet Engine's
    #[arg(long, value_name = "URL")]
    audience: Option<String>,
    /// A secondary claim, such as tripid, that may be `*` [repeatable]
    #[arg(long, value_name = "CLAIM")]
    allow_wildcard: Vec<String>,
    /// 'Name: value'. For a secret, @FILE reads a list, a raw request or "Copy as cURL", and @- reads standard input [repeatable]
    #[arg(long, value_name = "HEADER")]
    header: Vec<String>,
    /// Send a POST with a JSON body instead of a GET
    #[arg(long)]
    post: bool,
    /// Send a POST with this JSON, or a form such as 'v={id}', whose placeholders are filled in. @FILE reads it from a file
    #[arg(long, value_name = "JSON")]
    body: Option<String>,
    /// A status that means a stale session, as 401 does [repeatable]
    #[arg(long, value_name = "STATUS", value_parser = status, allow_negative_numbers = true)]
    renew_on: Vec<u16>,
    /// Trust this CA, in PEM or DER form, as well as the system's
    #[arg(long, value_name = "PEM_FILE")]
    ca: Option<PathBuf>,
    /// The longest that a call may take [default: 10]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
}

impl RequestArgs {
    pub fn scope(&self) -> Scope {
        let [id, task_id] = [&self.id, &self.task_id].map(|id| id.as_deref().unwrap_or_default());
        Scope::new(self.role, id).with_task(task_id)
    }

    /// The source, without the app's headers.
    pub fn anonymous_source(&self) -> Result<HttpSource, Error> {
        let from_files = self.header.iter().chain(&self.body).filter(|flag| *flag == "@-").count();
        if from_files + usize::from(self.ca.as_ref().is_some_and(|path| path == "-")) > 1 {
            return Err(invalid(
                "standard input can hold the headers, the body or the CA, but only one of them",
            ));
        }
        let mut source = HttpSource::new(&self.url);
        if self.post {
            source = source.post();
        }
        if let Some(body) = &self.body {
            source = source.body(match body.strip_prefix('@') {
                Some(path) => read_body(path.as_ref()).map_err(invalid)?,
                None => body.clone(),
            });
        }
        if let Some(path) = &self.ca {
            source = source.extra_ca(files::read(path, "the CA").map_err(invalid)?);
        }
        Ok(source)
    }

    /// A broker's settings for these flags. The parts are passed in, because standard input can be read only once.
    pub fn builder(&self, source: HttpSource, headers: &[(String, String)]) -> Builder {
        let source = headers.iter().fold(source, |source, (name, value)| source.header(name, value));
        let mut builder = Broker::builder(source).renew_on(self.renew_on.iter().copied());
        if !self.issuer.is_empty() {
            builder = builder.issuers(self.role, &self.issuer);
        }
        builder = self.audience.iter().fold(builder, Builder::audience);
        builder = self.allow_wildcard.iter().fold(builder, Builder::allow_wildcard);
        self.timeout.into_iter().fold(builder, Builder::timeout)
    }

    /// What that broker would admit.
    pub fn policy(&self) -> Policy {
        let usual = Policy::default();
        Policy {
            audience: self.audience.clone().unwrap_or(usual.audience),
            issuers: vec![(self.role, self.issuer.clone())],
            wildcards: self.allow_wildcard.clone(),
            renew_on: self.renew_on.clone(),
            ..usual
        }
    }

    /// The app's headers for `source`. They are checked here and not by clap, whose errors would quote the secret.
    pub fn headers(&self, source: &HttpSource) -> Result<Vec<(String, String)>, Error> {
        let body = RequestWriter::new(internals::settings_of(source).0)?.body_format();
        let mut headers = Vec::new();
        for flag in &self.header {
            if let Some(path) = flag.strip_prefix('@') {
                let text = files::read_text(path.as_ref(), "the headers").map_err(invalid)?;
                headers.extend(header_file::parse(&text, body).map_err(invalid)?);
            } else if let Some((name, value)) = flag.split_once(':') {
                let name = name.trim();
                if internals::is_never_sent(name) {
                    output::note(format_args!(
                        "note: dropped the header {name}, which would break the exchange"
                    ));
                }
                headers.push((name.to_owned(), value.trim().to_owned()));
            } else {
                let message = "--header must be 'Name: value', or @FILE\n";
                clap::Error::raw(clap::error::ErrorKind::InvalidValue, message).exit();
            }
        }
        Ok(headers)
    }
}

fn read_body(path: &Path) -> anyhow::Result<String> {
    let text = files::read_text(path, "the body")?;
    ensure!(!text.contains(char::REPLACEMENT_CHARACTER), "the file with the body {}", files::NOT_UNICODE);
    Ok(text)
}

fn invalid(cause: impl ToString) -> Error {
    Error::new(ErrorKind::Invalid, cause.to_string())
}

fn roles() -> impl TypedValueParser<Value = Role> {
    PossibleValuesParser::new(Role::ALL.iter().map(|role| role.as_str())).try_map(|name| name.parse::<Role>())
}

/// The broker says which numbers are statuses.
fn status(text: &str) -> Result<u16, &'static str> {
    let number: i64 = text.parse().map_err(|_| "expected one HTTP status, such as 403")?;
    Ok(number.try_into().unwrap_or(0))
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    const A_YEAR: f64 = 365.0 * 86_400.0;
    let seconds = text.parse().ok().filter(|seconds| (0.0..=A_YEAR).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number of seconds, such as 10 or 0.5")
}
