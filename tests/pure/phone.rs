//! A phone, its store and its backend around the real state machine, in virtual time.

use std::{
    collections::HashMap,
    sync::atomic::{AtomicU64, Ordering},
    time::Duration,
};

use fleet_token_broker::{Error, ErrorKind, Event, EventKind, Reply, Scope, Token, internals::*};

use crate::tokens::{START, claims, dated, sign, van};

pub const SECOND: Duration = Duration::from_secs(1);
pub const MINUTE: Duration = Duration::from_secs(60);
pub const HOUR: Duration = Duration::from_secs(3600);
pub const NEVER: Duration = Duration::from_secs(1 << 30);

/// Answers a request that arrived at a true time.
type Backend = Box<dyn FnMut(&Order, u64) -> Reply>;

pub fn healthy(order: &Order, time: u64) -> Reply {
    static MINTED: AtomicU64 = AtomicU64::new(0);
    let mut claims = claims(&order.scope, time);
    claims["jti"] = MINTED.fetch_add(1, Ordering::Relaxed).into();
    dated(sign(&claims), time)
}

pub fn status(code: u16) -> Backend {
    Box::new(move |_, _| Reply::new(code, "SECRET"))
}

/// Answers with each of these statuses once, and is healthy from then on.
pub fn healthy_after<const N: usize>(codes: [u16; N]) -> Backend {
    let mut codes = codes.into_iter();
    Box::new(move |order, time| codes.next().map_or(healthy(order, time), |code| Reply::new(code, "")))
}

pub fn name(account: &str) -> Reading {
    Reading::of_function(Some(account))
}

/// A sign-in, or a sign-out if `account` is empty.
pub fn by_hand(account: &str) -> Input {
    Input::Account(name(account), Said::ByHand(0))
}

enum Pending {
    SignIn,
    Reading(ReadingId, Reading),
    Reply(Order, Reply),
    /// A fetch that ends with no reply.
    NoReply(FetchId, Remedy),
    LoginEnded(FetchId),
    Store(Action),
}

pub struct Phone {
    pub cache: Cache,
    pub settings: Settings,
    /// What the app's `account` function gives, and how long it takes.
    pub account: Reading,
    pub account_latency: Duration,
    pub source: &'static str,
    pub backend: Backend,
    pub latency: Duration,
    /// Whether requests end with no reply.
    pub offline: bool,
    /// How the app's callback fails whenever it is asked to renew the session.
    pub renewal_fails_with: Option<Remedy>,
    /// Whether a fetch goes on when it is cancelled, as a callback that blocks does.
    pub ignores_cancel: bool,
    /// Whether the app's callback answers a renewal by saying that the login has ended.
    pub login_is_revoked: bool,
    /// Whether the app's callback signs Alice in whenever it is asked to renew the session.
    pub signs_in_at_renewal: bool,
    pub record: Option<Vec<u8>>,
    pub store_locked: bool,
    pub store_latency: Duration,
    /// How many saves have begun.
    pub saves: usize,
    /// True time since the test began.
    pub elapsed: Duration,
    /// How far the wall clock is ahead, in seconds.
    pub clock_error: i64,
    pub requests: Vec<(Duration, Order)>,
    pub events: Vec<Event>,
    pub lines: Vec<Line>,
    pub answers: HashMap<Ticket, Result<Token, Error>>,
    pub done: HashMap<Ticket, Result<(), Error>>,
    pub stopped: bool,
    uptime: Uptime,
    pending: Vec<(Uptime, Pending)>,
    /// The calls that are under way. One has no `Call` until the account has been read for it.
    calls: HashMap<Ticket, (Scope, Option<Call>)>,
    tickets: Ticket,
    rng: fastrand::Rng,
}

impl Phone {
    pub fn new() -> Self {
        Self::with(Settings::default(), 1)
    }

    pub fn with(settings: Settings, seed: u64) -> Self {
        let mut phone = Self {
            cache: Cache::new(settings.clone()),
            settings,
            account: name("alice"),
            account_latency: Duration::ZERO,
            source: "production",
            backend: Box::new(healthy),
            latency: Duration::from_millis(200),
            offline: false,
            renewal_fails_with: None,
            ignores_cancel: false,
            login_is_revoked: false,
            signs_in_at_renewal: false,
            record: None,
            store_locked: false,
            store_latency: Duration::ZERO,
            saves: 0,
            elapsed: Duration::ZERO,
            clock_error: 0,
            requests: Vec::new(),
            events: Vec::new(),
            lines: Vec::new(),
            answers: HashMap::new(),
            done: HashMap::new(),
            stopped: false,
            uptime: Uptime::BOOT + 5 * MINUTE,
            pending: Vec::new(),
            calls: HashMap::new(),
            tickets: 0,
            rng: fastrand::Rng::with_seed(seed),
        };
        phone.sign_in("alice");
        phone.pass(Duration::ZERO);
        phone
    }

    /// A phone that has fetched and stored a token for `van`, and that token.
    pub fn with_token() -> (Self, String) {
        let mut phone = Self::new();
        let token = phone.token();
        phone.pass(Duration::ZERO);
        (phone, token)
    }

