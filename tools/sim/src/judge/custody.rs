//! What the broker owes the store, and those who wait on it.

use fleet_token_broker::{Error, ErrorKind, internals::Action};

use super::verdict::{LONGEST_BACKOFF, TIMEOUT, Verdict, require};
use crate::{
    device::{Device, Mark},
    store::Job,
    units::{Ms, SECOND},
};

#[derive(Clone, Copy, PartialEq)]
enum JobKind {
    Read,
    Save,
    Erase,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    SignOut,
    Close,
}

/// One launch's dealings with the store.
#[derive(Default)]
pub struct Custody {
    /// Whether an account has been signed out since the launch, so that the record is not to be read.
    pub record_is_void: bool,
    /// Whether a read has found another account's record.
    pub holds_another_account: bool,
    /// Whether a token was dropped before the launch had a user, so that the record could not be read and changed.
    pub lacks_a_change: bool,
    /// Limit "a store that hangs through a close": no save is owed after that.
    hung_through_close: bool,
    /// Whether the store has failed.
    troubled: bool,
    /// The generation whose predecessors' tokens are still to be erased.
    erase_owed: Option<u32>,
    /// The job under way, and when it began.
    job: Option<(Ms, JobKind)>,
    /// The last job, if it failed, and when.
    failure: Option<(Mark, JobKind)>,
    idle_since: Option<Mark>,
    /// Sign-outs and closes that have not ended.
    tickets: Vec<(u64, Mark, Ending)>,
}

impl Custody {
    pub fn signed_out(&mut self, generation: u32, device: &Device) {
        (self.record_is_void, self.erase_owed, self.idle_since) =
            (true, Some(generation), Some(device.mark()));
    }

    /// A second close shares the first one's timeout, if that is still waiting.
    pub fn await_end(&mut self, ticket: u64, ending: Ending, device: &Device) {
        let first = self.tickets.iter().find(|(.., earlier)| *earlier == Ending::Close);
        self.tickets.push((ticket, first.map_or(device.mark(), |(_, began, _)| *began), ending));
    }

    pub fn ended(&mut self, ticket: u64, result: &Result<(), Error>, device: &Device) -> Verdict {
        let Some(index) = self.tickets.iter().position(|(awaited, ..)| *awaited == ticket) else {
            return Ok(());
        };
        let (_, began, ending) = self.tickets.swap_remove(index);
        let is_still_hung = ending == Ending::Close && self.hung_through_close && self.job.is_some();
        self.hung_through_close |= ending == Ending::Close && self.job.is_some();
        let save_outlives_close = ending == Ending::Close && matches!(self.job, Some((_, JobKind::Save)));
        let Err(error) = result else {
            require(!save_outlives_close, "store: a close said that all was well, with a save under way")?;
            let save_has_failed = ending == Ending::Close && matches!(self.failure, Some((_, JobKind::Save)));
            require(
                !save_has_failed,
                "store: a close said that all was well, though the last save had failed",
            )?;
            return require(
                self.erase_owed.is_none(),
                "no bad token: all was said to be well, with an erase owed",
            );
        };
        // A job that ends in the same step has kept the erase waiting for all that time too.
        let was_busy =
            self.job.is_some() || self.idle_since.is_some_and(|since| device.ran_since(since) == 0);
        let is_late = was_busy && device.seemed_to_run_since(began) >= TIMEOUT;
        let has_cause = error.kind() == ErrorKind::Storage
            && (self.troubled
                || is_late
                || is_still_hung
                || save_outlives_close
                || (ending == Ending::Close && self.lacks_a_change));
        require(has_cause, "errors: a sign-out or a close failed for no reason")
    }

    pub fn job_began(&mut self, action: &Action, now: Ms) -> Verdict {
        let kind = match action {
            Action::Load(_) => JobKind::Read,
            Action::Save(..) => JobKind::Save,
            _ => JobKind::Erase,
        };
        let may_erase = self.erase_owed.is_some() || self.holds_another_account;
        require(
            kind != JobKind::Erase || may_erase,
            "withheld: the record was erased, though nobody had signed out",
        )?;
        self.lacks_a_change = false;
        let earlier = self.job.replace((now, kind));
        require(earlier.is_none(), "store: two jobs at once")
    }

    pub fn job_ended(&mut self, job: &Job, succeeded: bool, device: &Device) {
        self.failure = self.job.take().filter(|_| !succeeded).map(|(_, kind)| (device.mark(), kind));
        self.idle_since = Some(device.mark());
        self.troubled |= !succeeded;
        if succeeded && matches!(job.action, Action::Erase) {
            self.erase_owed.take_if(|owed| *owed <= job.generation);
        }
    }

    pub fn is_reading(&self) -> bool {
        !self.record_is_void && matches!(self.job, Some((_, JobKind::Read)))
    }

    /// Fetches hold back a second for the read.
    pub fn holds_fetches(&self, now: Ms) -> bool {
        matches!(self.job, Some((began, JobKind::Read)) if now <= began + SECOND)
    }

    /// Whether a caller with no token is owed another read of the store.
    pub fn owes_read(&self, now: Ms) -> bool {
        let failed = matches!(self.failure, Some((failed, JobKind::Read)) if now >= failed.at + SECOND);
        failed && self.job.is_none() && !self.record_is_void
    }

    /// Whether no job is under way, and the last one worked.
    pub fn is_settled(&self) -> bool {
        self.job.is_none() && self.failure.is_none() && !self.hung_through_close
    }

    /// The same, or there has been time to try the last job again.
    pub fn should_be_up_to_date(&self, device: &Device) -> bool {
        self.job.is_none()
            && self.failure.is_none_or(|(failed, _)| device.ran_since(failed) > LONGEST_BACKOFF + 1)
    }

    pub fn time_passed(&self, device: &Device) -> Verdict {
        let overdue = self.tickets.iter().any(|(_, began, _)| device.ran_since(*began) > TIMEOUT + 1);
        require(!overdue, "no dead end: a sign-out or a close has not ended")?;
        let idle = self.idle_since.filter(|_| self.erase_owed.is_some() && self.job.is_none());
        let forgotten = idle.is_some_and(|since| device.ran_since(since) > LONGEST_BACKOFF + 1);
        require(!forgotten, "no bad token: an erase is owed and is not being tried")
    }

    /// Limit "an erase after a close": it is given up once every token that the record may hold has expired.
    pub fn forgive_erase(&mut self) {
        self.erase_owed = None;
    }
}
