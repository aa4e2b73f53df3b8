//! The pure modules, in virtual time: no thread, socket or real clock.
#![allow(clippy::unwrap_used, clippy::panic)]

mod accounts;
mod admission;
mod backends;
mod bad_moments;
mod causes;
mod comebacks;
mod counts;
mod failure;
mod fleet;
mod incoming;
mod knowledge;
mod login;
mod oracles;
mod patience;
mod phone;
mod properties;
mod readings;
mod replies;
mod requests;
mod rides;
mod saving;
mod sessions;
mod storage;
mod templates;
mod time;
mod tokens;
mod trace;
// These two are the slowest, and their names make them run last.
mod volume;
mod volume_limits;
