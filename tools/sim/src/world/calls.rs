//! A call's way, as `src/broker` takes it, and the readings of the account that calls and requests wait for.

use fleet_token_broker::{
    Error, ErrorKind, Token,
    internals::{Call, Input, Reading, Said},
};

use super::World;
use crate::{
    agenda::Happening,
    device::Mark,
    judge::{Need, Verdict},
    login::{Function, Who},
};

/// Whoever waits for a reading.
pub enum Reader {
    /// A call for this scope, which began then.
    Call(usize, Mark),
    /// A call for this scope that has waited for its token, and is about to collect it.
    Collector(usize, Call),
    Request(u64),
    /// The app, whose login has said that something has changed.
    App,
}

impl World {
    pub fn call(&mut self, scope: usize) -> Verdict {
        // Kotlin and Swift read the account themselves, and have the machine read only if it has another.
        let agrees = || self.login.function == Function::Sound && self.login.user() == self.subject.account();
        if self.login.is_read && !agrees() {
            return self.need_reading(Reader::Call(scope, self.device.mark()));
        }
        self.ask(scope, None, self.device.mark())
    }

    pub fn need_reading(&mut self, reader: Reader) -> Verdict {
        let ticket = self.ticket();
        self.readers.insert(ticket, reader);
        self.judge.needs_reading(Need::Answer(ticket), &self.device);
        self.step(Input::NeedReading(ticket))
    }

    /// The function looks at once, so its answer may be out of date when it comes.
    pub(super) fn begin_reading(&mut self, id: u64) {
        self.judge.readings.began(id);
        let wait = self.login.reading_latency(&mut self.rng, &mut self.tally);
        self.agenda.add(self.device.now + wait, Happening::AccountAnswers(id, self.login.read()));
    }

    pub(super) fn finish_reading(&mut self, id: u64, who: Who) -> Verdict {
        let reading = match who {
            Who::User(name) => Reading::Name(name.into()),
            Who::Nobody => Reading::Nobody,
            Who::Unknown => {
                Reading::Unknown(Error::new(ErrorKind::Unavailable, "the account function threw"))
            }
        };
        let actions = self.take(Input::Account(reading, Said::ByFunction(id)));
        self.judge.account_read(id, who, &self.subject.call().account, &self.device)?;
        self.carry_out(actions)
    }

    pub(super) fn after_reading(&mut self, ticket: u64, reading: Result<Call, Error>) -> Verdict {
        match (self.readers.remove(&ticket).ok_or("a reading was answered twice")?, reading) {
            (Reader::Call(scope, began), Ok(call)) => self.ask(scope, Some(call), began),
            (Reader::Collector(scope, call), Ok(_)) => self.collect(scope, &call),
            (Reader::Call(..) | Reader::Collector(..), Err(_)) => {
                self.calls[1] += 1;
                Ok(())
            }
            (Reader::Request(id), reading) => self.go_on(id, reading.map(drop)),
            (Reader::App, _) => Ok(()),
        }
    }

    /// Gives whoever must now have the account read again.
    pub(super) fn answer(
        &mut self,
        ticket: u64,
        answer: &Result<Token, Error>,
    ) -> Result<Option<Reader>, &'static str> {
        if self.trace.is_some() {
            let number = answer.as_ref().ok().and_then(|token| self.ledger.find(token.value()));
            self.note(|| format!("  call {ticket} gets {number:?} {answer:?}"));
        }
        self.judge.answered(ticket, answer, &self.device, &self.ledger)?;
        let collector = self.collectors.remove(&ticket).filter(|_| answer.is_ok());
        self.calls[usize::from(answer.is_err())] += u64::from(collector.is_none());
        Ok(collector)
    }

    fn ask(&mut self, scope: usize, call: Option<Call>, began: Mark) -> Verdict {
        let (ticket, key) = (self.ticket(), self.scopes.key(scope));
        self.judge.called(ticket, key, began, self.device.now);
        if let Some(token) = self.subject.hit(&self.scopes.asked[scope], self.device.uptime()) {
            self.answer(ticket, &Ok(token))?;
            return self.judge.stepped([key], self.subject.login_ended(), &self.device);
        }
        let call = call.unwrap_or_else(|| self.subject.call());
        self.step(Input::Ask(ticket, self.scopes.asked[scope].clone(), call.clone()))?;
        if self.login.is_read && self.judge.is_waiting(ticket, key) {
            self.collectors.insert(ticket, Reader::Collector(scope, call));
        }
        Ok(())
    }

    fn collect(&mut self, scope: usize, call: &Call) -> Verdict {
        let collected = self.subject.collect(&self.scopes.asked[scope], call, self.device.uptime());
        let Some(end) = collected.transpose() else { return self.ask(scope, None, self.device.mark()) };
        self.calls[usize::from(end.is_err())] += 1;
        self.judge.collected(self.scopes.key(scope), &call.account, &end, self.device.now, &self.ledger)
    }
}
