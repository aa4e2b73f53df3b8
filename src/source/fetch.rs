//! One fetch, as its own thread sees it.

use std::{
    future::{Future, poll_fn},
    pin::{Pin, pin},
    task::Poll,
};

use tokio::sync::oneshot;

use crate::{
    cache::WaitsFor,
    rules::outcome::Failure,
    values::{
        error::{CallbackError, Error, ErrorKind},
        scope::Scope,
    },
    wire::reply::Reply,
};

/// What the broker needs a token for.
#[derive(Clone, Debug)]
pub struct Request {
    pub(crate) scope: Scope,
    pub(crate) renew: bool,
}

impl Request {
    /// A request as the broker would make it, for a test of the app's own source.
    pub fn new(scope: Scope, renew: bool) -> Self {
        Self { scope, renew }
    }

    /// The role and ids to ask the backend for.
    pub fn scope(&self) -> &Scope {
        &self.scope
    }

    /// Whether the backend has refused the app's session, so that the app should renew it first.
    pub fn renew(&self) -> bool {
        self.renew
    }
}

pub(crate) struct Fetch<'a> {
    pub request: Request,
    /// Ends when the broker has no more use for the fetch.
    cancelled: oneshot::Receiver<()>,
    broker: &'a dyn FetchOwner,
}

/// What a fetch's thread tells the broker, and asks it.
pub(crate) trait FetchOwner {
    fn headers_came(&self);
    /// It fails if the account cannot be read.
    fn still_wants_request(&self) -> Result<bool, Error>;
}

impl<'a> Fetch<'a> {
    pub fn new(request: Request, cancelled: oneshot::Receiver<()>, broker: &'a dyn FetchOwner) -> Self {
        Self { request, cancelled, broker }
    }

    /// The app's header callback has returned.
    pub fn headers_came(&self) {
        self.broker.headers_came();
    }

    /// Fails if the request must not be sent any more, as after a sign-out.
    pub fn check_wanted(&self) -> Result<(), Error> {
        if self.broker.still_wants_request()? { Ok(()) } else { Err(cancelled()) }
    }

    /// Drops `work` as soon as the fetch is cancelled. The broker ignores the error that follows.
    pub async fn unless_cancelled<T>(&mut self, work: impl Future<Output = T>) -> Result<T, Error> {
        let mut work = pin!(work);
        poll_fn(|context| match Pin::new(&mut self.cancelled).poll(context) {
            Poll::Ready(_) => Poll::Ready(Err(cancelled())),
            Poll::Pending => work.as_mut().poll(context).map(Ok),
        })
        .await
    }

    /// Waits on this thread for one of the app's callbacks.
    pub fn wait<T>(
        &mut self,
        callback: impl Future<Output = Result<T, CallbackError>>,
    ) -> Result<T, CallbackError> {
        pollster::block_on(self.unless_cancelled(callback))?
    }
}

fn cancelled() -> Error {
    ErrorKind::Unavailable.because("the fetch was cancelled")
}

/// A source whose configuration is sound.
pub(crate) struct Opened {
    /// Stored tokens are bound to this.
    pub name: String,
    /// What carries the requests, for the report.
    pub client: String,
    pub tells_task: bool,
    pub first_waits_for: WaitsFor,
    pub fetch: Box<Fetching>,
}

/// Blocks its thread until the fetch ends.
type Fetching = dyn Fn(&mut Fetch) -> Result<Reply, Failure> + Send + Sync;
