//! What is owed to the store, and when to try.
//!
//! A save is owed whenever the stored record differs from the one that would be written now.
//! One job runs at a time, so a write that began before a sign-out is always followed by its erase.
//! Nothing is saved until the record has been read, so a locked store is never taken for an empty one.

use std::time::Duration;

use super::{
    backoff::backoff_after,
    ids::Ticket,
    run_clock::{RunClock, RunTime},
};
use crate::values::{
    error::{Error, ErrorKind},
    moment::Uptime,
    record::Stored,
    scope::Scope,
    token::Secret,
};

/// How long requests hold back for the first read.
const FIRST_READ_WAIT: Duration = Duration::from_secs(1);
/// How often callers that have no token can have a failing store read again.
const CALLERS_RETRY_EVERY: Duration = Duration::from_secs(1);
pub(super) const HUNG: &str = "the store does not answer";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Job {
    Load,
    Save,
    Erase,
}

/// What a record holds, reduced to what decides whether a save is owed.
#[derive(Clone, Debug, Default)]
struct Contents {
    tokens: Vec<(Scope, Secret)>,
    /// The revision of the seen tokens, which stands for all that is known of the tokens' lives.
    revision: u64,
}

impl Contents {
    fn new(tokens: &[Stored], revision: u64) -> Self {
        Self {
            tokens: tokens.iter().map(|stored| (stored.scope.clone(), stored.token.clone())).collect(),
            revision,
        }
    }

    /// The order does not count. If it did, two scopes that are used in turn would cost a save at every step.
    fn is_same_as(&self, other: &Self) -> bool {
        self.revision == other.revision
            && self.tokens.len() == other.tokens.len()
            && self.tokens.iter().all(|token| other.tokens.contains(token))
    }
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
    /// What the record should hold, as of the last comparison.
    to_store: Contents,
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
    pub fn has_store(&self) -> bool {
        !matches!(self.record, RecordState::NoStore)
    }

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
        let lacks_changes = match self.record {
            RecordState::Unknown => true,
            RecordState::Unread => self.matters_until > Uptime::BOOT,
            RecordState::NoStore | RecordState::MustBeErased | RecordState::Holds(_) => false,
        };
        if lacks_changes {
            return Err(ErrorKind::Storage
                .because(format!("closed, but the last changes are not saved: {}", self.cause())));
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
            RecordState::Holds(contents) if contents.is_same_as(&self.to_store) => None,
            RecordState::Holds(_) | RecordState::Unknown => Some(Job::Save),
        }
    }

    /// What a sign-out that ends now is told.
    fn erase_result(&self) -> Result<(), Error> {
        if !self.owes_erase() {
            return Ok(());
        }
        let cause = self.cause();
        Err(ErrorKind::Storage
            .because(format!("signed out, but the stored tokens are not erased yet: {cause}")))
    }

    /// Why the job that is owed has not been done.
    fn cause(&self) -> String {
        match (&self.running, &self.last_fault) {
            (Some(_), _) => HUNG.to_owned(),
            (None, Some((fault, _))) => fault.to_string(),
            (None, None) => "the record cannot be read while nobody is signed in".to_owned(),
        }
    }
}

/// What changes the job that is owed, or its time.
impl Storage {
    pub fn new(has_store: bool) -> Self {
        Self {
            record: if has_store { RecordState::Unread } else { RecordState::NoStore },
            to_store: Contents::default(),
            running: None,
            failures: 0,
            last_fault: None,
            retry_at: Uptime::BOOT,
            matters_until: Uptime::BOOT,
            sign_outs: Vec::new(),
        }
    }

    /// Notes what a record would hold if it were written now: these tokens, and this revision of the seen tokens.
    pub fn note_what_to_store(&mut self, tokens: &[Stored], revision: u64, now: Uptime) {
        tokens.iter().for_each(|stored| self.keep_trying_until(now + stored.remainder.expires_in));
        self.to_store = Contents::new(tokens, revision);
    }

    pub fn keep_trying_until(&mut self, time: Uptime) {
        self.matters_until = self.matters_until.max(time);
    }

    /// The record has been read, and holds these tokens.
    pub fn found(&mut self, tokens: &[Stored]) {
        self.record = RecordState::Holds(Contents::new(tokens, 0));
    }

    pub fn erase(&mut self) {
        if self.has_store() {
            self.record = RecordState::MustBeErased;
            self.matters_until = Uptime::BOOT;
            self.retry_now();
        }
    }

    pub fn report_erase_to(&mut self, ticket: Ticket, deadline: RunTime) {
        self.sign_outs.push((ticket, deadline));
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

/// Starting and ending the jobs.
impl Storage {
    /// The job that should start now, if there is one.
    pub fn due_job(&self, now: Uptime) -> Option<Job> {
        self.owed_job().filter(|_| self.running.is_none() && self.retry_at <= now)
    }

    /// A save writes what [`Self::note_what_to_store`] was last given.
    pub fn start_job(&mut self, job: Job, now: Uptime, hung_at: RunTime) {
        match job {
            Job::Load => {}
            Job::Save => self.record = RecordState::Holds(self.to_store.clone()),
            Job::Erase => self.record = RecordState::Holds(Contents::default()),
        }
        self.running = Some(Running { job, started: now, hung_at: Some(hung_at), skips_backoff: false });
    }

    /// Gives the job that is under way and its start, once, when it has taken too long.
    pub fn take_hung_job(&mut self, now: RunTime) -> Option<(Job, Uptime)> {
        let running = self.running.as_mut()?;
        running.hung_at.take_if(|at| *at <= now).map(|_| (running.job, running.started))
    }

    /// Ends the job that is under way, and gives it with its start.
    pub fn finish_job(&mut self, fault: Option<&Error>, now: Uptime, jitter: f64) -> Option<(Job, Uptime)> {
        let Running { job, started, skips_backoff, .. } = self.running.take()?;
        self.last_fault = fault.map(|error| (error.clone(), now));
        if fault.is_none() {
            self.failures = 0;
            return Some((job, started));
        }
        self.failures = self.failures.saturating_add(1);
        if job == Job::Erase {
            self.record = RecordState::MustBeErased;
        } else if job == Job::Save && !self.owes_erase() {
            self.record = RecordState::Unknown;
        }
        if !skips_backoff {
            self.retry_at = now + backoff_after(self.failures, jitter);
        }
        Some((job, started))
    }

    /// Takes out the sign-outs whose erase is done or whose deadline `is_over`, each with what it is told.
    pub fn end_sign_outs(&mut self, is_over: impl Fn(RunTime) -> bool) -> Vec<(Ticket, Result<(), Error>)> {
        if self.sign_outs.is_empty() {
            return Vec::new();
        }
        let result = self.erase_result();
        let ended = self.sign_outs.extract_if(.., |(_, deadline)| result.is_ok() || is_over(*deadline));
        ended.map(|(ticket, _)| (ticket, result.clone())).collect()
    }
}
