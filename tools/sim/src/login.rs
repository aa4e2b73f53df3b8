//! The app's own login: who is logged in, the session that the backend checks, and the `account` function.

use fastrand::Rng;
use fleet_token_broker::ErrorKind;

use crate::{
    backend::Truth,
    faults::Fault,
    tally::Tally,
    units::{MINUTE, Ms, SECOND},
};

/// How the `account` function behaves for now.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Function {
    Sound,
    Slow,
    Throws,
    Blocks,
}

/// What the `account` function gives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Who {
    User(&'static str),
    Nobody,
    Unknown,
}

pub struct Login {
    /// Whether the broker has the `account` function. If not, the app signs in and out by hand.
    pub is_read: bool,
    pub function: Function,
    /// Who is logged in, or was last.
    pub account: &'static str,
    pub is_logged_in: bool,
    /// Whether this launch has read the login from its storage yet. Until then nobody seems to be logged in.
    pub is_restored: bool,
    /// The session, by its number.
    pub session: u32,
    /// Sessions below this get 401.
    oldest_valid: u32,
    is_revoked: bool,
    has_refresh_token: bool,
    renews_slowly: bool,
    /// Whether the login's library logs a revoked user out by itself, as Firebase and Auth0 do.
    signs_itself_out: bool,
}

impl Login {
    pub fn new(rng: &mut Rng) -> Self {
        let is_read = rng.u8(..4) > 0;
        Self {
            is_read,
            function: Function::Sound,
            account: "alice",
            is_logged_in: true,
            is_restored: false,
            session: 0,
            oldest_valid: 0,
            is_revoked: false,
            has_refresh_token: rng.u8(..5) > 0,
            renews_slowly: rng.u8(..4) == 0,
            signs_itself_out: is_read && rng.bool(),
        }
    }

    pub fn user(&self) -> Option<&'static str> {
        (self.is_logged_in && self.is_restored).then_some(self.account)
    }

    pub fn read(&self) -> Who {
        if self.function == Function::Throws {
            Who::Unknown
        } else {
            self.user().map_or(Who::Nobody, Who::User)
        }
    }

    /// How long the `account` function takes.
    pub fn reading_latency(&self, rng: &mut Rng, tally: &mut Tally) -> Ms {
        let (kind, longest) = match self.function {
            Function::Sound => return 0,
            Function::Slow => ("account: slow", 2 * SECOND),
            Function::Throws => ("account: throws", 0),
            Function::Blocks => ("account: blocks", 2 * MINUTE),
        };
        tally.count(kind);
        rng.u64(..=longest)
    }

    pub fn log_in(&mut self) {
        (self.is_logged_in, self.is_revoked, self.session) = (true, false, self.session + 1);
    }

    pub fn expire_session(&mut self) {
        self.oldest_valid = self.session + 1;
    }

    pub fn revoke(&mut self) {
        self.expire_session();
        self.is_revoked = true;
    }

    pub fn accepts(&self, session: u32) -> bool {
        session >= self.oldest_valid
    }

    /// How long the app's callback takes.
    pub fn callback_latency(
        &self,
        fault: Option<Fault>,
        renew: bool,
        rng: &mut Rng,
        tally: &mut Tally,
    ) -> Ms {
        match fault {
            Some(Fault::CallbackBlocks) => rng.u64(..3 * MINUTE),
            _ if renew && self.renews_slowly => {
                tally.count("login: renewed slowly");
                rng.u64(5 * SECOND..30 * SECOND)
            }
            _ if renew => rng.u64(50..2 * SECOND),
            _ => 0,
        }
    }

    /// The end of the app's callback, and how it failed if it did.
    pub fn authorize(&mut self, fault: Option<Fault>, renew: bool, tally: &mut Tally) -> Result<(), Truth> {
        let has_ended = Err(Truth::CallbackFailed(ErrorKind::Unauthorized));
        match fault {
            Some(Fault::CallbackThrows) => return Err(Truth::CallbackFailed(ErrorKind::Unavailable)),
            _ if self.user().is_none() => return has_ended,
            _ if !renew => return Ok(()),
            Some(Fault::AuthServerDown | Fault::Offline) => return Err(Truth::Unreached),
            _ if self.is_revoked && self.signs_itself_out => {
                tally.count("login: signed itself out");
                self.is_logged_in = false;
            }
            _ if self.is_revoked || !self.has_refresh_token => tally.count("login: could not be renewed"),
            _ => {
                self.session += 1;
                return Ok(());
            }
        }
        has_ended
    }
}
