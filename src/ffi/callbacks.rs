//! What Kotlin and Swift implement. Every method returns a `Result`, or UniFFI would panic on a throw.

use std::sync::Arc;

use super::values::{CoreError, CoreEvent, CoreReply, CoreScope};
use crate::{CallbackError, Store, source::Fetch};

#[uniffi::export(foreign)]
#[async_trait::async_trait]
pub trait CoreSource: Send + Sync {
    async fn fetch(&self, scope: CoreScope, renew: bool) -> Result<CoreReply, CoreError>;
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
}

/// [`Fetch::wait`] for a callback of Kotlin's or Swift's.
pub fn wait_for<T>(
    fetch: &mut Fetch,
    callback: impl Future<Output = Result<T, CoreError>>,
) -> Result<T, CallbackError> {
    fetch.wait(async { callback.await.map_err(CoreError::into_callback_error) })
}

pub struct ForeignStore(pub Arc<dyn CoreStore>);

impl Store for ForeignStore {
    fn load(&self) -> Result<Option<Vec<u8>>, CallbackError> {
        self.0.load().map_err(CoreError::into_callback_error)
    }

    fn save(&self, record: &[u8]) -> Result<(), CallbackError> {
        self.0.save(record.to_vec()).map_err(CoreError::into_callback_error)
    }

    fn erase(&self) -> Result<(), CallbackError> {
        self.0.erase().map_err(CoreError::into_callback_error)
    }
}
