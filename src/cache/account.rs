//! Who is signed in, and whose call a call is.

use std::sync::Arc;

use super::{ids::AccountGeneration, run_clock::RunTime};
use crate::values::error::{Error, ErrorKind};

const MAX_NAME_BYTES: usize = 4096;

/// What the app says of who is logged in.
#[derive(Clone, Debug, PartialEq)]
pub enum Reading {
    /// This user is.
    Name(Arc<str>),
    /// Nobody is.
    Nobody,
    /// The app cannot tell just now, for this reason. Nothing is served on such a reading, and nothing is erased.
    Unknown(Error),
}

impl Reading {
    /// The answer of the app's `account` function. An empty name is nobody, as an empty id is none in Google's SDKs.
    pub fn of_function(name: Option<&str>) -> Self {
        match name.unwrap_or_default() {
            "" => Self::Nobody,
            name if name.len() > MAX_NAME_BYTES => Self::Unknown(ErrorKind::Unavailable.because(
                "the account is unknown: the app's account function gave over 4 KiB, not a user's id",
            )),
            name => Self::Name(name.into()),
        }
    }
}

/// One call for a token. It belongs to the account that was signed in when it was made, and fails if that one goes.
#[derive(Clone, Debug)]
pub struct Call {
    /// The account's name, or an empty string for nobody. Kotlin and Swift compare it with their own reading.
    #[cfg_attr(not(any(feature = "ffi", feature = "internals")), expect(dead_code))]
    pub account: Arc<str>,
    /// It tells this sign-in of the account from an earlier or a later one.
    pub generation: AccountGeneration,
    /// Whether the call has had to wait for its token.
    pub waited: bool,
    /// When it began to wait for a reading of the account, if it did. Its timeout counts from there.
    pub(super) began: Option<RunTime>,
}

impl Call {
    /// A call that has not waited for anything yet.
    pub fn new(account: Arc<str>, generation: AccountGeneration) -> Self {
        Self { account, generation, waited: false, began: None }
    }

    /// The same call, with a whole timeout before it.
    #[must_use]
    pub fn again(self) -> Self {
        Self { began: None, ..self }
    }
}

#[derive(Debug, Default)]
pub(super) struct Account {
    name: Option<Arc<str>>,
    generation: AccountGeneration,
    /// Whether the last reading failed, so that `name` is only who was signed in before that.
    pub is_unknown: bool,
}

impl Account {
    pub fn name(&self) -> Option<&Arc<str>> {
        self.name.as_ref()
    }

    pub fn change_to(&mut self, name: Option<Arc<str>>) {
        self.name = name;
        self.generation += 1;
    }

    /// A call that is made now.
    pub fn call(&self) -> Call {
        Call::new(self.name.clone().unwrap_or_default(), self.generation)
    }

    pub fn check(&self, call: &Call) -> Result<(), Error> {
        if call.generation == self.generation { Ok(()) } else { Err(account_has_gone()) }
    }
}

pub(crate) fn account_has_gone() -> Error {
    ErrorKind::SignedOut.because("the account under which the call was made is no longer signed in")
}

pub(super) fn nobody_is_signed_in(reads_account: bool) -> Error {
    ErrorKind::SignedOut.because(if reads_account {
        "nobody is signed in, by the app's account function"
    } else {
        "nobody is signed in: give the broker an account function, or call sign_in (signIn) at every launch"
    })
}
