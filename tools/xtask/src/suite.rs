//! `cargo xtask test` and `cargo xtask lint`.

use std::{process::ExitCode, time::Instant};

use anyhow::{Result, bail};
use clap::ValueEnum;
use xshell::Shell;

use crate::{android, arm, ios, packages, rust, setup, tally::Tally, variant::Variant};

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Suite {
    Rust,
    Kotlin,
    Swift,
    Arm,
    Packages,
}

/// Away from CI, a suite that was not named is skipped if its tools cannot be set up, with word of what to install.
pub fn test(sh: &Shell, named: Option<Suite>, filter: Option<&str>, variant: Variant) -> ExitCode {
    let suites = match (named, variant) {
        (Some(suite), _) => vec![suite],
        (None, Variant::Standard) => vec![Suite::Rust, Suite::Kotlin, Suite::Swift],
        (None, Variant::Lean) => vec![Suite::Kotlin, Suite::Swift],
    };
    let (mut any_passed, mut any_failed, mut last_lines) = (false, false, Vec::new());
    for suite in suites {
        let (name, started, tally) = (format!("{suite:?}").to_lowercase(), Instant::now(), Tally::default());
        let outcome = run(sh, suite, filter, variant, &tally);
        let (passed, mut failed) = tally.counts();
        if let Err(error) = outcome {
            if named.is_none() && may_skip(&error) {
                last_lines.push(format!("{name}: did not finish: {error:#}"));
                continue;
            }
            eprintln!("Error: {error:#}");
            // A step that breaks before any test runs counts as one.
            failed = failed.max(1);
        }
        eprintln!("The {name} suite took {} s.", started.elapsed().as_secs());
        last_lines.push(format!("{name}: {passed} passed, {failed} failed"));
        (any_passed, any_failed) = (any_passed || passed > 0, any_failed || failed > 0);
    }
    println!("{}", last_lines.join("\n"));
    if any_passed && !any_failed { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn run(sh: &Shell, suite: Suite, filter: Option<&str>, variant: Variant, tally: &Tally) -> Result<()> {
    match (suite, variant) {
        (Suite::Kotlin, _) => android::test(sh, variant, filter, tally),
        (Suite::Swift, _) => ios::test(sh, variant, filter, tally),
        (_, Variant::Lean) => bail!("--lean is for the kotlin and swift suites"),
        (Suite::Rust, _) => rust::test(sh, filter, tally),
        _ if filter.is_some() => bail!("this suite runs whole"),
        (Suite::Arm, _) => arm::test(sh, tally),
        (Suite::Packages, _) => packages::test(sh, tally),
    }
}

pub fn lint(sh: &Shell) -> Result<()> {
    for lint in [rust::lint, android::lint, ios::lint] {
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
