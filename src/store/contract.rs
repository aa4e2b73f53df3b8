//! What a store must do.

use std::sync::Arc;

use crate::{system::app_runtime::AppRuntime, values::error::CallbackError};

/// A place for one small secret record. It holds live tokens, so it must be encrypted at rest.
///
/// Methods may block: the broker calls them one at a time, on a background thread and under no lock.
/// No fault here fails a token call. Give each broker a store of its own.
pub trait Store: Send + Sync + 'static {
    /// The record, or `None` if there is none. A store that is locked must fail instead.
    fn load(&self) -> Result<Option<Vec<u8>>, CallbackError>;

    /// Replaces the record, whole or not at all.
    fn save(&self, record: &[u8]) -> Result<(), CallbackError>;

    /// Removes the record. It is no error if there is none.
    fn erase(&self) -> Result<(), CallbackError>;

    /// Names where the record is kept, such as its file, so that two brokers that share it are warned of.
    fn place(&self) -> Option<String> {
        None
    }
}

impl<S: Store + ?Sized> Store for Arc<S> {
    fn load(&self) -> Result<Option<Vec<u8>>, CallbackError> {
        S::load(self)
    }

    fn save(&self, record: &[u8]) -> Result<(), CallbackError> {
        S::save(self, record)
    }

    fn erase(&self) -> Result<(), CallbackError> {
        S::erase(self)
    }

    fn place(&self) -> Option<String> {
        S::place(self).or_else(|| Some(format!("{:p}", Arc::as_ptr(self))))
    }
}

/// A store of the app's, called inside a Tokio runtime.
pub(crate) struct InRuntime<S> {
    pub store: S,
    pub runtime: AppRuntime,
}

impl<S: Store> Store for InRuntime<S> {
    fn load(&self) -> Result<Option<Vec<u8>>, CallbackError> {
        let _inside = self.runtime.enter()?;
        self.store.load()
    }

    fn save(&self, record: &[u8]) -> Result<(), CallbackError> {
        let _inside = self.runtime.enter()?;
        self.store.save(record)
    }

    fn erase(&self) -> Result<(), CallbackError> {
        let _inside = self.runtime.enter()?;
        self.store.erase()
    }

    fn place(&self) -> Option<String> {
        self.store.place()
    }
}
