//! The app's session with its backend, which every scope shares.
//!
//! A refresh token is often good for one use, so there is never more than one renewal under way.

use super::ids::{FetchId, SessionGeneration};

/// How often a scope asks again after an outdated refusal. With no limit, scopes that the backend always refuses
/// could keep each other going, each renewing the session under the others' requests.
const MOST_OUTDATED_REFUSALS: u32 = 4;

#[derive(Debug, Default)]
pub(super) struct Session {
    generation: SessionGeneration,
    state: SessionState,
    /// Sessions up to this generation predate the last suspension, so a refusal of one still earns a renewal.
    before_suspension: SessionGeneration,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum SessionState {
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
    /// The same, once too often for the scope to ask again.
    AlwaysOutdated,
    /// The session may only have gone stale.
    NeedsRenewal,
    /// The session is the current one and has just been renewed, so another renewal would not help.
    Final,
}

impl Session {
    pub fn generation(&self) -> SessionGeneration {
        self.generation
    }

    /// The request that is renewing the session.
    pub fn renewer(&self) -> Option<FetchId> {
        match self.state {
            SessionState::RenewingBy(id) => Some(id),
            SessionState::Trusted | SessionState::Stale => None,
        }
    }

    pub fn mark_stale(&mut self) {
        self.state = SessionState::Stale;
    }

    /// Whether the next request of a scope that has met these refusals should renew the session first.
    ///
    /// Only a scope that was refused renews a stale session, so a renewal that fails costs the others nothing.
    pub fn needs_renewal(&self, refusals: &Refusals) -> bool {
        self.state == SessionState::Stale && refusals.include(self)
    }

    pub fn start_renewal(&mut self, by: FetchId) {
        self.state = SessionState::RenewingBy(by);
    }

    pub fn finish_renewal(&mut self) {
        self.generation += 1;
        self.state = SessionState::Trusted;
    }

    /// The backend may well accept the session as it is, so only a new refusal asks for a new renewal.
    pub fn abandon_renewal(&mut self) {
        // No new session came of it, so the next one will be newer than every suspension so far.
        self.before_suspension = self.before_suspension.min(self.generation);
        self.state = SessionState::Trusted;
    }

    /// The process was suspended. A renewal that is still under way may have been made before that.
    pub fn resume(&mut self) {
        self.before_suspension = self.generation + SessionGeneration::from(self.renewer().is_some());
    }
}

/// The refusals that one scope has met since its last token or failure.
#[derive(Debug, Default)]
pub(super) struct Refusals {
    /// The first and the last session that the backend refused.
    sessions: Option<(SessionGeneration, SessionGeneration)>,
    outdated: u32,
}

impl Refusals {
    pub fn any(&self) -> bool {
        self.sessions.is_some()
    }

    /// Whether the backend has refused this scope the session as it is now.
    pub fn include(&self, session: &Session) -> bool {
        self.sessions.is_some_and(|(_, last)| last == session.generation)
    }

    /// Notes that the backend has refused the session of generation `refused`, and says what that means.
    pub fn add(&mut self, refused: SessionGeneration, session: &Session) -> Refusal {
        let (first, last) = self.sessions.unwrap_or((refused, refused));
        self.sessions = Some((first, last.max(refused)));
        if refused < session.generation || session.renewer().is_some() {
            self.outdated += 1;
            if self.outdated > MOST_OUTDATED_REFUSALS { Refusal::AlwaysOutdated } else { Refusal::Outdated }
        } else if refused > first && refused > session.before_suspension {
            Refusal::Final
        } else {
            Refusal::NeedsRenewal
        }
    }
}

#[test]
fn a_refusal_earns_one_renewal() {
    let (mut session, mut refusals) = (Session::default(), Refusals::default());
    assert_eq!(refusals.add(0, &session), Refusal::NeedsRenewal);
    session.finish_renewal();
    assert_eq!([0, 1].map(|refused| refusals.add(refused, &session)), [Refusal::Outdated, Refusal::Final]);
}
