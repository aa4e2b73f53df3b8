//! What Kotlin and Swift implement. Every method returns a `Result`, or UniFFI would panic on a throw.

use std::sync::Arc;

use super::values::{CoreError, CoreEvent};
use crate::{CallbackError, Store};

#[uniffi::export(foreign)]
pub trait CoreAccount: Send + Sync {
    /// Runs the app's `account` function. None or an empty string is nobody, and any error makes the account unknown.
    ///
    /// It is called on a thread of the core's that has no other job, so it may block.
    fn read(&self) -> Result<Option<String>, CoreError>;
}

#[uniffi::export(foreign)]
pub trait CoreStore: Send + Sync {
    fn load(&self) -> Result<Option<Vec<u8>>, CoreError>;
    fn save(&self, record: Vec<u8>) -> Result<(), CoreError>;
    fn erase(&self) -> Result<(), CoreError>;
}

#[uniffi::export(foreign)]
pub trait CoreListener: Send + Sync {
    fn on_event(&self, event: CoreEvent) -> Result<(), CoreError>;
    /// A line for the platform's log, at debug level unless it is a warning.
    fn on_log(&self, is_warning: bool, line: String) -> Result<(), CoreError>;
    /// `CoreBroker::login_ended` has changed. This has a thread of its own, so a listener that hangs cannot delay it.
    fn on_login_ended_changed(&self) -> Result<(), CoreError>;
}

pub struct ForeignStore {
    pub store: Arc<dyn CoreStore>,
    pub place: Option<String>,
}

impl Store for ForeignStore {
    fn place(&self) -> Option<String> {
        self.place.clone()
    }

    fn load(&self) -> Result<Option<Vec<u8>>, CallbackError> {
        self.store.load().map_err(CoreError::into_callback_error)
    }

    fn save(&self, record: &[u8]) -> Result<(), CallbackError> {
        self.store.save(record.to_vec()).map_err(CoreError::into_callback_error)
    }

    fn erase(&self) -> Result<(), CallbackError> {
        self.store.erase().map_err(CoreError::into_callback_error)
    }
}
