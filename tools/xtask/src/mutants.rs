//! `cargo xtask mutants`: cargo-mutants plants one fault at a time, as `.cargo/mutants.toml` says.

use std::path::Path;

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use crate::{
    project::{copy_folder, target},
    setup,
};

/// The share of viable mutants that the tests must catch, in percent.
const FLOOR: f64 = 95.0;

/// `flags` go to cargo-mutants, such as `--shard 0/4`, or `--iterate` to try only those that were missed last time.
pub fn run(sh: &Shell, flags: &[String]) -> Result<()> {
    let (tool, out) = (setup::cargo_install(sh, "cargo-mutants", "27.1.0", &[])?, target("mutants"));
    let source = out.join("source");
    copy_source(sh, &source)?;
    cmd!(sh, "{tool} mutants --dir {source} --output {out} {flags...}")
        .envs([("RUSTC_BOOTSTRAP", "1"), ("RUST_BACKTRACE", "0"), ("PROPTEST_MAX_SHRINK_ITERS", "0")])
        .env_remove("CARGO_TARGET_DIR")
        .ignore_status()
        .run()?;
    let list = |name: &str| out.join(format!("mutants.out/{name}.txt"));
    let count = |name: &str| sh.read_file(list(name)).map(|lines| lines.lines().count());
    let (caught, missed) = (count("caught")?, count("missed")? + count("timeout")?);
    ensure!(caught + missed > 0, "no mutant was tested: see what cargo-mutants said above");
    let percent = 100.0 * caught as f64 / (caught + missed) as f64;
    println!("mutants: {caught} caught, {missed} missed ({percent:.1}%); see {}", list("missed").display());
    let only_the_missed = flags.iter().any(|flag| flag == "--iterate");
    ensure!(percent >= FLOOR || only_the_missed, "under {FLOOR}% of the viable mutants were caught");
    Ok(())
}

/// Each mutant is a build, so they are made in a copy that has only the lean build's few dependencies.
fn copy_source(sh: &Shell, copy: &Path) -> Result<()> {
    const FOR_THE_TESTS: &str = "[dev-dependencies]\nflate2 = '1'\n\
        proptest = { version = '1', default-features = false, features = ['std'] }\n[features]\ninternals = []";
    sh.remove_path(copy)?;
    for folder in [".cargo", "src", "tests/pure", "tests/fixtures"] {
        copy_folder(sh, folder, &copy.join(folder))?;
    }
    let manifest = sh.read_file("lean/Cargo.toml")?.replace("../src/", "src/");
    sh.write_file(copy.join("Cargo.toml"), manifest.replace("[features]", FOR_THE_TESTS))?;
    Ok(sh.copy_file("lean/Cargo.lock", copy)?)
}
