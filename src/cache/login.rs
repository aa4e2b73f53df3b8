//! Whether the login has ended. The login is the app's, so only the app can say that it has:
//!
//! - its callback throws `Unauthorized`, however late that answer comes;
//! - or its `account` function goes from a user to nobody.
//!
//! No answer of the backend's says so, since a new login would bring the same sort of session as a renewal does. The
//! one exception is a 401 where the app has no callback: nobody can renew a fixed header.
//!
//! A user's name after nobody, a sign-in and a new token each say that the login is good again.

use super::ids::FetchId;
use crate::rules::outcome::{Failure, Grant};

/// In each method, `latest` is the id of the last request that has begun.
#[derive(Debug, Default)]
pub(super) struct Login {
    has_ended: bool,
    /// The last request that began before `has_ended` was set. Such a request's outcome is old news, and cannot undo that.
    as_of: FetchId,
}

impl Login {
    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    pub fn user_logged_in(&mut self, latest: FetchId) {
        *self = Self { has_ended: false, as_of: latest };
    }

    pub fn user_went(&mut self, latest: FetchId) {
        *self = Self { has_ended: true, as_of: latest };
    }

    /// Request `id` has ended. It counts even if it was overtaken, cancelled or given up.
    pub fn request_ended(&mut self, id: FetchId, outcome: &Result<Grant, Failure>, latest: FetchId) {
        let has_ended = match outcome {
            Ok(_) => false,
            Err(failure) if failure.error.login_ended() => true,
            Err(_) => return,
        };
        if has_ended != self.has_ended && id > self.as_of {
            *self = Self { has_ended, as_of: latest };
        }
    }
}

/// The failure as it stands for an app that has no callback to renew its session.
pub(super) fn without_callback(failure: Failure) -> Failure {
    let has_ended = failure.error.login_ended() || failure.error.http_status() == Some(401);
    Failure { error: failure.error.with_login_ended(has_ended), ..failure }
}

#[test]
fn only_a_request_that_began_after_the_sign_in_can_end_the_login() {
    use crate::values::error::{Error, ErrorKind};
    let apps_word = Err(Error::new(ErrorKind::Unauthorized, "log in").into());
    let mut login = Login::default();
    login.user_logged_in(1);
    login.request_ended(1, &apps_word, 2);
    assert!(!login.has_ended());
    login.request_ended(2, &apps_word, 2);
    assert!(login.has_ended());
}
