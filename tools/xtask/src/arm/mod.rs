//! `cargo xtask test arm`: the lean build's tests on 32-bit and 64-bit ARM, under QEMU.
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

pub fn test(sh: &Shell, tally: &Tally) -> Result<()> {
    PROCESSORS.iter().try_for_each(|processor| processor.set_up(sh))?;
    let [first, second] = PROCESSORS;
    // Emulated tests keep only one core busy for much of their time, so the two processors' run side by side.
    let (first_library, (tests, first_java, second_java, second_library)) = parallel::both(
        sh,
        |sh| rust::test(sh, first, tally),
        |sh| {
            let tests = kotlin::Tests::compile(sh)?;
            Ok((tests, Java::set_up(sh, first)?, Java::set_up(sh, second)?, rust::test(sh, second, tally)?))
        },
    )?;
    parallel::both(
        sh,
        |sh| tests.run(sh, &first_java, &first_library, tally),
        |sh| tests.run(sh, &second_java, &second_library, tally),
    )
    .map(drop)
}
