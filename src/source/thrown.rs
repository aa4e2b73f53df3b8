//! What becomes of an error from one of the app's callbacks. Its text may hold a credential, so it is never kept.

use std::{error::Error as StdError, io};

use crate::{
    rules::outcome::{Failure, Remedy},
    values::error::{CallbackError, Error, ErrorKind},
};

/// Something that a Kotlin or Swift callback threw, and that is not one of the broker's errors.
#[derive(Debug, thiserror::Error)]
#[error("{class_name}")]
pub(crate) struct Thrown {
    pub class_name: String,
    /// Whether it, or anything in its chain of causes, is an I/O error.
    pub is_io: bool,
}

/// The failure of a request whose `callback`, such as "header callback", has failed.
///
/// The broker cannot tell a login that has ended from an outage, and a wrong `unauthorized` would send a whole fleet
/// to its login screens. So the kind is `unavailable`, and the message says how the app can do better.
pub(crate) fn callback_failed(callback: &str, error: CallbackError) -> Failure {
    let error = match error.downcast::<Error>() {
        Ok(ours) if ours.summary().is_empty() => {
            return ours.with_summary(format!("the app's {callback} said so")).into();
        }
        Ok(ours) => return Failure::from(*ours),
        Err(other) => other,
    };
    let (remedy, advice) = match error.downcast_ref::<Thrown>() {
        _ if is_io(&*error) => (Remedy::Retry, ""),
        Some(_) => {
            (Remedy::None, ". If that means that the login has ended, catch it and throw Unauthorized")
        }
        None => (Remedy::None, ". If the login has ended, return an `Error` of kind `Unauthorized`"),
    };
    let message = describe(callback, &*error) + advice;
    Failure { remedy, ..ErrorKind::Unavailable.because(message).fit_for_the_trace().into() }
}

/// The error of calls while the app's `account` function fails. Not even an `Unauthorized` from it ends the login.
pub(crate) fn account_failed(error: CallbackError) -> Error {
    let cause = match error.downcast_ref::<Error>() {
        Some(ours) => format!("the app's account function threw an error of kind {}", ours.kind()),
        None => describe("account function", &*error),
    };
    ErrorKind::Unavailable.because(format!("the account is unknown: {cause}")).fit_for_the_trace()
}

/// The fault of a job that the app's store has failed.
pub(crate) fn store_failed(error: CallbackError) -> Error {
    match error.downcast::<Error>() {
        Ok(ours) => ErrorKind::Storage.because(ours.to_string()).with_summary(ours.summary().to_owned()),
        Err(other) => ErrorKind::Storage.because(describe("store", &*other)).fit_for_the_trace(),
    }
}

fn describe(callback: &str, error: &(dyn StdError + 'static)) -> String {
    let what = match error.downcast_ref::<Thrown>() {
        Some(thrown) => format!("threw {thrown}"),
        None if is_io(error) => "failed with an I/O error".to_owned(),
        None => "failed".to_owned(),
    };
    format!("the app's {callback} {what}; its text is withheld in case it holds a secret")
}

fn is_io(error: &(dyn StdError + 'static)) -> bool {
    /// A chain of causes may be a loop.
    const LONGEST_CHAIN: usize = 32;
    let mut causes = std::iter::successors(Some(error), |error| (*error).source()).take(LONGEST_CHAIN);
    causes.any(|cause| {
        cause.is::<io::Error>() || cause.downcast_ref::<Thrown>().is_some_and(|thrown| thrown.is_io)
    })
}
