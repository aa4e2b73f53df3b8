//! The record: running the store's jobs, and bringing what it held back into memory.

use std::time::Duration;

use super::state::Machine;
use crate::{
    cache::{
        held::HeldToken,
        protocol::Action,
        run_clock::RunTime,
        step::Step,
        storage::{HUNG, Job},
        trace::Note,
        unwanted::Unwanted,
    },
    rules::{admission::named_task, jwt::Jwt},
    values::{
        error::{Error, ErrorKind},
        event::{Event, EventKind},
        moment::Uptime,
        record::{Found, Record, Stored},
        token::Secret,
    },
};

impl Machine {
    /// Tells the storage what a record would hold if it were written now, and gives those tokens.
    pub(super) fn note_what_to_store(&mut self, step: &Step) -> Vec<Stored> {
        let tokens = self.table.tokens_to_store(step.uptime());
        self.storage.note_what_to_store(&tokens, step.common.seen.revision, step.uptime());
        tokens
    }

    /// Ends the waits for the store that are over, and starts the job that is due, if one is.
    pub(super) fn run_store_jobs(&mut self, step: &mut Step) {
        let now = step.run_time();
        self.end_sign_outs(|deadline| deadline <= now, step);
        if let Some((job, started)) = self.storage.take_hung_job(now) {
            report_fault(job, &ErrorKind::Storage.because(HUNG), step.since(started), step);
        }
        let Some(job) = self.storage.due_job(step.uptime()) else { return };
        let action = match (job, step.common.account.name().cloned()) {
            (Job::Erase, _) => Action::Erase,
            (Job::Load | Job::Save, None) => return,
            (Job::Load, Some(account)) => Action::Load(account),
            (Job::Save, Some(account)) => {
                let (tokens, seen) = (self.note_what_to_store(step), step.common.seen.latest(step.uptime()));
                Action::Save(account, Record { saved: step.now, tokens, seen })
            }
        };
        self.storage.start_job(job, step.uptime(), step.deadline());
        step.act(action);
    }

    /// Ends the job that is under way, and gives the time that it took.
    pub(super) fn finish_store_job(&mut self, fault: Option<&Error>, step: &mut Step) -> Duration {
        let Some((job, started)) = self.storage.finish_job(fault, step.uptime(), step.jitter) else {
            return Duration::ZERO;
        };
        let took = step.since(started);
        match fault {
            None => step.trace(None, Note::StoreJobDone(job, took)),
            Some(error) => report_fault(job, error, took, step),
        }
        if job == Job::Erase && fault.is_some() {
            self.end_sign_outs(|_| true, step);
        }
        took
    }

    pub(super) fn handle_load_result(&mut self, result: Result<Found, Error>, step: &mut Step) {
        let took = self.finish_store_job(result.as_ref().err(), step);
        // After a sign-out the record is no longer unread, but to be erased.
        let Some(found) = result.ok().filter(|_| self.storage.is_unread()) else { return };
        let unwanted = std::mem::take(&mut self.unwanted);
        self.storage.found(&[]);
        match found {
            Found::Record(record) => {
                let latest_expiry = self.restore(&record, &unwanted, took, step);
                self.storage.found(&record.tokens);
                self.storage.keep_trying_until(latest_expiry);
                self.table.reroute(step);
            }
            Found::OtherAccount => self.storage.erase(),
            Found::Unreadable(cause) => {
                report_fault(Job::Load, &ErrorKind::Storage.because(cause), took, step)
            }
            Found::Nothing => {}
        }
    }

    /// Restores each token that may still be served, unless it is `unwanted`. Gives the latest expiry in the record.
    fn restore(&mut self, record: &Record, unwanted: &Unwanted, took: Duration, step: &mut Step) -> Uptime {
        const REASON: &str = "found in the store";
        let leases = step.common.seen.recall(record, step.now);
        let lease_of = |token: &Secret| {
            let digest = token.digest();
            leases.iter().find(|(known, _)| *known == digest).map(|(_, lease)| *lease)
        };
        // A replay may have come before the record was read.
        self.table.correct(lease_of);

        let (now, mut latest_expiry) = (step.uptime(), Uptime::BOOT);
        for Stored { scope, token, .. } in record.tokens.iter().rev() {
            let Some(lease) = lease_of(token) else { continue };
            latest_expiry = latest_expiry.max(lease.expires_at());
            let policy = &step.settings().policy;
            if self.table.welcomes_stored_token(scope)
                && lease.usable_at(now)
                && !unwanted.covers(scope, token)
                && let Ok(jwt) = Jwt::parse(token.expose())
                && policy.check_scope(scope).is_ok()
                && policy.admit(&jwt, scope).is_ok()
            {
                step.trace(Some(scope), Note::Token(REASON));
                step.emit(Event::new(EventKind::Restored, Some(scope), REASON, took));
                let held = HeldToken { token: token.clone(), task: named_task(&jwt), lease, since: now };
                self.table.entry(scope, step).restore(held);
            }
        }
        latest_expiry
    }

    fn end_sign_outs(&mut self, is_over: impl Fn(RunTime) -> bool, step: &mut Step) {
        for (ticket, result) in self.storage.end_sign_outs(is_over) {
            step.act(Action::Done(ticket, result));
        }
    }
}

fn report_fault(job: Job, error: &Error, took: Duration, step: &mut Step) {
    step.trace(None, Note::StoreFault(job, error.into()));
    step.emit(Event::fault(EventKind::StoreFault, None, error, took));
}
