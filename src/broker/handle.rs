//! The public handle.

use std::{fmt, sync::Arc};

use super::{completion::Completion, shared::Shared};
use crate::{
    cache::{Cache, Input, Reading, Said},
    values::{
        error::{Error, ErrorKind},
        event::ScopeStatus,
        scope::Scope,
        stats::Stats,
        token::{Secret, Token},
    },
};

/// Hands out Fleet Engine tokens. Make one for the app and share it: clones are cheap.
///
/// Dropping the last clone closes it.
#[derive(Clone)]
pub struct Broker(Arc<Owner>);

/// Apart from [`Shared`], which the worker holds too, so that the last handle's drop is noticed.
struct Owner(Arc<Shared>);

impl Drop for Owner {
    fn drop(&mut self) {
        self.0.request(Input::Close);
    }
}

impl Broker {
    pub(super) fn new(shared: Arc<Shared>) -> Self {
        Self(Arc::new(Owner(shared)))
    }

    /// Names whose tokens these are. Without [`Builder::account`](crate::Builder::account), call it at every launch.
    ///
    /// It starts afresh, with no backoff and no old error. The same account again keeps its tokens, and another account
    /// erases the first one's.
    pub fn sign_in(&self, account: &str) -> Result<(), Error> {
        if account.is_empty() {
            return Err(
                ErrorKind::Invalid.because("the account is empty: name the user whose tokens these are")
            );
        }
        self.say_by_hand(Reading::Name(account.into())).wait()
    }

    /// Drops every token at once, and erases the stored ones.
    ///
    /// The completion says whether the erase worked. If it did not, it is retried.
    pub fn sign_out(&self) -> Completion {
        self.say_by_hand(Reading::Nobody)
    }

    /// A token for `scope`, from memory if there is one. Dropping the future does not cancel the fetch.
    ///
    /// The call is made when the future is first polled, and belongs to the account that is signed in then.
    pub async fn token(&self, scope: &Scope) -> Result<Token, Error> {
        match self.cached(scope) {
            Some(token) => Ok(token),
            None => self.shared().token(scope).await,
        }
    }

    /// [`token`](Self::token) for a thread that may block. It is safe on any thread, and ends by the timeout.
    pub fn token_blocking(&self, scope: &Scope) -> Result<Token, Error> {
        self.cached(scope).map_or_else(|| pollster::block_on(self.shared().token(scope)), Ok)
    }

    /// Gets a token ready in the background. A failure is reported as an event.
    pub fn prefetch(&self, scope: &Scope) {
        self.shared().apply(Input::Prefetch(scope.clone()));
    }

    /// Drops a token that Fleet Engine rejected, unless a newer one has replaced it.
    pub fn invalidate_token(&self, token: &str) {
        self.shared().apply(Input::InvalidateToken(Secret::new(token)));
    }

    /// Drops the scope's token, for an app that knows only that Fleet Engine rejected it. A vehicle's scope stands
    /// for its tasks too.
    pub fn invalidate_scope(&self, scope: &Scope) {
        self.shared().apply(Input::InvalidateScope(scope.clone()));
    }

    /// Says that the app is done with `scope`, as when a trip has ended. Its token leaves memory and the store, and
    /// its requests end. A caller that is waiting keeps its call, and a later call starts afresh.
    ///
    /// A vehicle's scope stands for its tasks too. A scope that is unknown, or has a bad id, is ignored.
    pub fn release(&self, scope: &Scope) {
        self.shared().apply(Input::Release(scope.clone()));
    }

    /// Ends any backoff, though not a backend's `Retry-After`. Call it when the network is back or the app
    /// is in the foreground. However often it is called, a scope sends the backend at most a burst of 20 requests, and
    /// one more for each 25 s.
    pub fn retry_now(&self) {
        self.shared().apply(Input::Hint);
    }

    /// Every scope in memory, the most recently used first.
    pub fn status(&self) -> Vec<ScopeStatus> {
        self.shared().look(Cache::status)
    }

    /// Counts of calls and requests since the broker was built, for the app's monitoring.
    pub fn stats(&self) -> Stats {
        self.shared().look(|cache, _| cache.stats())
    }

    /// What the broker has done lately and why, as text for a bug report: its last 256 lines of trace, under its
    /// counts and the state of each scope. It holds scopes' ids, but no token, header, URL, reply or account.
    pub fn report(&self) -> String {
        self.shared().report()
    }

    /// Stops the broker for every clone, and releases the app's callbacks. Stored tokens stay.
    ///
    /// The completion ends once the store has had its last write. It fails with [`Storage`](crate::ErrorKind::Storage)
    /// if that write fails or outlasts the timeout, or if a sign-out's erase is still owed. The broker then goes on
    /// trying that erase in the background.
    pub fn close(&self) -> Completion {
        Completion(self.shared().request(Input::Close))
    }

    /// With an `account` function, no token is served before that has been read.
    #[inline]
    fn cached(&self, scope: &Scope) -> Option<Token> {
        if self.shared().reads_account { None } else { self.shared().hit(scope) }
    }

    fn say_by_hand(&self, reading: Reading) -> Completion {
        Completion(self.shared().request(|ticket| Input::Account(reading, Said::ByHand(ticket))))
    }

    pub(crate) fn shared(&self) -> &Shared {
        &self.0.0
    }
}

impl fmt::Debug for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Broker").finish_non_exhaustive()
    }
}
