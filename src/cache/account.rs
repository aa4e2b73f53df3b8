//! Who is signed in.

use std::sync::Arc;

use super::protocol::Settings;
use crate::error::{Error, ErrorKind};

/// How many accounts have been signed out. A call belongs to the generation in which it was made.
pub type AccountGeneration = u64;

#[derive(Debug, Default)]
pub(super) enum Login {
    /// The broker follows the app's login, which has not said yet who is signed in. Calls wait for it.
    Pending,
    #[default]
    Nobody,
    SignedIn(Arc<str>),
}

#[derive(Debug, Default)]
pub(super) struct Account {
    pub login: Login,
    pub generation: AccountGeneration,
}

impl Account {
    pub fn name(&self) -> Option<&Arc<str>> {
        match &self.login {
            Login::SignedIn(name) => Some(name),
            Login::Pending | Login::Nobody => None,
        }
    }

    pub fn is_pending(&self) -> bool {
        matches!(self.login, Login::Pending)
    }

    /// Fails for a call that was made under an account that has been signed out since.
    pub fn check(&self, generation: AccountGeneration) -> Result<(), Error> {
        if generation == self.generation {
            return Ok(());
        }
        Err(ErrorKind::SignedOut.because("the account under which the call was made has been signed out"))
    }
}

pub(super) fn nobody_is_signed_in(settings: &Settings) -> Error {
    ErrorKind::SignedOut.because(if settings.follows_login {
        "nobody is signed in to the login that the broker follows"
    } else {
        "nobody is signed in: call sign_in (signIn) at every launch"
    })
}
