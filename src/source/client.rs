//! The seam between a request that the broker has written and whichever client carries it.

use std::sync::Arc;

use super::{fetch::Fetch, thrown::callback_failed};
use crate::{
    rules::outcome::Failure,
    values::error::CallbackError,
    wire::{reply::Reply, request::HttpRequest},
};

/// Blocks the fetch's thread until there is a reply, or the fetch is cancelled.
pub(crate) type Client = Arc<dyn Fn(HttpRequest, &mut Fetch) -> Result<Reply, Failure> + Send + Sync>;

/// A client of the app's.
pub(crate) fn of_the_app(
    send: impl Fn(HttpRequest, &mut Fetch) -> Result<Reply, CallbackError> + Send + Sync + 'static,
) -> Client {
    Arc::new(move |request, fetch| {
        send(request, fetch).map_err(|error| callback_failed("HTTP client", error))
    })
}
