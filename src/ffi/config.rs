//! A broker's settings as they cross the boundary. An absent value means the core's default.

use std::{sync::Arc, time::Duration};

use super::{
    answer::{CoreCallback, wait_for},
    callbacks::{CoreAccount, CoreListener, CoreStore, ForeignStore},
    http::CoreHttp,
    test_clock::CoreTestClock,
    values::{CoreError, role},
};
use crate::{Broker, Error, ErrorKind, Source, Store, broker::observers::Log};

#[derive(uniffi::Enum)]
pub enum CoreOrigin {
    Http { http: CoreHttp },
    Own { name: String, source: Arc<dyn CoreCallback> },
}

#[derive(uniffi::Enum)]
pub enum CoreStorage {
    Memory,
    /// `app` is the bundle id, which a command-line program lacks.
    Keyring {
        name: String,
        app: Option<String>,
        access_group: Option<String>,
    },
    /// `place` names the file or the object, so that two brokers that share it are warned of.
    Own {
        store: Arc<dyn CoreStore>,
        place: Option<String>,
    },
}

#[derive(uniffi::Record)]
pub struct CoreIssuers {
    role: u8,
    issuers: Vec<String>,
}

#[derive(uniffi::Record)]
pub struct CoreConfig {
    origin: CoreOrigin,
    storage: CoreStorage,
    issuers: Vec<CoreIssuers>,
    audience: Option<String>,
    wildcard_claims: Vec<String>,
    renew_on: Vec<i32>,
    timeout_ms: Option<u64>,
    /// For the backend, and for the adapters that attach a token.
    pub cleartext_hosts: Vec<String>,
    account: Option<Arc<dyn CoreAccount>>,
    logs: bool,
    listener: Arc<dyn CoreListener>,
    clock: Option<Arc<CoreTestClock>>,
}

impl CoreConfig {
    pub fn build(self) -> Result<Broker, Error> {
        let (mut builder, listener) =
            (Broker::builder(self.origin.open(&self.cleartext_hosts)?), self.listener);
        let (log, login) = (listener.clone(), listener.clone());
        builder.login_watcher = Some(Arc::new(move || drop(login.on_login_ended_changed())));
        builder.log = if self.logs {
            Log::Platform(Arc::new(move |line| drop(log.on_log(line.is_warning(), line.to_string()))))
        } else {
            Log::Silent
        };
        builder.listener = Some(Arc::new(move |event| drop(listener.on_event(event.into()))));
        if let Some(account) = self.account {
            builder = builder.account(move || account.read().map_err(CoreError::into_callback_error));
        }
        builder.store = match self.storage {
            CoreStorage::Memory => None,
            CoreStorage::Keyring { name, app, access_group } => Some(keyring(name, app, access_group)?),
            CoreStorage::Own { store, place } => Some(Box::new(ForeignStore { store, place })),
        };
        for pin in self.issuers {
            builder = builder.issuers(role(pin.role)?, pin.issuers);
        }
        for claim in self.wildcard_claims {
            builder = builder.allow_wildcard(claim);
        }
        builder = builder.renew_on(self.renew_on.into_iter().map(|status| status.try_into().unwrap_or(0)));
        if let Some(audience) = self.audience {
            builder = builder.audience(audience);
        }
        if let Some(timeout) = self.timeout_ms {
            builder = builder.timeout(Duration::from_millis(timeout));
        }
        if let Some(clock) = self.clock {
            builder = builder.test_clock(&clock.0);
        }
        builder.build()
    }
}

#[cfg(feature = "keyring")]
fn keyring(name: String, app: Option<String>, access_group: Option<String>) -> Result<Box<dyn Store>, Error> {
    if name.is_empty() {
        return Err(ErrorKind::Invalid.because("the store's name is empty"));
    }
    if access_group.as_deref() == Some("") {
        return Err(ErrorKind::Invalid.because("the Keychain's access group is empty"));
    }
    Ok(match app {
        Some(app) => Box::new(crate::store::AppKeyring::new(&app, name, access_group)),
        None => Box::new(crate::KeyringStore::new(name).in_group(access_group)),
    })
}

#[cfg(not(feature = "keyring"))]
fn keyring(_: String, _: Option<String>, _: Option<String>) -> Result<Box<dyn Store>, Error> {
    Err(ErrorKind::Invalid.because("this build of the library has no keyring: choose another store"))
}

impl CoreOrigin {
    fn open(self, cleartext_hosts: &[String]) -> Result<Source, Error> {
        Ok(match self {
            Self::Http { http } => http.open(cleartext_hosts)?.into(),
            Self::Own { name, source } => {
                Source::on_fetch_thread(name, move |fetch| wait_for(&*source, fetch, None))
            }
        })
    }
}
