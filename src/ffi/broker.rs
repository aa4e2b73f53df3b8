//! The objects that Kotlin and Swift hold.

use std::sync::{Arc, Mutex, PoisonError};

use super::{
    config::CoreConfig,
    handout::CoreHandout,
    values::{self, CoreError, CoreFault, CoreScope, CoreStatus, CoreToken},
};
use crate::{Broker, Completion, Error, ErrorKind, Scope, cache::Input};

#[derive(uniffi::Object)]
pub struct CoreBroker(Broker);

impl CoreBroker {
    fn hit(&self, scope: Result<Scope, Error>) -> CoreToken {
        scope.ok().and_then(|scope| self.0.cached(&scope)).map(Into::into).unwrap_or_default()
    }
}

#[uniffi::export]
impl CoreBroker {
    #[uniffi::constructor]
    fn new(config: CoreConfig) -> Result<Self, CoreError> {
        Ok(Self(config.build()?))
    }

    /// Swift's hot path. Each string has a cost, so the usual scope has a method with just one.
    fn cached(&self, role: u8, id: String) -> CoreToken {
        self.hit(values::role(role).map(|role| Scope::new(role, id)))
    }

    fn cached_with_task(&self, scope: CoreScope) -> CoreToken {
        self.hit(scope.open())
    }

    /// Kotlin's hot path starts here.
    fn handout(&self, scope: CoreScope) -> Option<Arc<CoreHandout>> {
        CoreHandout::new(&self.0, scope.open().ok()?).map(Arc::new)
    }

    /// A call reads this when it is made, and fails with `signed_out` if that account is signed out before it ends.
    fn account_generation(&self) -> u64 {
        self.0.shared().look(|cache, _| cache.account_generation())
    }

    /// The caller then takes the token from [`Self::held`].
    async fn await_token(&self, scope: CoreScope, generation: u64) -> Result<(), CoreError> {
        Ok(self.0.shared().ask(&scope.open()?, generation).await.map(drop)?)
    }

    /// For Kotlin's SDK factories, whose first call would otherwise wait for the coroutines' classes to load.
    fn token_blocking(&self, scope: CoreScope, generation: u64) -> Result<CoreToken, CoreError> {
        Ok(pollster::block_on(self.0.shared().ask(&scope.open()?, generation))?.into())
    }

    /// For a caller that [`Self::await_token`] has answered, once it is back on its own thread.
    fn held(&self, scope: CoreScope, generation: u64) -> Result<CoreToken, CoreError> {
        Ok(self.0.shared().held(&scope.open()?, generation)?.map(Into::into).unwrap_or_default())
    }

    /// For a call that failed before it reached the core. `fault` must be the wrapper's own words, with no id.
    fn report_failure(&self, fault: CoreFault) {
        self.0.shared().apply(Input::CallFailed(Error::from(fault).fit_for_the_trace()));
    }

    fn account(&self) -> Option<String> {
        self.0.shared().look(|cache, _| cache.account().map(str::to_owned))
    }

    /// One value of the login that the broker follows.
    fn follow(&self, account: Option<String>) {
        self.0.shared().apply(Input::Follow(account.unwrap_or_default().into()));
    }

    /// That login has ended, or has thrown something of this class.
    fn follow_ended(&self, class_name: Option<String>) {
        let failure = class_name.map(|class_name| {
            ErrorKind::Invalid
                .because(format!(
                    "the login that the broker follows threw {class_name}, so it is followed no longer"
                ))
                .fit_for_the_trace()
        });
        self.0.shared().apply(Input::FollowEnded(failure));
    }

    fn sign_in(&self, account: String) -> Result<(), CoreError> {
        Ok(self.0.sign_in(&account)?)
    }

    /// Not async, so that it takes effect even if the caller is cancelled before its first poll.
    fn sign_out(&self) -> CoreCompletion {
        CoreCompletion(Mutex::new(Some(self.0.sign_out())))
    }

    fn prefetch(&self, scope: CoreScope) {
        scope.open().iter().for_each(|scope| self.0.prefetch(scope));
    }

    fn invalidate_token(&self, token: String) {
        self.0.invalidate_token(&token);
    }

    fn invalidate_scope(&self, scope: CoreScope) {
        scope.open().iter().for_each(|scope| self.0.invalidate_scope(scope));
    }

    fn retry_now(&self) {
        self.0.retry_now();
    }

    fn status(&self) -> Vec<CoreStatus> {
        self.0.status().into_iter().map(Into::into).collect()
    }

    fn report(&self) -> String {
        self.0.report()
    }

    /// Not `close`, which the generated Kotlin class already has.
    fn shut_down(&self) {
        self.0.close();
    }
}

#[derive(uniffi::Object)]
pub struct CoreCompletion(Mutex<Option<Completion>>);

#[uniffi::export]
impl CoreCompletion {
    async fn outcome(&self) -> Result<(), CoreError> {
        let completion = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        Ok(completion.ok_or(CoreError::Unexpected)?.await?)
    }
}
