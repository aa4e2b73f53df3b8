//! The objects that Kotlin and Swift hold.

use std::sync::{Arc, Mutex, PoisonError};

use url::Url;

use super::{
    config::CoreConfig,
    handout::CoreHandout,
    values::{self, CoreCall, CoreError, CoreFault, CoreScope, CoreStatus, CoreToken},
};
use crate::{
    Broker, Completion, Error, ErrorKind, Scope, Stats,
    cache::{Cache, Call, Input, account_has_gone},
    wire::template::allows_cleartext,
};

/// No method runs the app's code on the calling thread.
///
/// An `account` argument is what the wrapper has read from the app's `account` function, and is empty for nobody. It only
/// says whose call this is: who is signed in is left to the core's own readings.
#[derive(uniffi::Object)]
pub struct CoreBroker {
    broker: Broker,
    cleartext_hosts: Vec<String>,
}

impl CoreBroker {
    fn warn(&self, message: String) {
        self.broker.shared().apply(Input::Warning(ErrorKind::Invalid.because(message).fit_for_the_trace()));
    }
}

#[uniffi::export]
impl CoreBroker {
    #[uniffi::constructor]
    fn new(config: CoreConfig) -> Result<Self, CoreError> {
        Ok(Self { cleartext_hosts: config.cleartext_hosts.clone(), broker: config.build()? })
    }

    /// Swift's hot path. Plain strings cross faster than a [`CoreScope`].
    fn cached_for(&self, account: String, role: u8, id: String, task_id: String) -> CoreToken {
        let scope = values::role(role).map(|role| Scope::new(role, id).with_task(task_id));
        let hit =
            |cache: &Cache, now| cache.hit(&scope.ok().filter(|_| cache.account() == Some(&account))?, now);
        self.broker.shared().look(hit).map(Into::into).unwrap_or_default()
    }

    /// Kotlin's hot path starts here.
    fn handout(&self, scope: CoreScope) -> Option<Arc<CoreHandout>> {
        CoreHandout::new(&self.broker, scope.open().ok()?).map(Arc::new)
    }

    /// Has the account read in the background, because the app's login has announced a change.
    fn read_account(&self) {
        self.broker.shared().notice_account();
    }

    /// A call that is not cached. With no `account` it belongs to whoever the core reads. The caller then takes the
    /// token from [`Self::held`].
    async fn await_token(&self, scope: CoreScope, account: Option<String>) -> Result<CoreCall, CoreError> {
        let (shared, scope) = (self.broker.shared(), scope.open()?);
        let call = match (shared.look(|cache, _| cache.call()), account) {
            (known, Some(account)) if *known.account == account => Ok(known),
            (_, account) => shared.read_account().await.and_then(|call| is_of(&call, account).map(|()| call)),
        };
        Ok(shared.await_token(&scope, call).await?.into())
    }

    /// [`Self::await_token`] for Kotlin's SDK factories, whose first call would otherwise wait for the coroutines'
    /// classes to load.
    fn await_token_blocking(&self, scope: CoreScope, account: Option<String>) -> Result<CoreCall, CoreError> {
        pollster::block_on(self.await_token(scope, account))
    }

    /// Ends a call once its caller is back on its own thread. If the token has gone meanwhile, the caller asks again.
    fn held(
        &self,
        scope: CoreScope,
        call: CoreCall,
        account: Option<String>,
    ) -> Result<CoreToken, CoreError> {
        let (scope, call) = (scope.open()?, Call::from(call));
        let answer = is_of(&call, account).inspect_err(|_| self.read_account());
        let token = self.broker.shared().look(|cache, now| cache.collect(&scope, &call, answer, now))?;
        Ok(token.map(Into::into).unwrap_or_default())
    }

    /// Counts a call that failed before it reached the core. `fault` must be the wrapper's own words, with no id.
    fn report_failure(&self, fault: CoreFault) {
        self.broker.shared().apply(Input::CallFailed(Error::from(fault).fit_for_the_trace()));
    }

    /// Makes a warning of what the app's listener threw.
    fn listener_threw(&self, class_name: String) {
        self.warn(format!("the app's listener threw {class_name}"));
    }

    /// Makes a warning of what the followed login threw. Each call still reads the account.
    fn follow_threw(&self, class_name: String) {
        self.warn(format!("the login that the broker follows threw {class_name}"));
    }

    /// Who was signed in at the last reading. None if nobody was, or if that is not known.
    fn account(&self) -> Option<String> {
        self.broker.shared().look(|cache, _| cache.account().map(str::to_owned))
    }

    fn login_ended(&self) -> bool {
        self.broker.shared().look(|cache, _| cache.login_ended())
    }

    /// Whether a token may go to `host` without TLS. An IPv6 address may have its brackets or not.
    fn allows_cleartext(&self, host: String) -> bool {
        let mut url = Url::parse("http://host").ok();
        let set = |url: &mut Url| url.set_host(Some(&bracketed(&host))).is_ok();
        url.take_if(set).is_some_and(|url| allows_cleartext(&url, &self.cleartext_hosts) == Ok(true))
    }

    fn sign_in(&self, account: String) -> Result<(), CoreError> {
        Ok(self.broker.sign_in(&account)?)
    }

    /// Not async, so that it takes effect even if the caller is cancelled before its first poll.
    fn sign_out(&self) -> CoreCompletion {
        CoreCompletion(Mutex::new(Some(self.broker.sign_out())))
    }

    fn prefetch(&self, scope: CoreScope) {
        scope.open().iter().for_each(|scope| self.broker.prefetch(scope));
    }

    fn invalidate_token(&self, token: String) {
        self.broker.invalidate_token(&token);
    }

    fn invalidate_scope(&self, scope: CoreScope) {
        scope.open().iter().for_each(|scope| self.broker.invalidate_scope(scope));
    }

    fn release(&self, scope: CoreScope) {
        scope.open().iter().for_each(|scope| self.broker.release(scope));
    }

    fn retry_now(&self) {
        self.broker.retry_now();
    }

    fn status(&self) -> Vec<CoreStatus> {
        self.broker.status().into_iter().map(Into::into).collect()
    }

    fn stats(&self) -> Stats {
        self.broker.stats()
    }

    fn report(&self) -> String {
        self.broker.report()
    }

    /// Not `close`, which the generated Kotlin class already has. It ends with the store's last write.
    fn shut_down(&self) -> CoreCompletion {
        CoreCompletion(Mutex::new(Some(self.broker.close())))
    }
}

/// Fails if the wrapper has read another account than the call's.
fn is_of(call: &Call, account: Option<String>) -> Result<(), Error> {
    if account.is_none_or(|account| *call.account == account) { Ok(()) } else { Err(account_has_gone()) }
}

/// A host as a URL has it.
fn bracketed(host: &str) -> String {
    if host.contains(':') && !host.starts_with('[') { format!("[{host}]") } else { host.to_owned() }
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
