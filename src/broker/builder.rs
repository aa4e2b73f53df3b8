//! A broker's settings.

use std::{fmt, sync::Arc, time::Duration};

use super::{
    handle::Broker,
    jobs::{AccountFunction, Fetcher, RecordStore},
    observers::{Listener, Log, LoginWatcher, Observers},
    shared::Shared,
    shared_store,
    worker::Worker,
};
use crate::{
    cache::{Settings, WaitsFor},
    source::{Source, built_in::BUILD},
    store::{InRuntime, Store},
    system::{app_runtime::AppRuntime, test_clock::TestClock},
    values::{
        error::{CallbackError, Error, ErrorKind},
        event::Event,
        scope::Role,
    },
};

const LONGEST_TIMEOUT: Duration = Duration::from_secs(10 * 60);

/// Sets up a [`Broker`].
#[must_use]
pub struct Builder {
    source: Source,
    settings: Settings,
    account: Option<Arc<AccountFunction>>,
    /// Kotlin and Swift set these directly, since their callbacks need no Tokio runtime.
    pub(crate) store: Option<Box<dyn Store>>,
    pub(crate) listener: Option<Listener>,
    pub(crate) log: Log,
    pub(crate) login_watcher: Option<LoginWatcher>,
    clock: Option<TestClock>,
}

impl Broker {
    /// Starts with an [`HttpSource`](crate::HttpSource) or a [`Source`] of the app's own.
    pub fn builder(source: impl Into<Source>) -> Builder {
        Builder {
            source: source.into(),
            settings: Settings::default(),
            store: None,
            listener: None,
            log: Log::Rust,
            account: None,
            login_watcher: None,
            clock: None,
        }
    }
}

impl Builder {
    /// Has the broker ask `function` who is logged in, in place of [`Broker::sign_in`] and [`Broker::sign_out`].
    ///
    /// `None` or an empty string is nobody. A change of user erases the last one's tokens. While `function` fails, calls
    /// are [`Unavailable`](ErrorKind::Unavailable) and nothing is erased.
    ///
    /// It runs on a background thread, for each call, prefetch, request and hint. A call blocks until it has answered,
    /// for the [timeout](Self::timeout) at most.
    pub fn account(
        mut self,
        function: impl Fn() -> Result<Option<String>, CallbackError> + Send + Sync + 'static,
    ) -> Self {
        self.account = Some(Arc::new(function));
        self
    }

    /// Keeps tokens across restarts. Without a store they live in memory only.
    pub fn store(mut self, store: impl Store) -> Self {
        self.store = Some(Box::new(InRuntime { store, runtime: AppRuntime::default() }));
        self
    }

    /// Serves `role` only tokens that these service accounts issued. A fleet reader must have such a list.
    pub fn issuers(mut self, role: Role, issuers: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.settings.policy.issuers.push((role, issuers.into_iter().map(Into::into).collect()));
        self
    }

    /// The `aud` that tokens must have, if not `https://fleetengine.googleapis.com/`.
    pub fn audience(mut self, audience: impl Into<String>) -> Self {
        self.settings.policy.audience = audience.into();
        self
    }

    /// Lets an older backend put `*` in a secondary claim, such as `tripid` in a driver's token.
    /// The claim that holds the scope's own id can never be a wildcard.
    pub fn allow_wildcard(mut self, claim: impl Into<String>) -> Self {
        self.settings.policy.wildcards.push(claim.into());
        self
    }

    /// Adds to 401 the statuses with which the backend says that the app's session is stale: 403 for Django or
    /// Spring, 302 for a cookie login, 200 for GraphQL.
    ///
    /// Such a reply, if it has no token, earns one renewal and is then [`Unauthorized`](ErrorKind::Unauthorized).
    pub fn renew_on(mut self, statuses: impl IntoIterator<Item = u16>) -> Self {
        self.settings.policy.renew_on.extend(statuses);
        self
    }

    /// The longest that a caller waits, the app's callbacks included. The default is 10 s.
    ///
    /// Its request lives on, for 60 s or this if it is longer, and a late reply is kept for the next caller.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.settings.timeout = timeout;
        self
    }

    /// Gets events in order, on a background thread. It may call the broker. If it falls 256 events
    /// behind, newer ones are dropped.
    pub fn listener(mut self, listener: impl Fn(Event) + Send + Sync + 'static) -> Self {
        let runtime = AppRuntime::default();
        self.listener = Some(Arc::new(move |event| {
            let _inside = runtime.enter();
            listener(event);
        }));
        self
    }

    /// Whether the trace goes to the [`log`] crate, under the target `fleet_token_broker`. It does by default: failures
    /// as warnings, and the rest at debug level. [`Broker::report`] has the trace either way.
    pub fn logging(mut self, enabled: bool) -> Self {
        self.log = if enabled { Log::Rust } else { Log::Silent };
        self
    }

    /// Runs on a clock that a test can move, and takes tokens whose signatures have any size.
    pub fn test_clock(mut self, clock: &TestClock) -> Self {
        self.settings.policy.any_signature_size = true;
        self.clock = Some(clock.clone());
        self
    }

    /// Checks the settings and starts the broker's thread. It does not wait for disk or network.
    pub fn build(self) -> Result<Broker, Error> {
        let Self { source, settings, store, listener, log, account, login_watcher, clock } = self;
        let source = source.open()?;
        settings.policy.validate()?;
        if settings.timeout.is_zero() || settings.timeout > LONGEST_TIMEOUT {
            return Err(ErrorKind::Invalid.because("the timeout must be above zero and at most 10 minutes"));
        }
        let (tells_task, first_waits_for) = (source.tells_task, source.first_waits_for);
        // Only a callback of the app's can renew its session.
        let renews = first_waits_for != WaitsFor::Backend;
        let description = format!("{BUILD}, {}", source.client);
        let settings = Settings {
            tells_task,
            renews,
            first_waits_for,
            stores: store.is_some(),
            reads_account: account.is_some(),
            description,
            ..settings
        };
        let place = store.as_ref().and_then(|store| store.place());
        let store = store.map(|store| Arc::new(RecordStore { store, source: source.name.clone() }));
        let fetcher = Some(Arc::new(Fetcher { source, policy: settings.policy.clone() }));
        let (shared, commands) = Shared::new(settings, clock);
        let observers = Some(Observers::new(listener, log, login_watcher));
        Worker { shared: shared.clone(), account, fetcher, store, observers, fetches: Default::default() }
            .start(commands)?;
        if let Some(place) = place {
            shared_store::warn_if_taken(place, &shared);
        }
        // The store is read before the first call, as soon as the account is known.
        shared.notice_account();
        Ok(Broker::new(shared))
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("timeout", &self.settings.timeout).finish_non_exhaustive()
    }
}
