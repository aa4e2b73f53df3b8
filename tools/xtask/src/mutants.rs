//! `cargo xtask mutants`: cargo-mutants plants one fault at a time in the pure modules, and `tests/pure` must notice.
//!
//! Each mutant is a build, so they are made in a copy of the source with the lean build's few dependencies.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use xshell::{Shell, cmd};

use crate::project::{copy_folder, target};

const VERSION: &str = "27.1.0";
/// The share of viable mutants that the tests must catch, in percent.
const FLOOR: f64 = 95.0;
const PURE_MODULES: [&str; 7] = [
    "src/cache/**",
    "src/lease.rs",
    "src/moment.rs",
    "src/admission.rs",
    "src/jwt.rs",
    "src/scope.rs",
    "src/wire/**",
];

/// What the lean build's manifest lacks for `tests/pure`.
const FOR_THE_TESTS: &str = r#"
[dev-dependencies]
flate2 = "1"
proptest = { version = "1", default-features = false, features = ["std"] }

[profile.mutants]
inherits = "dev"
debug = false

[profile.mutants.package."*"]
opt-level = 2
debug-assertions = false
"#;

/// `flags` go to cargo-mutants, such as `--shard 0/4`, or `--iterate` to try only those that were missed last time.
pub fn run(sh: &Shell, flags: &[String]) -> Result<()> {
    let (tool, out) = (install(sh)?, target("mutants"));
    let copy = copy_source(sh, &out.join("source"))?;
    let files = PURE_MODULES.iter().flat_map(|pattern| ["--file", pattern]);
    let build =
        ["--profile", "mutants", "--features", "internals", "--cargo-arg=--test=pure", "--gitignore=false"];
    // Stopping at the first failure is unstable, hence the variable.
    let tests = ["-Zunstable-options", "--fail-fast"];
    cmd!(sh, "{tool} mutants --dir {copy} --output {out} {files...} {build...} {flags...} -- -- {tests...}")
        .env("RUSTC_BOOTSTRAP", "1")
        .env_remove("CARGO_TARGET_DIR")
        .ignore_status()
        .run()?;
    let percent = report(sh, &out.join("mutants.out"))?;
    let only_the_missed = flags.iter().any(|flag| flag == "--iterate");
    ensure!(percent >= FLOOR || only_the_missed, "under {FLOOR}% of the viable mutants were caught");
    Ok(())
}

fn install(sh: &Shell) -> Result<PathBuf> {
    let root = target("tools");
    cmd!(sh, "cargo install --debug --locked --quiet cargo-mutants --version {VERSION} --root {root}")
        .run()?;
    Ok(root.join("bin/cargo-mutants"))
}

fn copy_source(sh: &Shell, copy: &Path) -> Result<PathBuf> {
    sh.remove_path(copy)?;
    for folder in ["src", "tests/pure", "tests/fixtures"] {
        copy_folder(sh, folder, &copy.join(folder))?;
    }
    let manifest = sh.read_file("lean/Cargo.toml")?.replace("../src/", "src/");
    sh.write_file(
        copy.join("Cargo.toml"),
        manifest.replace("[features]", "[features]\ninternals = []") + FOR_THE_TESTS,
    )?;
    sh.copy_file("lean/Cargo.lock", copy)?;
    Ok(copy.to_owned())
}

/// Gives the percentage that was caught. A mutant that makes the tests hang has been caught too.
fn report(sh: &Shell, out: &Path) -> Result<f64> {
    let outcomes: Value = serde_json::from_str(&sh.read_file(out.join("outcomes.json"))?)?;
    let count =
        |name: &str| outcomes[name].as_f64().with_context(|| format!("cargo-mutants gave no `{name}`"));
    let (caught, missed) = (count("caught")? + count("timeout")?, count("missed")?);
    let percent = 100.0 * caught / (caught + missed);
    println!(
        "mutants: {caught} caught, {missed} missed ({percent:.1}%); see {}",
        out.join("missed.txt").display()
    );
    Ok(percent)
}
