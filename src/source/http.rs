//! The source that fetches over HTTP, and its settings.

use std::{fmt, future::Future, sync::Arc};

use super::{
    built_in,
    client::{self, Client},
    fetch::{Fetch, Opened},
    network::{Network, unhonoured},
    thrown::callback_failed,
};
use crate::{
    cache::WaitsFor,
    system::app_runtime::AppRuntime,
    values::error::{CallbackError, Error},
    wire::{
        reply::Reply,
        request::{Headers, HttpRequest, RequestSettings, RequestWriter},
        subject::Placeholder,
    },
};

/// What the report calls the client that the broker brings along.
const BUILT_IN: &str = "the built-in client";

type HeaderCallback = dyn Fn(&mut Fetch) -> Result<Headers, CallbackError> + Send + Sync;

/// Fetches tokens from the app's backend over HTTPS.
///
/// The reply may have any shape: the first JWT in it that passes admission is taken. Redirects are not
/// followed. Mistakes in these settings are reported by [`Builder::build`](crate::Builder::build).
#[derive(Clone)]
#[must_use]
pub struct HttpSource {
    pub(crate) request: RequestSettings,
    pub(crate) network: Network,
    pub(crate) header_callback: Option<Arc<HeaderCallback>>,
    pub(crate) client: Option<Client>,
    /// What the report calls `client`.
    pub(crate) client_name: String,
}

impl HttpSource {
    /// `url` is a template such as `https://api.example.com/token/{role}/{id}`.
    ///
    /// `{role}`, `{id}` and `{task_id}` are percent-encoded. One that has no value is left out, so that
    /// `/token/{role}/{id}` becomes `/token/fleet_reader`. Any may be missing from the template, for a backend that
    /// knows it from the session.
    pub fn new(url: impl Into<String>) -> Self {
        let request = RequestSettings { url: url.into(), ..RequestSettings::default() };
        Self {
            request,
            network: Network::default(),
            header_callback: None,
            client: None,
            client_name: "the app's own client".into(),
        }
    }

    /// Sends a POST with the JSON body `{"role", "id", "task_id"}` instead of a GET.
    pub fn post(mut self) -> Self {
        self.request.post = true;
        self
    }

    /// Sends a POST with this template, of 16 KiB at most: JSON such as `{"data": {"vehicleId": "{id}"}}`, or a form
    /// such as `vehicle_id={id}`.
    ///
    /// In JSON a placeholder counts as a whole string, or with no quotes as a number, so GraphQL keeps its braces.
    /// A member or a field whose placeholder has no value is left out.
    pub fn body(mut self, template: impl Into<String>) -> Self {
        self.request.body = Some(template.into());
        self
    }

    /// Sends this header with every request.
    ///
    /// A header that would break the exchange, such as `Content-Length` or `Range`, is dropped.
    pub fn header(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.request.fixed_headers.push((name.into(), value.into()));
        self
    }

    /// Asks `callback` for headers at each fetch. They replace fixed headers of the same name.
    ///
    /// When the session is stale it is asked with `true`, and should renew the app's session: once for all scopes.
    /// If that fails, it is asked to renew again only after a new refusal. It runs on a background thread inside
    /// a Tokio runtime, and may block.
    pub fn headers<F, Fut>(mut self, callback: F) -> Self
    where
        F: Fn(bool) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<Vec<(String, String)>, CallbackError>> + Send + 'static,
    {
        let runtime = AppRuntime::default();
        self.header_callback = Some(Arc::new(move |fetch| {
            let (_inside, renew) = (runtime.enter()?, fetch.request.renew);
            fetch.wait(async { callback(renew).await })
        }));
        self
    }

    /// [`headers`](Self::headers) for a callback that blocks. It runs outside any runtime, and cannot be cancelled.
    pub fn headers_blocking(
        mut self,
        callback: impl Fn(bool) -> Result<Vec<(String, String)>, CallbackError> + Send + Sync + 'static,
    ) -> Self {
        self.header_callback = Some(Arc::new(move |fetch| callback(fetch.request.renew)));
        self
    }

