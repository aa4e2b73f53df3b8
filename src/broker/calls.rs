//! A call that is not cached: it reads the account, waits for the machine's answer, and collects the token.
//!
//! Rust's calls and those of Kotlin and Swift are made of these same steps.

use super::{completion::lost, shared::Shared};
use crate::{
    cache::{Call, Input},
    values::{error::Error, scope::Scope, token::Token},
};

impl Shared {
    /// Has the app's `account` function read in the background, if there is one.
    pub fn notice_account(&self) {
        if self.reads_account {
            self.request(Input::NeedReading);
        }
    }

    /// Brings the account up to date, and gives a call that belongs to it.
    pub async fn read_account(&self) -> Result<Call, Error> {
        if self.reads_account {
            self.request(Input::NeedReading).await?.ok_or_else(lost)
        } else {
            Ok(self.look(|cache, _| cache.call()))
        }
    }

    /// Waits until there is a token for the call to collect. A call that fails, or has failed already, ends here.
    pub async fn await_token(&self, scope: &Scope, call: Result<Call, Error>) -> Result<Call, Error> {
        let (answer, call) = match call {
            Ok(mut call) => (self.ask(scope, &mut call).await, call),
            Err(error) => (Err(error), self.look(|cache, _| cache.call())),
        };
        if answer.is_err() {
            self.look(|cache, now| cache.collect(scope, &call, answer, now))?;
        }
        Ok(call)
    }

    /// A whole call in Rust.
    pub async fn token(&self, scope: &Scope) -> Result<Token, Error> {
        // This blocks, so that the call belongs to the user of the moment at which it is made.
        let mut call = pollster::block_on(self.read_account());
        if call.is_ok()
            && let Some(token) = self.hit(scope)
        {
            return Ok(token);
        }
        loop {
            let answered = self.await_token(scope, call).await?;
            match self.look(|cache, now| cache.collect(scope, &answered, Ok(()), now))? {
                Some(token) => return Ok(token),
                None => call = Ok(answered.again()),
            }
        }
    }

    async fn ask(&self, scope: &Scope, call: &mut Call) -> Result<(), Error> {
        let mut answer = self.request(|ticket| Input::Ask(ticket, scope.clone(), call.clone()));
        if let Ok(at_once) = answer.0.try_recv() {
            return at_once.map(drop);
        }
        call.waited = true;
        answer.await?;
        // The user may have changed while the call waited.
        self.read_account().await.map(drop)
    }
}
