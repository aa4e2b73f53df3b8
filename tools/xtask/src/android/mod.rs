//! The Kotlin library: its suite and its packages.

pub mod checks;
mod elf;
pub mod gradle;
mod jdk;
mod library;
mod ndk;
pub mod package;
mod sdk;
pub mod size;
mod trial;

use anyhow::Result;
use xshell::Shell;

use crate::{native, project::target, tally::Tally, variant::Variant};

/// Every test on the lean build, those of OkHttp again with version 5, and those of the standard build's own client.
pub fn test(sh: &Shell, filter: Option<&str>, tally: &Tally) -> Result<()> {
    prepare_tests(sh)?;
    let pattern = filter.map(|name| format!("--tests=*{name}*"));
    let mut gradle = gradle::command(sh)?.arg("--continue");
    for task in [":tests:test", ":tests:standardTest"] {
        gradle = gradle.arg(task).args(&pattern);
    }
    tally.run(gradle.args(filter.is_none().then_some(":tests:okHttp5Test")))
}

/// Builds the bindings, both native libraries and the tests' backend.
fn prepare_tests(sh: &Shell) -> Result<()> {
    gradle::prepare(sh, Variant::Lean)?;
    gradle::give_library(sh, Variant::Standard).map(drop)
}

/// `cargo xtask gradle`.
pub fn run_gradle(sh: &Shell, arguments: &[String]) -> Result<()> {
    prepare_tests(sh)?;
    Ok(gradle::command(sh)?.args(arguments).run()?)
}

pub fn lint(sh: &Shell) -> Result<()> {
    prepare_tests(sh)?;
    let bare = target("debug").join(native::file_name("bare"));
    native::generate(sh, &bare, "kotlin", &gradle::input("bench-bindings"))?;
    Ok(gradle::command(sh)?.args(["--continue", "lintAll", ":bench:classes"]).run()?)
}

pub fn format(sh: &Shell) -> Result<()> {
    Ok(gradle::command(sh)?.args(["--quiet", "ktlintFormat"]).run()?)
}
