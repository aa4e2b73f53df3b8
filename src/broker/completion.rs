//! The end of work that is already under way.

use std::{
    future::Future,
    pin::Pin,
    task::{Context, Poll},
    time::Duration,
};

use tokio::sync::oneshot;

use crate::{
    cache::Call,
    values::error::{Error, ErrorKind},
};

/// The end of a sign-out or a close. Await it, [`wait`](Self::wait) for it, or drop it: the work goes on.
#[derive(Debug)]
pub struct Completion(pub(super) Answer);

impl Completion {
    /// Blocks until the work ends, at most for the broker's timeout.
    pub fn wait(self) -> Result<(), Error> {
        pollster::block_on(self)
    }
}

impl Future for Completion {
    type Output = Result<(), Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        Pin::new(&mut self.0).poll(context).map_ok(drop)
    }
}

/// What the machine says to a ticket. Only a reading of the account brings a [`Call`].
pub(super) type Outcome = Result<Option<Call>, Error>;

/// The machine's answer to one input, which may have come already.
#[derive(Debug)]
pub(super) struct Answer(pub oneshot::Receiver<Outcome>);

impl Future for Answer {
    type Output = Outcome;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Outcome> {
        // Tokio rations a task's polls until it yields, which a blocking call inside a task never does.
        let unrationed = std::pin::pin!(tokio::task::unconstrained(&mut self.0));
        unrationed.poll(context).map(|answer| answer.unwrap_or_else(|_| Err(lost())))
    }
}

pub(super) fn lost() -> Error {
    let error = ErrorKind::Unavailable.because("the broker lost this call to an internal fault");
    error.with_retry_after(Duration::from_secs(1))
}
