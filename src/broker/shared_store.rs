//! Noticing two brokers on one store. Each would overwrite the other's record, and erase it at a sign-out.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::shared::Shared;
use crate::{cache::Input, values::error::ErrorKind};

/// The brokers of this process, each with its store's place.
static BROKERS: Mutex<Vec<(String, Weak<Shared>)>> = Mutex::new(Vec::new());

pub(super) fn warn_if_taken(place: String, broker: &Arc<Shared>) {
    let mut brokers = BROKERS.lock().unwrap_or_else(PoisonError::into_inner);
    brokers.retain(|(_, other)| other.upgrade().is_some_and(|other| other.look(|cache, _| cache.is_open())));
    if brokers.iter().any(|(taken, _)| *taken == place) {
        broker.apply(Input::Warning(ErrorKind::Invalid.because(
            "another broker in this process uses the same store: share one broker, or give each its own store",
        )));
    }
    brokers.push((place, Arc::downgrade(broker)));
}
