//! The client that the broker brings along: reqwest over rustls. This is the only place that builds one.

mod addresses;
#[cfg(feature = "internals")]
mod audit;
pub(super) mod ca_file;
mod causes;
mod tls;

use std::{net::SocketAddr, sync::Arc, time::Duration};

use addresses::Resolver;
use reqwest::{Proxy, Response, header::HeaderValue, redirect};
use tls::Trust;
use url::Url;

use super::{
    client::Client,
    network::{Network, proxy_url},
};
use crate::{
    system::app_runtime::{self, no_thread},
    values::error::{Error, ErrorKind},
    wire::{incoming::Incoming, reply::Reply, request::HttpRequest, template::is_loopback},
};

/// What the report calls this build.
pub(crate) const BUILD: &str = "standard";
#[cfg(feature = "ffi")]
pub(crate) const IS_PRESENT: bool = true;

/// How long a route gets to connect, when there is another to try.
const CONNECT_PATIENCE: Duration = Duration::from_secs(4);
/// How long an error's body may hold back its status.
const ERROR_PAGE_PATIENCE: Duration = Duration::from_secs(1);

/// The client for these settings, which are checked with no I/O.
pub(crate) fn client(network: &Network) -> Result<Client, Error> {
    Ok(BuiltIn::new(network)?.into_client())
}

/// Carries requests.
pub struct BuiltIn {
    network: Network,
    trust: Trust,
    /// Whether to read an error's body even where it cannot change the error.
    thorough: bool,
    /// Set only by tests.
    fixed_addresses: Option<Vec<SocketAddr>>,
}

enum Route {
    Direct,
    Proxy(Url),
    /// As `HTTPS_PROXY` and its kin say.
    Environment,
}

impl BuiltIn {
    /// Checks the settings, with no I/O.
    pub fn new(network: &Network) -> Result<Self, Error> {
        network.proxy.as_deref().map(proxy_url).transpose()?;
        let trust = Trust::new(&network.extra_cas, network.judge.clone())?;
        Ok(Self { network: network.clone(), trust, thorough: false, fixed_addresses: None })
    }

    /// For tests: gives every name these addresses, in place of the system's.
    #[cfg(feature = "internals")]
    #[must_use]
    pub fn with_addresses(self, addresses: Vec<SocketAddr>) -> Self {
        Self { fixed_addresses: Some(addresses), ..self }
    }

    #[cfg(feature = "internals")]
    pub(super) fn thorough(self) -> Self {
        Self { thorough: true, ..self }
    }

    pub(super) fn into_client(self) -> Client {
        Arc::new(move |request, fetch| {
            let runtime = app_runtime::current_thread().map_err(no_thread)?;
            let reply = runtime.block_on(fetch.unless_cancelled(self.send(&request)));
            runtime.shutdown_background();
            Ok(reply??)
        })
    }

    /// Makes one request. The caller sets the deadline.
    async fn send(&self, request: &HttpRequest) -> Result<Reply, Error> {
        let mut response = self.begin(request).await?;
        let mut incoming = Incoming::new(head_of(&response), self.thorough);
        if response.status().is_success() {
            let ended = read_body(&mut response, &mut incoming).await;
            return incoming.finish(ended.err().as_ref().map(causes::of));
        }
        // An error's status stands, whether or not its body comes.
        drop(tokio::time::timeout(ERROR_PAGE_PATIENCE, read_body(&mut response, &mut incoming)).await);
        incoming.finish(None)
    }

    /// Sends the request by the first route that connects, and waits for the reply's status and headers.
    async fn begin(&self, request: &HttpRequest) -> Result<Response, Error> {
        let mut routes = self.routes(&request.url)?.into_iter().peekable();
        while let Some(route) = routes.next() {
            let has_another = routes.peek().is_some();
            match prepare(&self.connect(&request.url, &route, has_another)?, request)?.send().await {
                Ok(response) => return Ok(response),
                // The request has not been sent, so it cannot arrive twice.
                Err(error) if has_another && error.is_connect() => {}
                Err(error) => return Err(causes::unanswered(&error, matches!(route, Route::Proxy(_)))),
            }
        }
        Err(ErrorKind::Unavailable
            .because("the system names no HTTP proxy, only SOCKS: fetch through the app's client"))
    }

    fn routes(&self, url: &Url) -> Result<Vec<Route>, Error> {
        let route =
            |proxy: Option<&str>| proxy.map_or(Ok(Route::Direct), |proxy| proxy_url(proxy).map(Route::Proxy));
        match (&self.network.proxy, &self.network.selector) {
            (Some(proxy), _) => Ok(vec![route(Some(proxy))?]),
            (None, Some(select)) => select(&url.origin().ascii_serialization())?
                .iter()
                .map(|proxy| route(proxy.as_deref()))
                .collect(),
            (None, None) => Ok(vec![if is_loopback(url) { Route::Direct } else { Route::Environment }]),
        }
    }

    /// Fetches are most of an hour apart, so a client is made for each: no socket idles between them,
    /// and none outlives a change of network.
    fn connect(&self, url: &Url, route: &Route, has_another: bool) -> Result<reqwest::Client, Error> {
        let not_set_up = |error| causes::of(&error).error("could not set up the HTTP client");
        let peer = if let Route::Proxy(proxy) = route { proxy } else { url };
        let mut builder = reqwest::Client::builder()
            .dns_resolver(Resolver { peer: peer.clone(), fixed: self.fixed_addresses.clone() })
            .tls_backend_preconfigured(self.trust.config(url.scheme() == "https")?)
            .redirect(redirect::Policy::none())
            .pool_max_idle_per_host(0)
            .user_agent(concat!("fleet-token-broker/", env!("CARGO_PKG_VERSION")));
        if has_another {
            builder = builder.connect_timeout(CONNECT_PATIENCE);
        }
        let builder = match route {
            Route::Direct => builder.no_proxy(),
            Route::Proxy(proxy) => builder.proxy(Proxy::all(proxy.clone()).map_err(not_set_up)?),
            Route::Environment => builder,
        };
        builder.build().map_err(not_set_up)
    }
}

fn prepare(client: &reqwest::Client, request: &HttpRequest) -> Result<reqwest::RequestBuilder, Error> {
    let mut builder = match &request.body {
        Some(body) => client.post(request.url.clone()).body(body.clone()),
        None => client.get(request.url.clone()),
    };
    for (name, value) in request.headers() {
        let mut value = HeaderValue::from_bytes(value.as_bytes())
            .map_err(|_| ErrorKind::Invalid.because("the HTTP client refuses a header's value"))?;
        value.set_sensitive(true);
        builder = builder.header(name, value);
    }
    Ok(builder)
}

fn head_of(response: &Response) -> Reply {
    let mut head = Reply::new(response.status().as_u16(), Vec::new());
    for (name, value) in response.headers() {
        head = head.header(name.as_str(), String::from_utf8_lossy(value.as_bytes()));
    }
    head
}

/// reqwest unpacks gzip a few kilobytes at a time, so no more is unpacked than `incoming` wants.
async fn read_body(response: &mut Response, incoming: &mut Incoming) -> reqwest::Result<()> {
    while incoming.wants_more()
        && let Some(chunk) = response.chunk().await?
    {
        incoming.push(&chunk);
    }
    Ok(())
}