    /// Hands each request to the app's own client, which brings its certificates, cookies and pins.
    ///
    /// `send` must follow no redirect, use no cache and read no more than [`HttpRequest::read_limit`]. If it asks
    /// for gzip, it unpacks it. It runs like the [`headers`](Self::headers) callback, and its future is dropped to cancel it.
    /// For a fault of the network, return an [`Error`] of kind [`Unavailable`](crate::ErrorKind::Unavailable).
    pub fn client<F, Fut>(mut self, send: F) -> Self
    where
        F: Fn(HttpRequest) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<Reply, CallbackError>> + Send + 'static,
    {
        let runtime = AppRuntime::default();
        self.client = Some(client::of_the_app(move |request, fetch| {
            let _inside = runtime.enter()?;
            fetch.wait(async { send(request).await })
        }));
        self
    }

    /// [`client`](Self::client) for one that blocks. It cannot be cancelled, so give it a timeout of about a minute.
    pub fn client_blocking(
        mut self,
        send: impl Fn(HttpRequest) -> Result<Reply, CallbackError> + Send + Sync + 'static,
    ) -> Self {
        self.client = Some(client::of_the_app(move |request, _| send(request)));
        self
    }

    /// Allows plain HTTP to one more host than loopback, such as an emulator's `10.0.2.2`.
    pub fn allow_cleartext(mut self, host: impl Into<String>) -> Self {
        self.request.cleartext_hosts.push(host.into());
        self
    }

    /// Goes through this HTTP proxy. By default `HTTPS_PROXY` and its kin apply, except to loopback.
    pub fn proxy(mut self, url: impl Into<String>) -> Self {
        self.network.proxy = Some(url.into());
        self
    }

    /// Trusts the certificates in this file, in PEM or DER form, as well as the system's.
    #[cfg(not(feature = "lean"))]
    pub fn extra_ca(mut self, file: impl Into<Vec<u8>>) -> Self {
        self.network.extra_cas.push(built_in::ca_file::with_text_in_utf8(file.into()));
        self
    }

    pub(super) fn open(self) -> Result<Opened, Error> {
        let writer = RequestWriter::new(&self.request)?;
        let (client, client_name) = match (self.client, self.network.own_setting()) {
            (None, _) => (built_in::client(&self.network)?, BUILT_IN.into()),
            (Some(client), None) => (client, self.client_name),
            (Some(_), Some(setting)) => return Err(unhonoured(setting)),
        };
        let callback = self.header_callback;
        Ok(Opened {
            name: self.request.backend_name(),
            client: client_name,
            tells_task: writer.tells(Placeholder::TaskId),
            first_waits_for: if callback.is_some() { WaitsFor::HeaderCallback } else { WaitsFor::Backend },
            fetch: Box::new(move |fetch| {
                let headers = match &callback {
                    Some(ask) => ask(fetch)
                        .map_err(|error| callback_failed("header callback", error))
                        .inspect(|_| fetch.headers_came())?,
                    None => Vec::new(),
                };

                fetch.check_wanted()?;
                let request = writer.write(fetch.request.scope().into(), &headers)?;
                client(request, fetch)
            }),
        })
    }
}

/// A source's settings, for an audit that sends requests of its own.
#[cfg(feature = "internals")]
pub fn settings_of(source: &HttpSource) -> (&RequestSettings, &Network) {
    (&source.request, &source.network)
}

/// Shows `watch` each reply that the built-in client gets, with its request and an error's body too, so that the command
/// line can search them for a cause. Call this after the source's last setting.
#[cfg(all(feature = "internals", not(feature = "lean")))]
pub fn watch_replies(
    source: HttpSource,
    watch: impl Fn(&HttpRequest, &Reply) + Send + Sync + 'static,
) -> HttpSource {
    // Building the broker reports a setting that is not valid.
    let Ok(built_in) = built_in::BuiltIn::new(&source.network) else { return source };
    let send = built_in.thorough().into_client();
    HttpSource {
        client: Some(Arc::new(move |request, fetch| {
            send(request.clone(), fetch).inspect(|reply| watch(&request, reply))
        })),
        client_name: BUILT_IN.into(),
        network: Network::default(),
        ..source
    }
}

impl fmt::Debug for HttpSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HttpSource")
            .field("post", &(self.request.post || self.request.body.is_some()))
            .finish_non_exhaustive()
    }
}
