//! The public API on its real threads, over real HTTP on loopback.
//!
//! These run with the lean build too, on ARM, less those that need the built-in client.
#![allow(clippy::unwrap_used, clippy::panic)]
#![cfg_attr(feature = "lean", allow(unused))]

mod account;
#[cfg(not(feature = "lean"))]
mod addresses;
mod callbacks;
mod calls;
#[cfg(not(feature = "lean"))]
mod clients;
mod harness;
#[cfg(not(feature = "lean"))]
mod http;
mod patience;
mod races;
#[cfg(not(feature = "lean"))]
mod requests;
#[cfg(not(feature = "lean"))]
mod server;
mod threads;
#[cfg(not(feature = "lean"))]
mod tls;
#[cfg(not(feature = "lean"))]
mod troubleshooting;
