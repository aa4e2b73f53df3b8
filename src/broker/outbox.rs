//! Calls to the app's listener or its log. They are made in order, on a thread that lasts only while there are some.

use std::{
    collections::VecDeque,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use super::threads;

const BACKLOG: usize = 256;

type Delivery = Box<dyn FnOnce() + Send>;

/// It holds None while no thread is delivering.
#[derive(Clone, Default)]
pub(super) struct Outbox(Arc<Mutex<Option<VecDeque<Delivery>>>>);

impl Outbox {
    /// With a full backlog, `delivery` is dropped.
    pub fn send(&self, delivery: Delivery) {
        let mut backlog = self.lock();
        match &mut *backlog {
            Some(waiting) if waiting.len() < BACKLOG => waiting.push_back(delivery),
            Some(_) => {}
            None => {
                let outbox = self.clone();
                *backlog = threads::spawn(move || outbox.deliver()).ok().map(|()| [delivery].into());
            }
        }
    }

    fn deliver(&self) {
        while let Some(delivery) = self.next() {
            // A listener that panics loses only its event.
            drop(catch_unwind(AssertUnwindSafe(delivery)));
        }
    }

    fn next(&self) -> Option<Delivery> {
        let mut backlog = self.lock();
        let delivery = backlog.as_mut()?.pop_front();
        if delivery.is_none() {
            *backlog = None;
        }
        delivery
    }

    fn lock(&self) -> MutexGuard<'_, Option<VecDeque<Delivery>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
