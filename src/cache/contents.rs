//! What a record holds, reduced to what decides whether a save is owed.

use crate::{record::Stored, scope::Scope, token::Secret};

#[derive(Clone, Debug, Default)]
pub(super) struct Contents {
    tokens: Vec<(Scope, Secret)>,
    /// The replay guard's revision, which stands for all that is known of the tokens' lives.
    revision: u64,
}

impl Contents {
    pub fn new(tokens: &[Stored], revision: u64) -> Self {
        Self {
            tokens: tokens.iter().map(|stored| (stored.scope.clone(), stored.token.clone())).collect(),
            revision,
        }
    }

    /// The order does not count. If it did, two scopes that are used in turn would cost a save at every step.
    pub fn is_same_as(&self, other: &Self) -> bool {
        self.revision == other.revision
            && self.tokens.len() == other.tokens.len()
            && self.tokens.iter().all(|token| other.tokens.contains(token))
    }
}
