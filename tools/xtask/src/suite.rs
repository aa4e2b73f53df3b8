//! `cargo xtask test` and `cargo xtask lint`.

use std::{process::ExitCode, time::Instant};

use anyhow::{Result, bail};
use clap::ValueEnum;
use xshell::Shell;

use crate::{
    android::{self, gradle},
    arm, cross,
    ios::{self, toolchain::Swift},
    manual, native, packages, parallel, recipes, rust, setup,
    tally::Tally,
    variant::Variant,
};

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Suite {
    Rust,
    Kotlin,
    Swift,
    Arm,
    Packages,
    Recipes,
}

/// How a suite ended.
struct Report {
    line: String,
    passed: usize,
    failed: usize,
}

pub fn test(sh: &Shell, named: Option<Suite>, filter: Option<&str>) -> Result<ExitCode> {
    let report = |sh: &Shell, suite| report(sh, suite, filter, named.is_some());
    let reports = if let Some(suite) = named {
        vec![report(sh, suite)]
    } else {
        set_up_while_compiling(sh);
        // Gradle leaves a processor idle for much of its time.
        let (kotlin, (rust, swift)) = parallel::both(
            sh,
            |sh| Ok(report(sh, Suite::Kotlin)),
            |sh| Ok((report(sh, Suite::Rust), report(sh, Suite::Swift))),
        )?;
        vec![rust, kotlin, swift]
    };
    reports.iter().for_each(|report| println!("{}", report.line));
    let is_green = reports.iter().any(|it| it.passed > 0) && reports.iter().all(|it| it.failed == 0);
    Ok(if is_green { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Away from CI, a suite that was not named is skipped if its tools cannot be set up, with word of what to install.
fn report(sh: &Shell, suite: Suite, filter: Option<&str>, is_named: bool) -> Report {
    let (name, started, tally) = (format!("{suite:?}").to_lowercase(), Instant::now(), Tally::default());
    let outcome = run(sh, suite, filter, &tally);
    let (passed, mut failed) = tally.counts();
    if let Err(error) = outcome {
        if !is_named && may_skip(&error) {
            return Report { line: format!("{name}: did not finish: {error:#}"), passed: 0, failed };
        }
        eprintln!("Error in the {name} suite: {error:#}");
        // A step that breaks before any test runs counts as one.
        failed = failed.max(1);
    }
    eprintln!("The {name} suite took {} s.", started.elapsed().as_secs());
    Report { line: format!("{name}: {passed} passed, {failed} failed"), passed, failed }
}

/// On a fresh machine, the toolchains and UniFFI's generator each take minutes in which they keep one processor busy
/// at most. A step that fails here is run again by the suite that needs it, which reports the failure.
fn set_up_while_compiling(sh: &Shell) {
    let set_up = |sh: &Shell| {
        drop(Swift::find(sh));
        gradle::command(sh).map(drop)
    };
    let libraries = |sh: &Shell| {
        rust::compile_tests(sh)?;
        Variant::ALL.into_iter().try_for_each(|variant| native::test_library(sh, variant).map(drop))
    };
    drop(parallel::both(sh, set_up, |sh| parallel::both(sh, native::generator, libraries)));
}

fn run(sh: &Shell, suite: Suite, filter: Option<&str>, tally: &Tally) -> Result<()> {
    match suite {
        Suite::Rust => rust::test(sh, filter, tally),
        Suite::Kotlin => android::test(sh, filter, tally),
        Suite::Swift => ios::test(sh, filter, tally),
        _ if filter.is_some() => bail!("this suite runs whole"),
        Suite::Arm => arm::test(sh, tally),
        Suite::Packages => packages::test(sh, tally),
        Suite::Recipes => recipes::test(sh, tally),
    }
}

/// Gradle leaves a processor idle for much of its time, so clippy runs beside it.
pub fn lint(sh: &Shell) -> Result<()> {
    lint_each(sh, &[manual::check, native::lint_generator])?;
    parallel::both(
        sh,
        |sh| lint_each(sh, &[android::lint, ios::lint]),
        // The first two have a build folder of their own, so they do not hold up the build that Gradle needs.
        |sh| lint_each(sh, &[cross::clippy_for_android, ios::without_xcode::clippy, rust::lint]),
    )
    .map(drop)
}

fn lint_each(sh: &Shell, lints: &[fn(&Shell) -> Result<()>]) -> Result<()> {
    for lint in lints {
        match lint(sh) {
            Err(error) if may_skip(&error) => eprintln!("Some lints did not run: {error:#}"),
            outcome => outcome?,
        }
    }
    Ok(())
}

fn may_skip(error: &anyhow::Error) -> bool {
    error.is::<setup::Missing>() && !setup::is_ci()
}
