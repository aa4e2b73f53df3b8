//! The retries that a scope's callers wait through. They are counted afresh after each token and each failure.

use std::time::Duration;

use super::{
    session::{Generation, Refusal, Session},
    step::Step,
};
use crate::{
    moment::Uptime,
    outcome::{Failure, Remedy},
};

/// The longest wait before each quick retry.
const QUICK_RETRIES: [Duration; 2] = [Duration::from_millis(200), Duration::from_millis(600)];
/// A backoff or a `Retry-After` that is longer than this is not worth keeping callers for.
pub(super) const LONGEST_QUICK_WAIT: Duration = Duration::from_secs(2);
/// How often a scope asks again after an outdated refusal. With no limit, scopes that the backend always refuses
/// could keep each other going, each renewing the session under the others' requests.
const MOST_OUTDATED_REFUSALS: u32 = 4;

#[derive(Debug, Default)]
pub(super) struct Retries {
    /// When the next retry is due, if one is owed.
    pub due: Option<Uptime>,
    quick_ones_made: usize,
    /// The first and the last session that the backend refused.
    refused: Option<(Generation, Generation)>,
    outdated_refusals: u32,
}

impl Retries {
    /// How long to wait before a quick retry, if one is left and could help.
    pub fn quick_wait(&self, failure: &Failure, step: &Step) -> Option<Duration> {
        let retry_after = failure.error.retry_after().unwrap_or_default();
        if failure.remedy != Remedy::Retry || retry_after > LONGEST_QUICK_WAIT {
            return None;
        }
        let longest = QUICK_RETRIES.get(self.quick_ones_made)?;
        Some(step.jittered(*longest).max(retry_after))
    }

    pub fn retry_quickly(&mut self, at: Uptime) {
        self.quick_ones_made += 1;
        self.due = Some(at);
    }

    /// Whether the retry that is owed follows a refusal of the session.
    pub fn follows_refusal(&self) -> bool {
        self.due.is_some() && self.refused.is_some()
    }

    /// Whether the backend has refused this scope the session as it is now.
    pub fn was_refused(&self, session: &Session) -> bool {
        self.refused.is_some_and(|(_, last)| last == session.generation())
    }

    pub fn weigh_refusal(&self, refused: Generation, session: &Session) -> Refusal {
        session.weigh_refusal(refused, self.refused.map_or(refused, |(first, _)| first))
    }

    pub fn has_had_too_many_outdated_refusals(&self) -> bool {
        self.outdated_refusals >= MOST_OUTDATED_REFUSALS
    }

    pub fn note_refusal(&mut self, refused: Generation, refusal: Refusal) {
        let (first, last) = self.refused.unwrap_or((refused, refused));
        self.refused = Some((first, last.max(refused)));
        self.outdated_refusals += u32::from(refusal == Refusal::Outdated);
    }
}
