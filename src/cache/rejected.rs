//! What the app has invalidated before the record could be read, so that it does not come back from there.

use crate::{scope::Scope, token::Secret};

/// With this many invalidations, no stored token is trusted.
const REMEMBERED: usize = 256;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Rejection {
    Token(Secret),
    Scope(Scope),
}

#[derive(Debug, Default)]
pub(super) struct Rejected(Vec<Rejection>);

impl Rejected {
    pub fn add(&mut self, rejection: Rejection) {
        if !self.is_full() && !self.0.contains(&rejection) {
            self.0.push(rejection);
        }
    }

    pub fn covers(&self, scope: &Scope, token: &Secret) -> bool {
        self.is_full()
            || self.0.iter().any(|rejection| match rejection {
                Rejection::Token(rejected) => rejected == token,
                Rejection::Scope(rejected) => rejected == scope,
            })
    }

    fn is_full(&self) -> bool {
        self.0.len() == REMEMBERED
    }
}
