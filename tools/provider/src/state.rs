//! What the routes share: the accounts, the faults in force, the ended trips and a count of requests.

use std::{
    collections::HashSet,
    io,
    sync::{
        Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
};

use crate::{Account, Faults, Kind};

pub(crate) struct State {
    /// In the order of `Kind::DEVICE`. Only these can be the user's own.
    device: Vec<Account>,
    server: Account,
    delivery_server: Account,
    faults: Mutex<Faults>,
    ended_trips: Mutex<HashSet<String>>,
    requests: AtomicU64,
}

impl State {
    pub fn new(mut given: Vec<Account>) -> Self {
        let mut account = |kind: Kind| match given.iter().position(|account| account.role() == kind.role()) {
            Some(index) => given.remove(index),
            None => Account::generate(kind),
        };
        Self {
            device: Kind::DEVICE.into_iter().map(&mut account).collect(),
            server: Account::generate(Kind::OnDemandServer),
            delivery_server: Account::generate(Kind::TaskServer),
            faults: Mutex::default(),
            ended_trips: Mutex::default(),
            requests: AtomicU64::new(0),
        }
    }

    /// Makes the keys now, so that no request waits for one.
    pub fn with_every_key(self) -> io::Result<Self> {
        self.accounts().try_for_each(Account::make_key).map_err(io::Error::other)?;
        Ok(self)
    }

    pub fn accounts(&self) -> impl Iterator<Item = &Account> {
        self.device.iter().chain([&self.server, &self.delivery_server])
    }

    pub fn account(&self, kind: Kind) -> &Account {
        match Kind::DEVICE.iter().position(|device| *device == kind) {
            Some(index) => &self.device[index],
            None if kind == Kind::OnDemandServer => &self.server,
            None => &self.delivery_server,
        }
    }

    pub fn ended_trips(&self) -> MutexGuard<'_, HashSet<String>> {
        self.ended_trips.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn faults(&self) -> MutexGuard<'_, Faults> {
        self.faults.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn set_faults(&self, faults: Faults) {
        *self.faults() = faults;
    }

    /// Counts a request to the token route, and gives its faults.
    pub fn admit_request(&self) -> Faults {
        self.requests.fetch_add(1, Ordering::SeqCst);
        self.faults().spend()
    }

    pub fn requests(&self) -> u64 {
        self.requests.load(Ordering::SeqCst)
    }
}
