//! Whether the login has ended. Only the app's word says so: its callback throws `Unauthorized`, or its `account`
//! function goes from a user to nobody.

use fleet_token_broker::Error;

use super::verdict::{Verdict, require};

/// Requests are known by their ids, which rise.
#[derive(Default)]
pub struct Word {
    latest_request: u64,
    /// The latest request at the last sign-in.
    signed_in_after: u64,
    /// The latest request at the last sign-in or token.
    cleared_after: u64,
    /// The latest request when the app last gave its word, unless a sign-in or a later request's token has cleared that.
    given_after: Option<u64>,
    /// Whether nothing at all has happened since the app's word that might clear it.
    stands: bool,
    /// Whether the app has given its word since the user signed in, so that a scope's last error may still say so.
    was_given: bool,
}

impl Word {
    pub fn requested(&mut self, id: u64) {
        self.latest_request = id;
    }

    pub fn callback_said_so(&mut self, id: u64) {
        self.was_given = true;
        if id > self.signed_in_after {
            self.given_after = Some(self.latest_request);
            self.stands |= id > self.cleared_after;
        }
    }

    pub fn user_became_nobody(&mut self) {
        (self.given_after, self.stands) = (Some(self.latest_request), true);
    }

    pub fn signed_in(&mut self) {
        (self.signed_in_after, self.given_after) = (self.latest_request, None);
        self.was_given = false;
        self.may_be_cleared();
    }

    pub fn may_be_cleared(&mut self) {
        (self.cleared_after, self.stands) = (self.latest_request, false);
    }

    pub fn new_token_came(&mut self, id: u64) {
        self.given_after.take_if(|latest| id > *latest);
    }

    pub fn may_stand(&self) -> bool {
        self.given_after.is_some()
    }

    /// `has_ended` is what the broker's `login_ended` says.
    pub fn agrees_with(&self, has_ended: bool) -> Verdict {
        require(!has_ended || self.may_stand(), "login: it is said to have ended, without the app's word")?;
        require(has_ended || !self.stands, "login: the app has said that it has ended, and was not heard")
    }

    pub fn allows(&self, error: &Error) -> Verdict {
        require(
            !error.login_ended() || self.was_given,
            "login: an error says that it has ended, without the app's word",
        )
    }
}
