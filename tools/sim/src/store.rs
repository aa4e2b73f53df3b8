//! The phone's secure storage, in every state.

use std::sync::Arc;

use fastrand::Rng;
use fleet_token_broker::{
    Error, ErrorKind,
    internals::{Action, Binding, Found, Input, Record, decode_record, encode_record},
};

use crate::{
    ledger::Measurement,
    tally::Tally,
    units::{MINUTE, Ms, SECOND},
};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Health {
    #[default]
    Sound,
    Slow,
    Locked,
    Hanging,
    /// Half of the jobs fail, and a write that fails may be torn.
    Failing,
}

/// The truth about a record.
#[derive(Clone, Debug, Default)]
pub struct Written {
    pub at: Ms,
    pub booted_at: Ms,
    pub clock_error: i64,
    /// Each token, and what the broker had measured of it.
    pub tokens: Vec<(usize, Option<Measurement>)>,
    /// The same for the last tokens that the broker had been shown, by the judge's own count.
    pub known: Vec<Option<(usize, Option<Measurement>)>>,
}

#[derive(Debug)]
pub struct Job {
    pub action: Action,
    /// For a save.
    pub written: Written,
    /// The user's generation when it began.
    pub generation: u32,
}

#[derive(Default)]
pub struct Store {
    pub health: Health,
    record: Option<Vec<u8>>,
    /// The last save, until somebody needs its bytes. Most are replaced unread, and encoding them all would be slow.
    unencoded: Option<(Arc<str>, Record)>,
    pub written: Written,
}

impl Store {
    pub fn latency(&self, rng: &mut Rng, tally: &mut Tally) -> Ms {
        let (kind, longest) = match self.health {
            Health::Slow => ("store: slow", 15 * SECOND),
            Health::Hanging => ("store: hung", 30 * MINUTE),
            _ => return rng.u64(1..80),
        };
        tally.count(kind);
        rng.u64(..longest)
    }

    pub fn corrupt(&mut self, rng: &mut Rng, tally: &mut Tally) {
        let Some(record) = self.bytes().filter(|record| !record.is_empty()) else { return };
        tally.count("store: corrupted");
        let at = rng.usize(..record.len());
        if rng.bool() { record.truncate(at) } else { record[at] ^= 1 << rng.u8(..8) }
    }

    pub fn finish(&mut self, job: &Job, rng: &mut Rng, tally: &mut Tally) -> Input {
        let fault = match self.health {
            Health::Locked => Some("store: locked"),
            Health::Failing if rng.bool() => Some("store: failed"),
            _ => None,
        };
        if let Some(kind) = fault {
            tally.count(kind);
        }
        let result = fault.map_or(Ok(()), |kind| Err(Error::new(ErrorKind::Storage, kind)));
        match &job.action {
            Action::Load(account) => Input::Loaded(result.map(|()| {
                self.bytes().map_or(Found::Nothing, |bytes| decode_record(bytes, binding(account)))
            })),
            Action::Save(account, record) => {
                let torn = self.health == Health::Failing && result.is_err() && rng.bool();
                if result.is_ok() || torn {
                    self.written = job.written.clone();
                    self.unencoded = Some((account.clone(), record.clone()));
                }
                if torn {
                    self.corrupt(rng, tally);
                }
                Input::Wrote(result)
            }
            _ => Input::Wrote(
                result.map(|()| (self.record, self.unencoded, self.written) = Default::default()),
            ),
        }
    }

    fn bytes(&mut self) -> Option<&mut Vec<u8>> {
        if let Some((account, record)) = self.unencoded.take() {
            self.record = Some(encode_record(&record, binding(&account)));
        }
        self.record.as_mut()
    }
}

fn binding(account: &str) -> Binding<'_> {
    Binding { account, source: "backend" }
}
