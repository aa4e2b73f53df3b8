//! Calling the app's source, store and `account` function. Whatever they do, a job ends in an input for the machine.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::{
    cache::{Order, Reading},
    rules::{
        admission::Policy,
        outcome::{Failure, Grant},
    },
    source::{Fetch, Opened, account_failed, callback_failed, store_failed},
    store::Store,
    values::{
        error::{CallbackError, Error},
        record::{Found, Record},
    },
    wire::{
        record::{self, Binding},
        verdict,
    },
};

pub(super) type AccountFunction = dyn Fn() -> Result<Option<String>, CallbackError> + Send + Sync;

pub(super) fn read_account(function: &AccountFunction) -> Reading {
    match guarded(function) {
        Ok(name) => Reading::of_function(name.as_deref()),
        Err(error) => Reading::Unknown(account_failed(error)),
    }
}

pub(super) struct Fetcher {
    pub source: Opened,
    pub policy: Policy,
}

impl Fetcher {
    pub fn fetch(&self, order: &Order, mut fetch: Fetch) -> Result<Grant, Failure> {
        let fetch_and_read = || {
            fetch.check_wanted()?;
            let reply = (self.source.fetch)(&mut fetch)?;
            verdict::read(&reply, &order.scope, &self.policy, order.started.wall_ms)
        };
        catch_unwind(AssertUnwindSafe(fetch_and_read))
            .unwrap_or_else(|_| Err(callback_failed("callback", "panicked".into())))
    }
}

pub(super) struct RecordStore {
    pub store: Box<dyn Store>,
    /// The source's name, to which records are bound.
    pub source: String,
}

impl RecordStore {
    pub fn load(&self, account: &str) -> Result<Found, Error> {
        let bytes = guarded(|| self.store.load()).map_err(store_failed)?;
        Ok(bytes.map_or(Found::Nothing, |bytes| record::decode(&bytes, self.binding(account))))
    }

    pub fn save(&self, account: &str, record: &Record) -> Result<(), Error> {
        guarded(|| self.store.save(&record::encode(record, self.binding(account)))).map_err(store_failed)
    }

    pub fn erase(&self) -> Result<(), Error> {
        guarded(|| self.store.erase()).map_err(store_failed)
    }

    fn binding<'a>(&'a self, account: &'a str) -> Binding<'a> {
        Binding { account, source: &self.source }
    }
}

fn guarded<T>(job: impl FnOnce() -> Result<T, CallbackError>) -> Result<T, CallbackError> {
    catch_unwind(AssertUnwindSafe(job)).unwrap_or_else(|_| Err("panicked".into()))
}
