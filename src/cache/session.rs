//! The app's session with its backend, which every scope shares.
//!
//! A refresh token is often good for one use, so there is never more than one renewal under way.

use super::protocol::FetchId;

/// How many renewals the session has been through.
pub(super) type Generation = u64;

#[derive(Debug, Default)]
pub(super) struct Session {
    generation: Generation,
    state: State,
    /// Sessions up to this generation predate the last suspension, so a refusal of one still earns a renewal.
    before_suspension: Generation,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum State {
    /// Requests go with the session as it is.
    #[default]
    Trusted,
    /// The backend has refused the session. The next request of a scope that was refused will renew it.
    Stale,
    RenewingBy(FetchId),
}

/// What it means that the backend has refused a request's session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Refusal {
    /// The session has been replaced since, or is being replaced, so the refusal says nothing of the new one.
    Outdated,
    /// The session may only have gone stale.
    NeedsRenewal,
    /// The session is the current one and has just been renewed, so the user must log in again.
    Final,
}

impl Session {
    pub fn generation(&self) -> Generation {
        self.generation
    }

    /// The request that is renewing the session.
    pub fn renewer(&self) -> Option<FetchId> {
        match self.state {
            State::RenewingBy(id) => Some(id),
            State::Trusted | State::Stale => None,
        }
    }

    /// `first_refused` is the first session that the backend refused in the scope's present run of requests.
    pub fn weigh_refusal(&self, refused: Generation, first_refused: Generation) -> Refusal {
        if refused < self.generation || self.renewer().is_some() {
            Refusal::Outdated
        } else if refused > first_refused && refused > self.before_suspension {
            Refusal::Final
        } else {
            Refusal::NeedsRenewal
        }
    }

    pub fn mark_stale(&mut self) {
        self.state = State::Stale;
    }

    pub fn is_stale(&self) -> bool {
        self.state == State::Stale
    }

    pub fn start_renewal(&mut self, by: FetchId) {
        self.state = State::RenewingBy(by);
    }

    /// The app has done what it can: it has renewed the session, or has said that it never will.
    pub fn finish_renewal(&mut self) {
        self.generation += 1;
        self.state = State::Trusted;
    }

    /// The backend may well accept the session as it is, so only a new refusal asks for a new renewal.
    pub fn abandon_renewal(&mut self) {
        // No new session came of it, so the next one will be newer than every suspension so far.
        self.before_suspension = self.before_suspension.min(self.generation);
        self.state = State::Trusted;
    }

    /// The process was suspended. A renewal that is still under way may have been made before that.
    pub fn resume(&mut self) {
        self.before_suspension = self.generation + Generation::from(self.renewer().is_some());
    }
}