    pub fn send(&mut self, input: Input) {
        for action in self.cache.step(input, self.now(), self.rng.f64()) {
            match action {
                Action::Read(ticket, Ok(call)) => self.ask_as(ticket, call),
                Action::Read(ticket, Err(error)) => self.end_call(ticket, Err(error)),
                Action::Answer(ticket, answer) => self.end_call(ticket, answer),
                Action::ReadAccount(id) => {
                    self.pending.push((
                        self.uptime + self.account_latency,
                        Pending::Reading(id, self.account.clone()),
                    ));
                }
                Action::Done(ticket, answer) => {
                    assert!(self.done.insert(ticket, answer).is_none() || ticket == 0)
                }
                Action::Emit(event) => self.events.push(event),
                Action::Fetch(order) => {
                    let reply = (self.backend)(&order, START + self.elapsed.as_secs());
                    self.requests.push((self.elapsed, order.clone()));
                    if self.signs_in_at_renewal && order.renew {
                        self.pending.push((self.uptime, Pending::SignIn));
                    }
                    let end = match self.renewal_fails_with.filter(|_| order.renew) {
                        Some(remedy) => Pending::NoReply(order.id, remedy),
                        None if self.login_is_revoked && order.renew => Pending::LoginEnded(order.id),
                        None if self.offline => Pending::NoReply(order.id, Remedy::Retry),
                        None => Pending::Reply(order, reply),
                    };
                    self.pending.push((self.uptime + self.latency, end));
                }
                Action::Cancel(id) if !self.ignores_cancel => self.disconnect(id),
                Action::Stop => self.stopped = true,
                Action::Log(line) => self.lines.push(line),
                Action::Cancel(_) | Action::LoginEndedChanged | Action::Closed => {}
                job => {
                    self.saves += usize::from(matches!(job, Action::Save(..)));
                    self.pending.push((self.uptime + self.store_latency, Pending::Store(job)));
                }
            }
        }
    }

    pub fn request(&mut self, input: impl FnOnce(Ticket) -> Input) -> Ticket {
        self.tickets += 1;
        self.send(input(self.tickets));
        self.tickets
    }

    pub fn sign_in(&mut self, account: &str) -> Ticket {
        self.request(|ticket| Input::Account(name(account), Said::ByHand(ticket)))
    }

    pub fn sign_out(&mut self) -> Result<(), Error> {
        let ticket = self.sign_in("");
        self.run_until(|phone| phone.done.remove(&ticket))
    }

    pub fn close(&mut self) -> Result<(), Error> {
        let ticket = self.request(Input::Close);
        self.run_until(|phone| phone.done.remove(&ticket))
    }

    /// Starts a call, and does not wait for it.
    pub fn ask(&mut self, scope: &Scope) -> Ticket {
        self.tickets += 1;
        let ticket = self.tickets;
        self.calls.insert(ticket, (scope.clone(), None));
        if self.settings.reads_account {
            self.send(Input::NeedReading(ticket));
        } else {
            self.ask_as(ticket, self.cache.call());
        }
        ticket
    }

    fn ask_as(&mut self, ticket: Ticket, call: Call) {
        let scope = self.calls[&ticket].0.clone();
        if let Some(token) = self.cache.hit(&scope, self.uptime) {
            self.calls.remove(&ticket);
            self.answers.insert(ticket, Ok(token));
            return;
        }
        self.calls.insert(ticket, (scope.clone(), Some(call.clone())));
        self.send(Input::Ask(ticket, scope, call));
        if let Some((_, Some(call))) = self.calls.get_mut(&ticket) {
            call.waited = true;
        }
    }

    /// The caller collects its answer at once.
    fn end_call(&mut self, ticket: Ticket, answer: Result<Token, Error>) {
        let (scope, call) = self.calls.remove(&ticket).unwrap();
        let call = call.unwrap_or_else(|| self.cache.call());
        let collected = self.cache.collect(&scope, &call, answer.map(drop), self.uptime);
        self.answers.insert(ticket, collected.map(Option::unwrap));
    }

    pub fn answer(&mut self, ticket: Ticket) -> Result<Token, Error> {
        self.run_until(|phone| phone.answers.remove(&ticket))
    }

    /// A whole call, and how long it waited.
    pub fn call(&mut self, scope: &Scope) -> (Result<Token, Error>, Duration) {
        let (started, ticket) = (self.elapsed, self.ask(scope));
        (self.answer(ticket), self.elapsed - started)
    }

    pub fn token(&mut self) -> String {
        self.call(&van()).0.unwrap().value().to_owned()
    }

    pub fn error(&mut self) -> Error {
        self.call(&van()).0.unwrap_err()
    }

    /// Calls at an interval for a length of time, and gives each call's outcome and wait.
    pub fn drive(&mut self, every: Duration, length: Duration) -> Vec<(Result<Token, Error>, Duration)> {
        let end = self.elapsed + length;
        let mut calls = Vec::new();
        while self.elapsed < end {
            calls.push(self.call(&van()));
            self.pass(every);
        }
        calls
    }

