//! The app's session with its backend, which every scope shares.
//!
//! A refresh token is often good for one use, so there is never more than one renewal under way.

use super::protocol::FetchId;

/// How many renewals a session has been through.
pub(super) type Generation = u64;

#[derive(Debug, Default)]
pub(super) struct Session {
    generation: Generation,
    state: State,
    /// The newest that may have gone stale in a suspension.
    aged: Generation,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum State {
    #[default]
    Trusted,
    /// The backend has refused it, and the next request will renew it.
    Stale,
    RenewingBy(FetchId),
}

impl Session {
    pub fn generation(&self) -> Generation {
        self.generation
    }

    pub fn renewer(&self) -> Option<FetchId> {
        match self.state {
            State::RenewingBy(id) => Some(id),
            State::Trusted | State::Stale => None,
        }
    }

    /// A renewal that is under way may have been made before the suspension.
    pub fn resume(&mut self) {
        self.aged = self.generation + Generation::from(self.renewer().is_some());
    }

    /// Whether the session of `generation` was made after that of `stale`, and has had no time to go stale itself.
    pub fn is_fresh(&self, generation: Generation, stale: Generation) -> bool {
        generation > stale.max(self.aged)
    }

    /// The backend refused the session as it was in `generation`, which is old news if it has been renewed since.
    pub fn refused(&mut self, generation: Generation) {
        if generation == self.generation && self.state == State::Trusted {
            self.state = State::Stale;
        }
    }

    /// Gives the renewal to request `id` if one is owed, and says whether it did.
    pub fn assign_renewal(&mut self, id: FetchId) -> bool {
        let is_owed = self.state == State::Stale;
        if is_owed {
            self.state = State::RenewingBy(id);
        }
        is_owed
    }

    /// The app has done what it can: it has renewed the session, or will not.
    pub fn renewal_over(&mut self, id: FetchId) {
        if self.renewer() == Some(id) {
            (self.generation, self.state) = (self.generation + 1, State::Trusted);
        }
    }

    /// The renewal failed for a passing reason, so it is still owed, and no earlier suspension can age it.
    pub fn renewal_interrupted(&mut self, id: FetchId) {
        if self.renewer() == Some(id) {
            (self.aged, self.state) = (self.aged.min(self.generation), State::Stale);
        }
    }
}
