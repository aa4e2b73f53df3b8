//! What is owed to the store, and when to try.
//!
//! One job runs at a time, so a write that began before a sign-out is always followed by its erase.
//! Nothing is saved until the record has been read, so a locked store is never taken for an empty one.

use std::{sync::Arc, time::Duration};

use super::{
    protocol::{Action, Ticket},
    run_clock::{RunClock, RunTime},
    step::Step,
};
use crate::{
    error::{Error, ErrorKind},
    event::{Event, EventKind},
    moment::Uptime,
    record::Record,
};

/// How long fetches hold back for the first read.
const FIRST_READ_WAIT: Duration = Duration::from_secs(1);
const HUNG: &str = "the store does not answer";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Job {
    Load,
    Save,
    Erase,
}

/// The jobs that are still to be started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Owed {
    /// There is no store.
    Never,
    Nothing,
    Only(Job),
    /// A load or an erase, and then a save.
    BeforeSaving(Job),
}

impl Owed {
    fn next(self) -> Option<Job> {
        match self {
            Self::Only(job) | Self::BeforeSaving(job) => Some(job),
            Self::Never | Self::Nothing => None,
        }
    }

    /// Takes the next job off.
    fn advance(&mut self) {
        *self = if matches!(self, Self::BeforeSaving(_)) { Self::Only(Job::Save) } else { Self::Nothing };
    }
}

#[derive(Debug)]
struct Running {
    job: Job,
    started: Uptime,
    /// When to report it as hung. Absent once that is done.
    hung_at: Option<RunTime>,
}

/// How the reading of the record stands, which is all that a scope needs to know of the store.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum FirstRead {
    /// The record has been read, or is not being read just now.
    #[default]
    NotUnderWay,
    /// The first try is under way, and requests hold back for it until this moment.
    FirstTry(Uptime),
    /// Another try is under way, after one that failed.
    Retry,
}

impl FirstRead {
    pub fn is_under_way(self) -> bool {
        !matches!(self, Self::NotUnderWay)
    }

    pub fn holds_fetches_until(self) -> Uptime {
        match self {
            Self::FirstTry(until) => until,
            Self::NotUnderWay | Self::Retry => Uptime::BOOT,
        }
    }
}

#[derive(Debug)]
pub(super) struct Storage {
    /// A load stays owed until it has succeeded. A write is taken off as it starts, and put back if it fails.
    owed: Owed,
    running: Option<Running>,
    failures: u32,
    last_fault: Option<Error>,
    retry_at: Uptime,
    sign_outs: Vec<(Ticket, RunTime)>,
}

impl Storage {
    pub fn new(enabled: bool) -> Self {
        let owed = if enabled { Owed::Only(Job::Load) } else { Owed::Never };
        Self {
            owed,
            running: None,
            failures: 0,
            last_fault: None,
            retry_at: Uptime::BOOT,
            sign_outs: Vec::new(),
        }
    }

    pub fn is_unread(&self) -> bool {
        self.owed.next() == Some(Job::Load)
    }

    pub fn is_running(&self) -> bool {
        self.running.is_some()
    }

    pub fn first_read(&self, timeout: Duration) -> FirstRead {
        match &self.running {
            Some(read) if self.is_unread() && self.failures == 0 => {
                FirstRead::FirstTry(read.started + FIRST_READ_WAIT.min(timeout / 2))
            }
            Some(_) if self.is_unread() => FirstRead::Retry,
            _ => FirstRead::NotUnderWay,
        }
    }

    pub fn tokens_changed(&mut self) {
        self.owed = match self.owed {
            Owed::Nothing => Owed::Only(Job::Save),
            Owed::Only(first @ (Job::Load | Job::Erase)) => Owed::BeforeSaving(first),
            unchanged => unchanged,
        };
    }

    pub fn erase(&mut self) {
        if self.owed != Owed::Never {
            self.owed = Owed::Only(Job::Erase);
            self.retry_now();
        }
    }

    pub fn owes_erase(&self) -> bool {
        let is_erasing = self.running.as_ref().is_some_and(|running| running.job == Job::Erase);
        is_erasing || self.owed.next() == Some(Job::Erase)
    }

    /// What a sign-out or a close that ends now is told.
    pub fn erase_result(&self) -> Result<(), Error> {
        if !self.owes_erase() {
            return Ok(());
        }
        let fault = self.last_fault.as_ref().filter(|_| !self.is_running());
        let cause = fault.map_or(HUNG.to_owned(), Error::to_string);
        Err(ErrorKind::Storage
            .because(format!("signed out, but the stored tokens are not erased yet: {cause}")))
    }

