//! What the app has invalidated or released before the record could be read, so that it does not come back from there.

use crate::values::{scope::Scope, token::Secret};

/// With this many of them, no stored token is trusted.
const REMEMBERED: usize = 256;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Dropped {
    Token(Secret),
    Scope(Scope),
}

#[derive(Debug, Default)]
pub(super) struct Unwanted(Vec<Dropped>);

impl Unwanted {
    pub fn add(&mut self, dropped: Dropped) {
        if !self.is_full() && !self.0.contains(&dropped) {
            self.0.push(dropped);
        }
    }

    pub fn covers(&self, scope: &Scope, token: &Secret) -> bool {
        self.is_full()
            || self.0.iter().any(|dropped| match dropped {
                Dropped::Token(unwanted) => unwanted == token,
                Dropped::Scope(unwanted) => unwanted.includes(scope),
            })
    }

    fn is_full(&self) -> bool {
        self.0.len() == REMEMBERED
    }
}
