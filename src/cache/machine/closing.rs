//! Closing: the store's last write, and an erase that outlives the broker.

use super::state::{Machine, Stage, closed};
use crate::{
    cache::{ids::Ticket, protocol::Action, step::Step, table::Table, trace::Note},
    rules::lease::LONGEST_LIFE,
};

impl Machine {
    pub(super) fn close(&mut self, ticket: Ticket, step: &mut Step) {
        match &mut self.stage {
            Stage::Closing { tickets, .. } => tickets.push(ticket),
            Stage::Open | Stage::Erasing { .. } => {
                step.trace(None, Note::Closing);
                self.table.entries.values_mut().for_each(|entry| entry.abandon(&closed(), step));
                self.storage.retry_now();
                self.stage = Stage::Closing { tickets: vec![ticket], deadline: step.deadline() };
            }
            Stage::Stopped => step.act(Action::Done(ticket, self.storage.close_result())),
        }
    }

    pub(super) fn finish_closing(&mut self, step: &mut Step) {
        if let Stage::Closing { tickets, deadline } = &self.stage
            && (self.storage.running_job().is_none() || *deadline <= step.run_time())
        {
            let result = self.storage.close_result();
            tickets.iter().for_each(|ticket| step.act(Action::Done(*ticket, result.clone())));
            step.trace(None, Note::Closed);
            step.act(Action::Closed);
            step.common.account.change_to(None);
            self.table = Table::default();
            self.stage = Stage::Erasing { until: step.uptime() + LONGEST_LIFE };
        }
        self.stop_once_erased(step);
    }

    /// A closed broker stops when it owes no erase, or when every token in the record has expired.
    pub(super) fn stop_once_erased(&mut self, step: &mut Step) {
        if let Stage::Erasing { until } = self.stage
            && (!self.storage.owes_erase() || until <= step.uptime())
        {
            step.act(Action::Stop);
            self.stage = Stage::Stopped;
        }
    }
}
