//! The public API on its real threads, over real HTTP on loopback.
#![allow(clippy::unwrap_used, clippy::panic)]

mod account;
mod addresses;
mod callbacks;
mod calls;
mod clients;
mod harness;
mod http;
mod patience;
mod races;
mod requests;
mod server;
mod threads;
mod tls;
mod troubleshooting;
