//! Where tokens come from.

#[cfg_attr(feature = "lean", path = "no_built_in.rs")]
pub(crate) mod built_in;
pub(crate) mod client;
mod fetch;
pub(crate) mod http;
pub(crate) mod network;
pub(crate) mod thrown;

use std::{fmt, future::Future};

pub use fetch::Request;
pub(crate) use fetch::{Fetch, FetchOwner, Opened};
pub use http::HttpSource;
pub(crate) use thrown::{account_failed, callback_failed, store_failed};

use crate::{
    cache::WaitsFor,
    system::app_runtime::AppRuntime,
    values::error::{CallbackError, Error, ErrorKind},
    wire::reply::Reply,
};

/// Where a broker gets its tokens: an [`HttpSource`], or a function of the app's own.
pub struct Source(Result<Opened, Error>);

impl Source {
    /// Fetches with the app's own client.
    ///
    /// `name` stands for the backend, such as its host: tokens that were stored under another name are
    /// not served. `fetch` runs on a background thread inside a Tokio runtime, and may block. Return an
    /// [`Error`] of kind [`Unavailable`](ErrorKind::Unavailable) for a fault that a quick retry may cure.
    pub fn new<F, Fut>(name: impl Into<String>, fetch: F) -> Self
    where
        F: Fn(Request) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<Reply, CallbackError>> + Send + 'static,
    {
        let runtime = AppRuntime::default();
        Self::on_fetch_thread(name.into(), move |job| {
            let (_inside, request) = (runtime.enter()?, job.request.clone());
            job.wait(async { fetch(request).await })
        })
    }

    /// [`new`](Self::new) for a client that blocks. `fetch` runs on a thread of its own, outside any runtime.
    ///
    /// It cannot be cancelled, so give its client a timeout of about a minute.
    pub fn blocking(
        name: impl Into<String>,
        fetch: impl Fn(Request) -> Result<Reply, CallbackError> + Send + Sync + 'static,
    ) -> Self {
        Self::on_fetch_thread(name.into(), move |job| fetch(job.request.clone()))
    }

    pub(crate) fn on_fetch_thread(
        name: String,
        fetch: impl Fn(&mut Fetch) -> Result<Reply, CallbackError> + Send + Sync + 'static,
    ) -> Self {
        if name.is_empty() {
            return Self(Err(ErrorKind::Invalid.because("the source's name is empty: name the backend")));
        }
        let fetch = Box::new(move |job: &mut Fetch| {
            fetch(job).map_err(|error| callback_failed("token source", error))
        });
        Self(Ok(Opened {
            name,
            client: "the app's own source".into(),
            tells_task: true,
            first_waits_for: WaitsFor::TokenSource,
            fetch,
        }))
    }

    pub(crate) fn open(self) -> Result<Opened, Error> {
        self.0
    }
}

impl From<HttpSource> for Source {
    fn from(source: HttpSource) -> Self {
        Self(source.open())
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Source").finish_non_exhaustive()
    }
}
