//! The broker's thread: it keeps the one timer and hands the machine's actions to other threads.
//!
//! No code of the app's runs on it: no callback, no task that one spawns, no waker and no destructor. It has no
//! async runtime that could be borrowed. So nothing that the app does can stop the timeouts that bound it.

use std::sync::{
    Arc,
    mpsc::{Receiver, RecvTimeoutError},
};

use rustc_hash::FxHashMap;
use tokio::sync::oneshot;

use super::{
    jobs::{AccountFunction, Fetcher, RecordStore, read_account},
    observers::Observers,
    shared::{Command, Shared},
    threads,
};
use crate::{
    cache::{Action, FetchId, Input, Order, Reading, ReadingId, Said},
    source::{Fetch, FetchOwner, Request},
    system::app_runtime::no_thread,
    values::error::{Error, ErrorKind},
};

/// What the app supplied is held here alone, so closing breaks any cycle through a callback.
pub(super) struct Worker {
    pub shared: Arc<Shared>,
    pub account: Option<Arc<AccountFunction>>,
    pub fetcher: Option<Arc<Fetcher>>,
    pub store: Option<Arc<RecordStore>>,
    pub observers: Option<Observers>,
    /// Dropping a sender cancels its fetch.
    pub fetches: FxHashMap<FetchId, oneshot::Sender<()>>,
}

impl Worker {
    pub fn start(self, commands: Receiver<Command>) -> Result<(), Error> {
        threads::spawn(move || self.run(&commands)).map_err(no_thread)
    }

    fn run(mut self, commands: &Receiver<Command>) {
        loop {
            let command = match self.shared.idle_for() {
                Some(idle) => commands.recv_timeout(idle),
                None => commands.recv().map_err(RecvTimeoutError::from),
            };
            match command {
                Ok(Command::Do(Action::Stop)) | Err(RecvTimeoutError::Disconnected) => return,
                Ok(Command::Do(action)) => self.carry_out(action),
                Ok(Command::Rearm) => {}
                Err(RecvTimeoutError::Timeout) => self.report(Input::Tick),
            }
        }
    }

    /// Callers are woken from another thread, because a waker is the app's code.
    fn report(&self, input: Input) {
        let answers = self.shared.step(|_| input);
        if !answers.is_empty() {
            drop(threads::spawn(move || answers.deliver()));
        }
    }

    fn carry_out(&mut self, action: Action) {
        match action {
            Action::ReadAccount(id) => self.read_account(id),
            Action::Fetch(order) => self.fetch(order),
            Action::Cancel(id) => drop(self.fetches.remove(&id)),
            Action::Load(account) => self.with_store(move |store| store.load(&account), Input::Loaded),
            Action::Save(account, record) => {
                self.with_store(move |store| store.save(&account, &record), Input::Wrote);
            }
            Action::Erase => self.with_store(RecordStore::erase, Input::Wrote),
            Action::Emit(event) => self.tell(|observers| observers.emit(event)),
            Action::Log(line) => self.tell(|observers| observers.log(line)),
            Action::LoginEndedChanged => self.tell(Observers::login_ended_changed),
            Action::Closed => {
                let released = (self.fetcher.take(), self.observers.take(), self.account.take());
                drop(threads::spawn(move || drop(released)));
            }
            Action::Answer(..) | Action::Done(..) | Action::Read(..) | Action::Stop => {}
        }
    }

    /// After a close there is nobody to tell.
    fn tell(&self, news: impl FnOnce(&Observers)) {
        if let Some(observers) = &self.observers {
            news(observers);
        }
    }

    fn read_account(&self, id: ReadingId) {
        let Some(function) = self.account.clone() else { return };
        let (shared, said) = (self.shared.clone(), Said::ByFunction(id));
        if let Err(cause) =
            threads::spawn(move || shared.apply(Input::Account(read_account(&*function), said)))
        {
            self.report(Input::Account(Reading::Unknown(no_thread(cause)), said));
        }
    }

    fn fetch(&mut self, order: Order) {
        let Some(fetcher) = self.fetcher.clone() else { return };
        let (id, shared, (cancel, cancelled)) = (order.id, self.shared.clone(), oneshot::channel());
        self.fetches.retain(|_, fetch| !fetch.is_closed());
        self.fetches.insert(id, cancel);
        let job = move || {
            let request = Request::new(order.scope.clone(), order.renew);
            let owner = Owner { shared: &shared, id };
            let outcome = fetcher.fetch(&order, Fetch::new(request, cancelled, &owner));
            // If the user has changed meanwhile, the token or the failure may be the next user's.
            let outcome = match pollster::block_on(shared.read_account()) {
                Err(unknown) if outcome.is_ok() => Err(unknown.with_was_sent(true).into()),
                _ => outcome,
            };
            shared.apply(Input::Fetched(id, outcome));
        };
        if let Err(cause) = threads::spawn(job) {
            self.report(Input::Fetched(id, Err(no_thread(cause).into())));
        }
    }

    fn with_store<T: 'static>(
        &self,
        job: impl FnOnce(&RecordStore) -> Result<T, Error> + Send + 'static,
        input: fn(Result<T, Error>) -> Input,
    ) {
        let Some(store) = self.store.clone() else { return };
        let shared = self.shared.clone();
        if let Err(cause) = threads::spawn(move || shared.apply(input(job(&store)))) {
            self.report(input(Err(ErrorKind::Storage.because(no_thread(cause).to_string()))));
        }
    }
}

/// The broker, as one fetch's thread sees it.
struct Owner<'a> {
    shared: &'a Shared,
    id: FetchId,
}

impl FetchOwner for Owner<'_> {
    fn headers_came(&self) {
        self.shared.apply(Input::HeadersCame(self.id));
    }

    /// It asks the machine itself, since a cancellation may still be on its way through the worker.
    fn still_wants_request(&self) -> Result<bool, Error> {
        pollster::block_on(self.shared.read_account())?;
        Ok(self.shared.look(|cache, _| cache.wants(self.id)))
    }
}
