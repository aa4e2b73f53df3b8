//! Drives the broker's real state machine, admission, lease and record code in virtual time: one phone at a time
//! through faults and ordinary days, or a whole fleet against one backend.

mod agenda;
mod backend;
mod day;
mod device;
mod faults;
mod fleet;
mod judge;
mod ledger;
mod lives;
mod login;
mod plain_phone;
mod scopes;
mod script;
mod store;
mod subject;
mod tally;
mod units;
mod world;

pub use fleet::simulate_fleet;
pub use lives::simulate_lives;
