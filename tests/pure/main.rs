//! The pure modules, in virtual time: no thread, socket or real clock.
#![allow(clippy::unwrap_used, clippy::panic)]

mod accounts;
mod admission;
mod backends;
mod diagram;
mod failure;
mod following;
mod knowledge;
mod limits;
mod load;
mod oracles;
mod patience;
mod phone;
mod pins;
mod properties;
mod replies;
mod saving;
mod sessions;
mod storage;
mod templates;
mod time;
mod tokens;
mod trace;
