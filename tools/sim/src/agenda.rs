//! What is going to happen, in order.

use std::collections::BTreeMap;

use fleet_token_broker::Reply;

use crate::{backend::Truth, login::Who, store::Job, units::Ms};

/// The next move of the app, its user or the phone.
#[derive(Clone, Copy, Debug)]
pub enum Cue {
    LocationUpdate,
    Upheaval,
    Disruption,
    /// The app has read its login from its storage.
    LoginRestored,
    LogIn,
    /// With the number that are still to come.
    Flap(u32),
    /// With the number that are still to come.
    Nap(u32),
    /// With the number that are still to come.
    Hint(u32),
    Relaunch,
    BackendHeals,
    StoreHeals,
    AccountHeals,
    RejectionEnds,
}

#[derive(Debug)]
pub enum Hop {
    /// The request has its thread.
    Began,
    /// The app's callback has its credentials.
    Authorized,
    /// The backend has the request, and its reply will take this long.
    Arrived(Ms),
    Ended(Option<Reply>, Truth),
}

#[derive(Debug)]
pub enum Happening {
    Cue(Cue),
    /// A request gets one step further.
    Request(u64, Box<Hop>),
    /// The reading with this id ends.
    AccountAnswers(u64, Who),
    /// With the time at which it began.
    StoreAnswers(Box<Job>, Ms),
}

pub struct Agenda<T> {
    items: BTreeMap<(Ms, u64), T>,
    added: u64,
}

impl Agenda<Happening> {
    pub fn drop_request(&mut self, id: u64) {
        self.retain(|happening| !matches!(happening, Happening::Request(of, _) if *of == id));
    }
}

impl<T> Agenda<T> {
    pub fn new() -> Self {
        Self { items: BTreeMap::new(), added: 0 }
    }

    pub fn add(&mut self, at: Ms, happening: T) {
        self.added += 1;
        self.items.insert((at, self.added), happening);
    }

    /// The next item and its time, unless the timer comes first.
    pub fn take_before(&mut self, timer: Option<Ms>) -> Option<(Ms, T)> {
        let next = self.items.first_entry().filter(|next| timer.is_none_or(|timer| next.key().0 < timer))?;
        Some((next.key().0, next.remove()))
    }

    pub fn retain(&mut self, keep: impl Fn(&T) -> bool) {
        self.items.retain(|_, happening| keep(happening));
    }
}
