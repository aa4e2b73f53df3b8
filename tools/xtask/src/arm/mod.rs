//! `cargo xtask test arm`: the standard build's tests on 32-bit and 64-bit ARM, under QEMU.
//!
//! It is ARM code with JNA's ARM bridge, on glibc and OpenJDK. It is not Android.

mod java;
mod kotlin;
mod processor;
mod rust;

use anyhow::Result;
use java::Java;
use processor::PROCESSORS;
use xshell::Shell;

use crate::{parallel, tally::Tally};

pub fn test(sh: &Shell, tally: &mut Tally) -> Result<()> {
    PROCESSORS.iter().try_for_each(|processor| processor.set_up(sh))?;
    let kotlin_tests = &kotlin::Tests::compile(sh)?;
    let mut prepare = |processor| {
        rust::test(sh, processor, tally)?;
        let (java, library_folder) = (Java::set_up(sh, processor)?, rust::build_library(sh, processor)?);
        anyhow::Ok(move |sh: &Shell| {
            let mut own = Tally::default();
            Ok((kotlin_tests.run(sh, &java, &library_folder, &mut own), own))
        })
    };
    // An emulated JVM keeps one core busy.
    let [first, second] = PROCESSORS;
    let (first, second) = parallel::both(sh, prepare(first)?, prepare(second)?)?;
    *tally += first.1;
    *tally += second.1;
    first.0.and(second.0)
}
