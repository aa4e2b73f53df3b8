//! Sending the audit's requests, with the client that an app would use.

use std::{cell::RefCell, time::Duration};

use anyhow::Result;
use fleet_token_broker::{
    HttpRequest, Reply, Scope,
    internals::{self, BuiltIn, Failure, Grant, Jwt, Policy, RequestWriter, Subject, Text},
};
use tokio::runtime::Runtime;

use super::{access_token, limit::Limit, verdict::Verdict};
use crate::request::RequestArgs;

pub struct Prober {
    pub scope: Scope,
    pub policy: Policy,
    pub writer: RequestWriter,
    pub headers: Vec<(String, String)>,
    /// Every reply so far, whole or not.
    pub searched: RefCell<Vec<Searched>>,
    /// All that the proper request says. It holds the user's secrets.
    proper_request: Text,
    client: BuiltIn,
    timeout: Duration,
    runtime: Runtime,
}

/// A whole reply, or why none came.
pub type Probe = Result<Answer, String>;

pub struct Answer {
    pub request: HttpRequest,
    pub reply: Reply,
    /// This machine's clock when the request began, and when the reply came.
    pub wall_ms: (i64, i64),
    /// What a broker would make of it.
    pub grant: Result<Grant, Failure>,
    /// Its Fleet Engine tokens, whether or not they would be admitted. The one that an app would get is first.
    pub tokens: Vec<Jwt>,
}

impl Answer {
    /// The backend's time, in seconds since 1970, if the reply has a `Date`.
    pub fn server_time(&self) -> Option<f64> {
        internals::time_of(&self.reply).server()
    }
}

/// What was found in one reply's body and headers.
pub struct Searched {
    /// The check whose request it answers.
    pub check: &'static str,
    pub status: u16,
    pub limit: Option<Limit>,
    pub holds_private_key: bool,
    /// One of Google's, other than any that the user sends.
    pub holds_access_token: bool,
    /// In the order of [`Answer::tokens`].
    pub tokens: Vec<Jwt>,
    /// Why some of the reply could not be searched.
    pub unread: Option<String>,
}

impl Searched {
    pub fn description(&self) -> String {
        format!("the HTTP {} reply to the `{}` check's request", self.status, self.check)
    }
}

impl Prober {
    pub fn new(request: &RequestArgs) -> Result<Self> {
        let (scope, policy, source) = (request.scope(), request.policy(), request.anonymous_source()?);
        let headers = request.headers(&source)?;
        // A flag that a broker would refuse must not be reported as the backend's fault.
        request.builder(source.clone(), &headers).build()?;
        policy.check_scope(&scope)?;
        let (settings, network) = internals::settings_of(&source);
        let writer = RequestWriter::new(settings)?;
        let proper_request = text_of(&writer.write((&scope).into(), &headers)?);
        Ok(Self {
            client: BuiltIn::new(network)?,
            timeout: request.timeout.unwrap_or(internals::Settings::default().timeout),
            runtime: tokio::runtime::Builder::new_current_thread().enable_all().build()?,
            searched: RefCell::default(),
            proper_request,
            scope,
            policy,
            writer,
            headers,
        })
    }

    /// The request that an app would make.
    pub fn send_proper(&self) -> Probe {
        self.send("token", (&self.scope).into(), &self.headers)
    }

    /// Makes one request on behalf of `check`, and searches whatever comes of its reply.
    pub fn send(&self, check: &'static str, subject: Subject, headers: &[(String, String)]) -> Probe {
        let request = self.writer.write_for_any_id(subject, headers).map_err(|error| error.to_string())?;
        let started = internals::read_clocks().wall_ms;
        let exchange = self.runtime.block_on(self.client.send_for_audit(&request, self.timeout));
        let (reply, fault) = exchange.map_err(|error| error.to_string())?;
        let wall_ms = (started, internals::read_clocks().wall_ms);
        let grant = internals::read_reply(&reply, &self.scope, &self.policy, started);

        let texts = [Text::decode(reply.body()), internals::header_text(&reply)];
        let found: Vec<_> = texts.iter().flat_map(Text::tokens).collect();
        let header_bytes: usize = reply.headers().map(|(_, value)| value.len() + 1).sum();
        let is_too_large = reply.body().len().max(header_bytes) > internals::MAX_REPLY_BYTES
            || found.iter().any(Result::is_err);
        let unread = match fault.or_else(|| internals::unreadable(&reply)) {
            _ if is_too_large => Some("the reply or its token is too large for the broker".to_owned()),
            fault => fault.map(|error| error.to_string()),
        };
        let mut tokens: Vec<_> =
            found.into_iter().flatten().filter(|jwt| self.policy.recognises(jwt)).collect();
        tokens.sort_by_key(|jwt| !grant.as_ref().is_ok_and(|grant| grant.token == jwt.text));

        let mut access_tokens = texts.iter().flat_map(|text| access_token::all_in(text.expose()));
        self.searched.borrow_mut().push(Searched {
            check,
            status: reply.status(),
            limit: Limit::of(&reply),
            holds_access_token: access_tokens.any(|token| !self.proper_request.expose().contains(token)),
            holds_private_key: texts.iter().any(Text::holds_private_key),
            tokens: tokens.clone(),
            unread: unread.clone(),
        });
        unread.map_or(Ok(Answer { request, reply, wall_ms, grant, tokens }), Err)
    }

    /// A backend that takes the id from the session answers any id with the user's own token. `own` is the answer to
    /// the proper request.
    pub fn is_users_own(&self, jwt: &Jwt, own: &Probe) -> bool {
        let id = internals::id_claim(self.scope.role())
            .and_then(|claim| jwt.claim("authorization")?.get(claim)?.as_str());
        self.admits(jwt)
            || (id.is_some_and(|id| id.trim() != "*") && matches_token_of(own, jwt, &["authorization"]))
    }

    pub fn admits(&self, jwt: &Jwt) -> bool {
        self.policy.admit(jwt, &self.scope).is_ok()
    }
}

fn text_of(request: &HttpRequest) -> Text {
    let headers = request.headers().map(|(_, value)| value.as_bytes());
    let parts: Vec<_> = headers.chain([request.url().as_bytes()]).chain(request.body()).collect();
    Text::decode(&parts.join(&b'\n'))
}

/// Whether `jwt` has the same values of these claims as the token that `probe` got.
pub fn matches_token_of(probe: &Probe, jwt: &Jwt, claims: &[&str]) -> bool {
    let mut given = probe.iter().flat_map(|answer| answer.tokens.first());
    given.any(|given| claims.iter().all(|claim| given.claim(claim) == jwt.claim(claim)))
}

pub fn gave_token(probe: &Probe) -> bool {
    probe.as_ref().is_ok_and(|answer| !answer.tokens.is_empty())
}

/// Runs a check that needs the token of `probe`.
pub fn with_token(probe: &Probe, check: impl FnOnce(&Answer, &Jwt) -> Verdict) -> Verdict {
    match probe.as_ref().ok().and_then(|answer| Some((answer, answer.tokens.first()?))) {
        Some((answer, jwt)) => check(answer, jwt),
        None => Verdict::Skip("no token came".into()),
    }
}
