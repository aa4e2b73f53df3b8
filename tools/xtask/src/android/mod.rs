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

use crate::{manual, native, project::target, tally::Tally, variant::Variant};

/// The tests that need both builds, or another OkHttp, go with the lean build's.
pub fn test(sh: &Shell, variant: Variant, filter: Option<&str>, tally: &Tally) -> Result<()> {
    prepare_tests(sh)?;
    if variant == Variant::Lean {
        gradle::prepare(sh, variant)?;
    }
    let tasks: &[&str] = match (variant, filter) {
        (Variant::Standard, _) => &[":tests:test"],
        (Variant::Lean, Some(_)) => &[":tests:leanTest"],
        (Variant::Lean, None) => &[":tests:leanTest", ":tests:okHttp5Test", ":tests:packagingTest"],
    };
    let pattern = filter.map(|name| format!("--tests=*{name}*"));
    tally.run(gradle::command(sh)?.arg("--continue").args(tasks).args(pattern))
}

/// Builds the standard build's native library, the bindings and the tests' backend.
pub fn prepare_tests(sh: &Shell) -> Result<()> {
    native::command_line(sh)?;
    gradle::prepare(sh, Variant::Standard).map(drop)
}

/// `cargo xtask gradle`.
pub fn run_gradle(sh: &Shell, arguments: &[String]) -> Result<()> {
    prepare_tests(sh)?;
    gradle::prepare(sh, Variant::Lean)?;
    Ok(gradle::command(sh)?.args(arguments).run()?)
}

pub fn lint(sh: &Shell) -> Result<()> {
    manual::check(sh, "kotlin", &["android/sample/src/snippets", "android/tests/src"])?;
    prepare_tests(sh)?;
    let bare = target("debug").join(native::file_name("bare"));
    native::generate(sh, &bare, "kotlin", &gradle::input("bench-bindings"))?;
    Ok(gradle::command(sh)?.args(["--continue", "lintAll", ":bench:classes"]).run()?)
}

pub fn format(sh: &Shell) -> Result<()> {
    Ok(gradle::command(sh)?.args(["--quiet", "ktlintFormat"]).run()?)
}
