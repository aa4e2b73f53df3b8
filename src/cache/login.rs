//! Whether the login has ended.

use super::ids::FetchId;

#[derive(Debug, Default)]
pub(super) struct Login {
    has_ended: bool,
    /// Only a later request than this one can change `has_ended`.
    ended_as_of: FetchId,
}

impl Login {
    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// Request `id` has shown whether the login has ended. `latest` is the last request that has begun.
    ///
    /// A request that began before the last change knows no better, so it cannot bring the login screen back.
    pub fn request_showed(&mut self, has_ended: bool, id: FetchId, latest: FetchId) {
        if has_ended != self.has_ended && id > self.ended_as_of {
            (self.has_ended, self.ended_as_of) = (has_ended, latest);
        }
    }

    /// The user has logged in, after request `latest` began.
    pub fn logged_in(&mut self, latest: FetchId) {
        (self.has_ended, self.ended_as_of) = (false, latest);
    }
}