    pub fn report_erase_to(&mut self, ticket: Ticket, step: &Step) {
        self.sign_outs.push((ticket, step.deadline()));
    }

    pub fn retry_now(&mut self) {
        self.retry_at = Uptime::BOOT;
    }

    /// Ends a read. Gives the time it took, unless it failed or the account has changed since.
    pub fn loaded(&mut self, result: Result<(), &Error>, step: &mut Step) -> Option<Duration> {
        let (_, took) = self.finish(result, step)?;
        (result.is_ok() && self.is_unread()).then(|| {
            self.owed.advance();
            took
        })
    }

    pub fn wrote(&mut self, result: Result<(), &Error>, step: &mut Step) {
        let Some((job, _)) = self.finish(result, step).filter(|_| result.is_err()) else { return };
        match (job, self.owed) {
            (Job::Erase, Owed::Only(Job::Save)) => self.owed = Owed::BeforeSaving(Job::Erase),
            (_, Owed::Nothing) => self.owed = Owed::Only(job),
            _ => {}
        }
        if job == Job::Erase {
            self.end_sign_outs(|_| true, step);
        }
    }

    /// Ends the waits that are over, and starts the job that is owed, if one is.
    pub fn run_due_work(
        &mut self,
        account: Option<&Arc<str>>,
        record: impl FnOnce() -> Record,
        step: &mut Step,
    ) {
        let now = step.run_time();
        if !self.sign_outs.is_empty() {
            let is_erased = !self.owes_erase();
            self.end_sign_outs(|deadline| is_erased || deadline <= now, step);
        }
        if let Some(running) = &mut self.running
            && running.hung_at.take_if(|at| *at <= now).is_some()
        {
            let error = ErrorKind::Storage.because(HUNG);
            step.emit(Event::fault(EventKind::StoreFault, None, &error, step.since(running.started)));
        }
        if !self.is_running() && self.retry_at <= step.uptime() {
            self.start(account, record, step);
        }
    }

    /// An erase is retried for as long as it takes; a save only while there is a token to save.
    pub fn next_deadline(
        &self,
        clock: &RunClock,
        has_token_at: impl FnOnce(Uptime) -> bool,
    ) -> Option<Uptime> {
        let job = match (&self.running, self.owed) {
            (Some(running), _) => running.hung_at.map(|at| clock.next_step(at)),
            (None, owed) if owed.next() == Some(Job::Erase) => Some(self.retry_at),
            (None, Owed::Only(Job::Save) | Owed::BeforeSaving(_)) => {
                Some(self.retry_at).filter(|at| has_token_at(*at))
            }
            (None, _) => None,
        };
        self.sign_outs.iter().map(|(_, deadline)| clock.next_step(*deadline)).chain(job).min()
    }

    fn start(&mut self, account: Option<&Arc<str>>, record: impl FnOnce() -> Record, step: &mut Step) {
        let (job, action) = match (self.owed.next(), account) {
            (Some(Job::Erase), _) => (Job::Erase, Action::Erase),
            (Some(Job::Load), Some(account)) => (Job::Load, Action::Load(account.clone())),
            (Some(Job::Save), Some(account)) => (Job::Save, Action::Save(account.clone(), record())),
            _ => return,
        };
        if job != Job::Load {
            self.owed.advance();
        }
        self.running = Some(Running { job, started: step.uptime(), hung_at: Some(step.deadline()) });
        step.act(action);
    }

    fn finish(&mut self, result: Result<(), &Error>, step: &mut Step) -> Option<(Job, Duration)> {
        let Running { job, started, .. } = self.running.take()?;
        let took = step.since(started);
        self.last_fault = result.err().cloned();
        match result {
            Ok(()) => self.failures = 0,
            Err(error) => {
                self.failures = self.failures.saturating_add(1);
                // An erase that has not been tried yet does not wait out another job's failure.
                if job == Job::Erase || self.owed.next() != Some(Job::Erase) {
                    self.retry_at = step.uptime() + step.backoff(self.failures);
                }
                step.emit(Event::fault(EventKind::StoreFault, None, error, took));
            }
        }
        Some((job, took))
    }

    fn end_sign_outs(&mut self, is_over: impl Fn(RunTime) -> bool, step: &mut Step) {
        let result = self.erase_result();
        for (ticket, _) in self.sign_outs.extract_if(.., |(_, deadline)| is_over(*deadline)) {
            step.act(Action::Done(ticket, result.clone()));
        }
    }
}
