//! The recipes suite: the examples that a team copies, linted and then tested with the real libraries, on loopback.

use std::path::PathBuf;

use anyhow::Result;
use xshell::{Cmd, Shell, cmd};

use crate::{android::gradle, native, parallel, project::root, setup, tally::Tally, variant::Variant};

/// The linters run here and not in `cargo xtask lint`, which would have to install and start the same tools again.
pub fn test(sh: &Shell, tally: &Tally) -> Result<()> {
    let build_typescript = |sh: &Shell| {
        install(sh)?;
        sh.remove_path(examples().join("build"))?;
        npm(sh).args(["run", "build"]).run()?;
        Ok(npm(sh).args(["run", "lint"]).run()?)
    };
    let build_rust = |sh: &Shell| gradle::prepare(sh, Variant::Lean).and_then(|_| native::command_line(sh));
    let ((), command_line) = parallel::both(sh, build_typescript, build_rust)?;

    // One start of Gradle tests the Android recipes and builds the Java backend, which the TypeScript tests run.
    let gradle = gradle::command(sh)?.arg("--include-build").arg(examples().join("backend-java"));
    let tasks = [":backend-java:checkFormat", ":backend-java:writeClassPath", ":recipes:test"];
    let android = tally.run(gradle.args(["--continue", "-Precipes"]).args(tasks));
    tally.run(npm(sh).arg("test").env("FLEET_TOKEN", command_line)).and(android)
}

pub fn format(sh: &Shell) -> Result<()> {
    install(sh)?;
    npm(sh).args(["run", "format"]).run()?;
    Ok(gradle::command_in(sh, &examples().join("backend-java"))?.args(["--quiet", "format"]).run()?)
}

fn install(sh: &Shell) -> Result<()> {
    setup::need(sh, &["node", "npm"], &["nodejs", "npm"], "Node 18 or later, with npm")?;
    Ok(npm(sh).args(["ci", "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"]).run()?)
}

fn npm(sh: &Shell) -> Cmd<'_> {
    cmd!(sh, "npm --no-update-notifier --prefix").arg(examples())
}

fn examples() -> PathBuf {
    root().join("examples")
}
