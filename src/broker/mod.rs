//! The handle feeds the state machine, and a worker carries out what the machine decides.

mod builder;
mod calls;
mod completion;
mod handle;
mod jobs;
pub(crate) mod observers;
mod outbox;
mod shared;
mod shared_store;
mod threads;
mod worker;

pub use builder::Builder;
pub use completion::Completion;
pub use handle::Broker;
