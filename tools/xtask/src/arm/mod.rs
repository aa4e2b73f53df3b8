//! `cargo xtask test arm`: the standard build's tests on 32-bit and 64-bit ARM, under QEMU.
//!
//! It is ARM code with JNA's ARM bridge, on glibc and OpenJDK. It is not Android.

mod java;
mod kotlin;
mod processor;
mod rust;

use std::thread;

use anyhow::{Result, anyhow};
use java::Java;
use processor::PROCESSORS;
use xshell::Shell;

use crate::tally::Tally;

pub fn test(sh: &Shell, tally: &Tally) -> Result<()> {
    PROCESSORS.iter().try_for_each(|processor| processor.set_up(sh))?;
    let kotlin_tests = &kotlin::Tests::compile(sh)?;
    let prepare = |processor| {
        rust::test(sh, processor, tally)?;
        let (java, library_folder) = (Java::set_up(sh, processor)?, rust::build_library(sh, processor)?);
        let sh = sh.clone();
        anyhow::Ok(move || kotlin_tests.run(&sh, &java, &library_folder, tally))
    };
    let (first, second) = (prepare(PROCESSORS[0])?, prepare(PROCESSORS[1])?);
    // An emulated JVM keeps only one core busy, so the two run at once.
    thread::scope(|scope| {
        let (first, second) = (scope.spawn(first), second());
        first.join().map_err(|_| anyhow!("xtask panicked"))?.and(second)
    })
}
