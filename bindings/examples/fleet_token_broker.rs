//! The native library as a file that Kotlin and Swift can load, linked from what the Rust tests have compiled.
//!
//! It is an example because cargo then gives the dependencies the tests' features, and compiles none of them again.

use fleet_token_broker as _;
