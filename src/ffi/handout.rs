//! A token whose text Kotlin keeps, because a call with a string costs sixty times one with numbers alone.

use crate::{Broker, Scope, Token, cache::Call, values::moment::millis};

#[derive(uniffi::Object)]
pub struct CoreHandout {
    broker: Broker,
    scope: Scope,
    token: Token,
    call: Call,
}

impl CoreHandout {
    pub fn new(broker: &Broker, scope: Scope) -> Option<Self> {
        broker.shared().look(|cache, now| {
            Some(Self { token: cache.peek(&scope, now)?, broker: broker.clone(), scope, call: cache.call() })
        })
    }
}

#[uniffi::export]
impl CoreHandout {
    fn text(&self) -> String {
        self.token.value().to_owned()
    }

    /// Whose token it is. With an `account` function, Kotlin takes the token only while that gives this account.
    fn account(&self) -> String {
        self.call.account.to_string()
    }

    /// The milliseconds of life left, or 0 unless a cached call would give this very token now.
    ///
    /// It makes that call, so it knows no rule of its own, and it counts as a use of the scope. It counts in
    /// the stats only if it gives more than 0.
    fn left_ms(&self) -> i64 {
        self.broker.shared().look(|cache, now| match cache.peek(&self.scope, now) {
            Some(token) if token.value() == self.token.value() && cache.is_still_signed_in(&self.call) => {
                cache.count_cached_call();
                millis(token.expires_in())
            }
            _ => 0,
        })
    }
}