    /// Lets time pass, awake.
    pub fn pass(&mut self, time: Duration) {
        let end = self.uptime + time;
        while self.next().is_some_and(|next| next <= end) {
            self.advance();
        }
        self.sleep(end.since(self.uptime));
    }

    /// Lets time pass in which the process does not run.
    pub fn sleep(&mut self, time: Duration) {
        self.uptime = self.uptime + time;
        self.elapsed += time;
    }

    /// Kills the process and starts it again, with nobody signed in.
    pub fn launch(&mut self) {
        self.cache = Cache::new(self.settings.clone());
        self.pending.clear();
    }

    pub fn restart(&mut self) {
        self.launch();
        self.sign_in("alice");
    }

    pub fn reboot(&mut self, uptime: Duration) {
        self.uptime = Uptime::BOOT + uptime;
        self.restart();
    }

    /// Ends every wait on the store or the backend now.
    pub fn unstick(&mut self) {
        self.pending.iter_mut().for_each(|(due, _)| *due = self.uptime);
        self.pass(Duration::ZERO);
    }

    /// Breaks a request's connection now.
    pub fn disconnect(&mut self, id: FetchId) {
        for pending in &mut self.pending {
            if matches!(&pending.1, Pending::Reply(order, _) if order.id == id) {
                *pending = (self.uptime, Pending::NoReply(id, Remedy::Retry));
            }
        }
    }

    /// The requests that have not ended.
    pub fn in_flight(&self) -> usize {
        self.pending.iter().filter(|(_, pending)| matches!(pending, Pending::Reply(..))).count()
    }

    /// Whether each request so far asked for a renewal.
    pub fn renewals(&self) -> Vec<bool> {
        self.requests.iter().map(|(_, order)| order.renew).collect()
    }

    pub fn status(&self) -> Vec<fleet_token_broker::ScopeStatus> {
        self.cache.status(self.uptime)
    }

    /// What a caller that has been answered with a token would collect now.
    pub fn held(&self, scope: &Scope) -> Option<Token> {
        self.cache.held(scope, self.uptime)
    }

    pub fn report(&self) -> String {
        self.cache.report(self.now())
    }

    pub fn count(&self, kind: EventKind) -> usize {
        self.events.iter().filter(|event| event.kind == kind).count()
    }

    pub fn record_holds(&self, token: &str) -> bool {
        self.record.as_ref().is_some_and(|record| String::from_utf8_lossy(record).contains(token))
    }

    pub fn now(&self) -> Now {
        let wall_ms = (START as i64 + self.clock_error) * 1000 + self.elapsed.as_millis() as i64;
        Now { uptime: self.uptime, wall_ms }
    }

    fn run_until<T>(&mut self, found: impl Fn(&mut Self) -> Option<T>) -> T {
        let limit = self.elapsed + self.settings.timeout;
        loop {
            assert!(self.elapsed <= limit, "a wait outlasted the timeout");
            match found(self) {
                Some(value) => return value,
                None => self.advance(),
            }
        }
    }

    fn next(&self) -> Option<Uptime> {
        self.pending.iter().map(|(due, _)| *due).chain(self.cache.next_deadline()).min()
    }

    fn advance(&mut self) {
        self.sleep(self.next().unwrap().since(self.uptime));
        let due = self.pending.iter().position(|(due, _)| *due <= self.uptime);
        let input = match due.map(|index| self.pending.remove(index).1) {
            None => Input::Tick,
            Some(Pending::SignIn) => by_hand("alice"),
            Some(Pending::Reading(id, reading)) => Input::Account(reading, Said::ByFunction(id)),
            Some(Pending::Store(job)) => self.run_store_job(job),
            Some(Pending::NoReply(id, remedy)) => Input::Fetched(
                id,
                Err(Failure { remedy, ..Error::new(ErrorKind::Unavailable, "offline").into() }),
            ),
            Some(Pending::LoginEnded(id)) => {
                Input::Fetched(id, Err(Error::new(ErrorKind::Unauthorized, "log in again").into()))
            }
            Some(Pending::Reply(order, reply)) => Input::Fetched(
                order.id,
                read_reply(&reply, &order.scope, &self.settings.policy, order.started.wall_ms),
            ),
        };
        self.send(input);
    }

    fn run_store_job(&mut self, job: Action) -> Input {
        let open = if self.store_locked { Err(Error::new(ErrorKind::Storage, "locked")) } else { Ok(()) };
        let source = self.source;
        match job {
            Action::Load(account) => {
                let decode = |bytes| decode_record(bytes, Binding { account: &account, source });
                Input::Loaded(open.map(|()| self.record.as_deref().map_or(Found::Nothing, decode)))
            }
            Action::Save(account, record) => {
                Input::Wrote(open.map(|()| {
                    self.record = Some(encode_record(&record, Binding { account: &account, source }))
                }))
            }
            _ => Input::Wrote(open.map(|()| self.record = None)),
        }
    }
}
