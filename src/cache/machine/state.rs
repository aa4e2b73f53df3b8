//! What the machine holds beside the state that its scopes share.

use crate::{
    cache::{ids::Ticket, run_clock::RunTime, storage::Storage, table::Table, unwanted::Unwanted},
    values::{
        error::{Error, ErrorKind},
        moment::Uptime,
    },
};

#[derive(Debug)]
pub(super) struct Machine {
    /// It is emptied at each change of account, so a request of the last account's finds no scope to answer.
    pub table: Table,
    pub storage: Storage,
    pub unwanted: Unwanted,
    pub stage: Stage,
}

#[derive(Debug)]
pub(super) enum Stage {
    Open,
    /// The store is getting its last chance.
    Closing {
        tickets: Vec<Ticket>,
        deadline: RunTime,
    },
    /// Closed, with an erase still owed. By the uptime `until`, every token in the record has expired.
    Erasing {
        until: Uptime,
    },
    Stopped,
}

impl Machine {
    pub fn new(has_store: bool) -> Self {
        Self {
            table: Table::default(),
            storage: Storage::new(has_store),
            unwanted: Unwanted::default(),
            stage: Stage::Open,
        }
    }

    pub fn check_open(&self) -> Result<(), Error> {
        if matches!(self.stage, Stage::Open) { Ok(()) } else { Err(closed()) }
    }
}

pub(super) fn closed() -> Error {
    ErrorKind::Invalid.because("the broker is closed")
}
