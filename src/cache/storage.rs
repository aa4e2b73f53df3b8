//! What is owed to the store, and when to try.
//!
//! The record follows memory: a save is owed whenever the record differs from what would be written now.
//! One job runs at a time, so a write that began before a sign-out is always followed by its erase.
//! Nothing is saved until the record has been read, so a locked store is never taken for an empty one.

use std::time::Duration;

use super::{
    contents::Contents,
    protocol::{Action, Ticket},
    run_clock::{RunClock, RunTime},
    step::{Common, Step},
    table::Table,
    trace::Note,
};
use crate::{
    error::{Error, ErrorKind},
    event::{Event, EventKind},
    moment::Uptime,
    record::{Record, Stored},
};

/// How long requests hold back for the first read.
const FIRST_READ_WAIT: Duration = Duration::from_secs(1);
/// How often callers that have no token can have a failing store read again.
const CALLERS_RETRY_EVERY: Duration = Duration::from_secs(1);
const HUNG: &str = "the store does not answer";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Job {
    Load,
    Save,
    Erase,
}

/// What the store holds, or will hold if the write that is under way succeeds.
#[derive(Debug)]
enum RecordState {
    NoStore,
    Unread,
    /// It may hold the tokens of an account that has signed out.
    MustBeErased,
    Holds(Contents),
    /// A save has failed, and may have left anything behind.
    Unknown,
}

#[derive(Debug)]
struct Running {
    job: Job,
    started: Uptime,
    /// When to report the job as hung. None once that is done.
    hung_at: Option<RunTime>,
    /// Whether a hint, a sign-out or a close has come since it began. If it fails, the next job does not back off.
    skips_backoff: bool,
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
    record: RecordState,
    /// What a record would have held when memory was last looked at.
    memory: Contents,
    running: Option<Running>,
    /// How many jobs in a row have failed.
    failures: u32,
    /// Why the last job failed, and when.
    last_fault: Option<(Error, Uptime)>,
    retry_at: Uptime,
    /// By then every token in the record or in memory has expired, so no later retry is worth a timer.
    matters_until: Uptime,
    /// The sign-outs that wait for their erase, each with its deadline.
    sign_outs: Vec<(Ticket, RunTime)>,
}

/// Questions.
impl Storage {
    pub fn is_unread(&self) -> bool {
        matches!(self.record, RecordState::Unread)
    }

    pub fn running_job(&self) -> Option<Job> {
        self.running.as_ref().map(|running| running.job)
    }

    pub fn owes_erase(&self) -> bool {
        self.running_job() == Some(Job::Erase) || self.owed_job() == Some(Job::Erase)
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

    /// What a close that ends now is told.
    pub fn close_result(&self) -> Result<(), Error> {
        self.erase_result()?;
        if self.running_job() == Some(Job::Save) {
            return Err(ErrorKind::Storage.because(format!("closed, but a save is still under way: {HUNG}")));
        }
        Ok(())
    }

    /// An erase is retried for as long as it takes, and any other job for as long as it matters.
    pub fn next_deadline(&self, clock: &RunClock) -> Option<Uptime> {
        let job = match (&self.running, self.owed_job()) {
            (Some(running), _) => running.hung_at.map(|at| clock.next_step(at)),
            (None, Some(Job::Erase)) => Some(self.retry_at),
            (None, Some(_)) if self.failures > 0 && self.retry_at < self.matters_until => Some(self.retry_at),
            (None, _) => None,
        };
        self.sign_outs.iter().map(|(_, deadline)| clock.next_step(*deadline)).chain(job).min()
    }

    fn owed_job(&self) -> Option<Job> {
        match &self.record {
            RecordState::NoStore => None,
            RecordState::Unread => Some(Job::Load),
            RecordState::MustBeErased => Some(Job::Erase),
            RecordState::Holds(contents) if contents.is_same_as(&self.memory) => None,
            RecordState::Holds(_) | RecordState::Unknown => Some(Job::Save),
        }
    }

    /// What a sign-out that ends now is told.
    fn erase_result(&self) -> Result<(), Error> {
        if !self.owes_erase() {
            return Ok(());
        }
        let cause = match (&self.running, &self.last_fault) {
            (None, Some((fault, _))) => fault.to_string(),
            _ => HUNG.to_owned(),
        };
        Err(ErrorKind::Storage
            .because(format!("signed out, but the stored tokens are not erased yet: {cause}")))
    }
}

/// What changes the job that is owed, or its time.
impl Storage {
    pub fn new(has_store: bool) -> Self {
        Self {
            record: if has_store { RecordState::Unread } else { RecordState::NoStore },
            memory: Contents::default(),
            running: None,
            failures: 0,
            last_fault: None,
            retry_at: Uptime::BOOT,
            matters_until: Uptime::BOOT,
            sign_outs: Vec::new(),
        }
    }

