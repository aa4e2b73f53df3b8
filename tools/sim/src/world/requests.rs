//! A request's way, as its thread in `src/broker` takes it: through the app's callback, to the backend and back. The
//! account is read before the callback, after it, and after the reply.

use fleet_token_broker::{
    Error, ErrorKind, Reply,
    internals::{Cause, Failure, Input, NetworkFault, Order, Remedy, read_reply},
};

use super::{World, calls::Reader};
use crate::{
    agenda::{Cue, Happening, Hop},
    backend::{Ask, Truth},
    faults::Fault,
    judge::Verdict,
    ledger::User,
    units::{MINUTE, Ms, SECOND},
};

pub(super) struct Exchange {
    order: Order,
    scope: usize,
    fault: Option<Fault>,
    /// Whose session the callback gave, and which.
    user: User,
    session: u32,
    stage: Stage,
    has_arrived: bool,
}

enum Stage {
    BeforeHeaders,
    AfterHeaders,
    Over(Option<Reply>, Truth),
}

impl World {
    /// Every open connection breaks: at once, or in silence.
    pub fn cut_connections(&mut self) {
        self.note(|| "the connections are cut".to_owned());
        for id in self.exchanges.keys().copied().collect::<Vec<_>>() {
            self.agenda.drop_request(id);
            if self.rng.bool() || !self.subject.wants(id) {
                self.hop(id, 0, Hop::Ended(None, Truth::Disconnected));
            }
        }
    }

    pub(super) fn request(&mut self, order: Order) -> Verdict {
        self.tally.count("requests");
        let (id, (fault, kind)) = (order.id, self.mood.pick_fault(&mut self.rng).unzip());
        self.note(|| format!("  request {id} for {}, renew {}, meets {fault:?}", order.scope, order.renew));
        let scope = self.scopes.find(&order.scope).ok_or("a request for an unknown scope")?;
        let user = self.judge.requested(id, scope, order.renew, &self.device)?;
        if let Some(kind) = kind {
            self.tally.count(kind);
        }
        let stage = Stage::BeforeHeaders;
        self.exchanges
            .insert(id, Exchange { order, scope, fault, user, session: 0, stage, has_arrived: false });
        self.hop(id, 0, Hop::Began);
        Ok(())
    }

    /// The request's thread will report that it has ended. One that blocks does so when its reply comes, or its client
    /// gives up.
    pub(super) fn cancel(&mut self, id: u64) {
        if self.blocks {
            self.tally.count("requests that ignored their cancellation");
        } else {
            self.agenda.drop_request(id);
        }
        let wait = self.rng.u64(..if self.blocks { 2 * MINUTE } else { 2 * SECOND });
        self.hop(id, wait, Hop::Ended(None, Truth::Disconnected));
    }

    pub(super) fn forward(&mut self, id: u64, hop: Hop) -> Verdict {
        let exchange =
            self.exchanges.get_mut(&id).filter(|exchange| !matches!(exchange.stage, Stage::Over(..)));
        let Some(exchange) = exchange else { return Ok(()) };
        let Exchange { scope, user, fault, session, order: Order { renew, .. }, .. } = *exchange;
        match hop {
            Hop::Began => {}
            Hop::Authorized => {
                if let Err(truth) = self.login.authorize(fault, renew, &mut self.tally) {
                    if matches!(truth, Truth::CallbackFailed(ErrorKind::Unauthorized)) {
                        self.soon(10 * MINUTE, Cue::LogIn);
                    }
                    return self.forward(id, Hop::Ended(None, truth));
                }
                (exchange.user.account, exchange.session) = (self.login.account, self.login.session);
                exchange.stage = Stage::AfterHeaders;
                if !self.has_header_callback {
                    return self.go_on(id, Ok(()));
                }
                if renew {
                    self.judge.renewed(id);
                    self.step(Input::HeadersCame(id))?;
                }
            }
            Hop::Arrived(down) => {
                exchange.has_arrived = true;
                let ask = Ask {
                    scope,
                    user,
                    fault,
                    session_is_valid: self.login.accepts(session),
                    now: self.device.now,
                };
                let (reply, truth) = self.backend.answer(ask, &self.scopes, &mut self.ledger, &mut self.rng);
                self.hop(id, down, Hop::Ended(Some(reply), truth));
                return Ok(());
            }
            Hop::Ended(reply, truth) => exchange.stage = Stage::Over(reply, truth),
        }
        if self.login.is_read { self.need_reading(Reader::Request(id)) } else { self.go_on(id, Ok(())) }
    }

    /// The request has had its reading of the account.
    pub(super) fn go_on(&mut self, id: u64, reading: Result<(), Error>) -> Verdict {
        let Some(exchange) = self.exchanges.get(&id) else { return Ok(()) };
        let (fault, renew) = (exchange.fault, exchange.order.renew);
        match exchange.stage {
            Stage::Over(..) => return self.report(id, reading),
            _ if reading.is_err() => return self.forward(id, Hop::Ended(None, Truth::Unreached)),
            _ if !self.subject.wants(id) => return self.forward(id, Hop::Ended(None, Truth::Disconnected)),
            Stage::BeforeHeaders => {
                let wait = self.login.callback_latency(fault, renew, &mut self.rng, &mut self.tally);
                self.hop(id, wait, Hop::Authorized);
            }
            Stage::AfterHeaders => match Fault::latency(fault, &mut self.rng) {
                Some(latency) if fault == Some(Fault::Offline) => {
                    self.hop(id, latency, Hop::Ended(None, Truth::Unreached));
                }
                Some(latency) => {
                    let up = self.rng.u64(..=latency);
                    self.hop(id, up, Hop::Arrived(latency - up));
                }
                None => {}
            },
        }
        Ok(())
    }

    fn report(&mut self, id: u64, reading: Result<(), Error>) -> Verdict {
        let Some(Exchange { order, stage: Stage::Over(reply, mut truth), has_arrived, .. }) =
            self.exchanges.remove(&id)
        else {
            return Ok(());
        };
        let mut outcome = match reply {
            // A suspension blurs the end of a cancelled request's minute, so no reply is let through just then.
            Some(_) if !self.subject.wants(id) && self.judge.is_near_its_minute(id, &self.device) => {
                truth = Truth::Disconnected;
                Err(without_reply(truth))
            }
            Some(reply) => read_reply(&reply, &order.scope, &self.settings.policy, order.started.wall_ms),
            None => Err(without_reply(truth)),
        };
        if outcome.is_ok() && reading.is_err() {
            // Limit "an account that is unknown": the token may be the next user's.
            (outcome, truth) = (Err(without_reply(Truth::Disconnected)), Truth::Disconnected);
        }
        self.note(|| format!("request {id} ends: {truth:?}"));
        self.judge.replied(id, truth, has_arrived, &self.device, &mut self.ledger);
        self.step(Input::Fetched(id, outcome))
    }

    fn hop(&mut self, id: u64, wait: Ms, hop: Hop) {
        self.agenda.add(self.device.now + wait, Happening::Request(id, Box::new(hop)));
    }
}

/// What a source reports when no reply came.
fn without_reply(truth: Truth) -> Failure {
    let network = |cause| NetworkFault { cause, detail: None }.error("no reply").into();
    match truth {
        Truth::CallbackFailed(kind) => {
            Failure { remedy: Remedy::None, ..Error::new(kind, "no headers").into() }
        }
        Truth::Disconnected => network(Cause::Other),
        _ => network(Cause::NoConnection),
    }
}