    /// Looks at what a record would hold if it were written now.
    pub fn follow(&mut self, table: &Table, common: &Common) {
        if !matches!(self.record, RecordState::NoStore) {
            self.note_tokens(table, common);
        }
    }

    /// Gives the tokens that a record would hold.
    fn note_tokens(&mut self, table: &Table, common: &Common) -> Vec<Stored> {
        let now = common.clock.uptime();
        let tokens = table.tokens_to_store(now);
        tokens.iter().for_each(|stored| self.keep_trying_until(now + stored.remainder.expires_in));
        self.memory = Contents::new(&tokens, common.replay_guard.revision);
        tokens
    }

    pub fn keep_trying_until(&mut self, time: Uptime) {
        self.matters_until = self.matters_until.max(time);
    }

    /// The record has been read, and holds this.
    pub fn found(&mut self, contents: Contents) {
        self.record = RecordState::Holds(contents);
    }

    pub fn erase(&mut self) {
        if !matches!(self.record, RecordState::NoStore) {
            self.record = RecordState::MustBeErased;
            self.matters_until = Uptime::BOOT;
            self.retry_now();
        }
    }

    pub fn report_erase_to(&mut self, ticket: Ticket, step: &Step) {
        self.sign_outs.push((ticket, step.deadline()));
    }

    pub fn retry_now(&mut self) {
        self.retry_at = Uptime::BOOT;
        if let Some(running) = &mut self.running {
            running.skips_backoff = true;
        }
    }

    /// A caller has no token. A record that could not be read so far may hold one.
    pub fn caller_needs_token(&mut self, now: Uptime) {
        if let Some((_, failed_at)) = self.last_fault
            && self.is_unread()
            && self.running.is_none()
            && now.since(failed_at) >= CALLERS_RETRY_EVERY
        {
            self.retry_now();
        }
    }
}

/// Running the jobs.
impl Storage {
    /// Ends the waits that are over, and starts the job that is owed, if one is.
    pub fn run_due_work(&mut self, table: &Table, step: &mut Step) {
        let now = step.run_time();
        if !self.sign_outs.is_empty() {
            let is_erased = !self.owes_erase();
            self.end_sign_outs(|deadline| is_erased || deadline <= now, step);
        }
        if let Some(running) = &mut self.running
            && running.hung_at.take_if(|at| *at <= now).is_some()
        {
            report_fault(running.job, &ErrorKind::Storage.because(HUNG), step.since(running.started), step);
        }
        if self.running.is_none() && self.retry_at <= step.uptime() {
            self.start_owed_job(table, step);
        }
    }

    /// Ends the job that is under way, and gives the time that it took.
    pub fn finish_job(&mut self, result: Result<(), &Error>, step: &mut Step) -> Duration {
        let Some(Running { job, started, skips_backoff, .. }) = self.running.take() else {
            return Duration::ZERO;
        };
        let (now, took) = (step.uptime(), step.since(started));
        let Err(error) = result else {
            (self.failures, self.last_fault) = (0, None);
            step.trace(None, Note::StoreJobDone(job, took));
            return took;
        };
        self.failures = self.failures.saturating_add(1);
        self.last_fault = Some((error.clone(), now));
        report_fault(job, error, took, step);
        if job == Job::Erase {
            self.record = RecordState::MustBeErased;
            self.end_sign_outs(|_| true, step);
        } else if job == Job::Save && !self.owes_erase() {
            self.record = RecordState::Unknown;
        }
        if !skips_backoff {
            self.retry_at = now + step.backoff(self.failures);
        }
        took
    }

    fn start_owed_job(&mut self, table: &Table, step: &mut Step) {
        let Some(job) = self.owed_job() else { return };
        let action = match (job, step.common.account.name().cloned()) {
            (Job::Erase, _) => {
                self.record = RecordState::Holds(Contents::default());
                Action::Erase
            }
            (Job::Load | Job::Save, None) => return,
            (Job::Load, Some(account)) => Action::Load(account),
            (Job::Save, Some(account)) => {
                let tokens = self.note_tokens(table, step.common);
                self.record = RecordState::Holds(self.memory.clone());
                let seen = step.common.replay_guard.latest(step.uptime());
                Action::Save(account, Record { saved: step.now, tokens, seen })
            }
        };
        self.running = Some(Running {
            job,
            started: step.uptime(),
            hung_at: Some(step.deadline()),
            skips_backoff: false,
        });
        step.act(action);
    }

    fn end_sign_outs(&mut self, is_over: impl Fn(RunTime) -> bool, step: &mut Step) {
        let result = self.erase_result();
        for (ticket, _) in self.sign_outs.extract_if(.., |(_, deadline)| is_over(*deadline)) {
            step.act(Action::Done(ticket, result.clone()));
        }
    }
}

pub(super) fn report_fault(job: Job, error: &Error, took: Duration, step: &mut Step) {
    step.trace(None, Note::StoreFault(job, error.into()));
    step.emit(Event::fault(EventKind::StoreFault, None, error, took));
}
