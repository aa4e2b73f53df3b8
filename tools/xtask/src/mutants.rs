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
    let mutants = cmd!(sh, "{tool} mutants --dir {source} --output {out} {flags...}")
        .args(default_flags(flags))
        .envs([("RUSTC_BOOTSTRAP", "1"), ("RUST_BACKTRACE", "0"), ("PROPTEST_MAX_SHRINK_ITERS", "0")])
        .env_remove("CARGO_TARGET_DIR")
        .env("CARGO_INCREMENTAL", "1");
    // These test nothing, so there is nothing to count.
    if flags.iter().any(|flag| ["--list", "--list-files", "--help", "-h"].contains(&flag.as_str())) {
        return Ok(mutants.run()?);
    }
    mutants.ignore_status().run()?;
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

/// What we add to the user's flags for cargo-mutants.
fn default_flags(flags: &[String]) -> Vec<&'static str> {
    let lacks = |names: &[&str]| !flags.iter().any(|flag| names.iter().any(|name| flag.starts_with(name)));
    // A shard is then a fair sample: every nth mutant of the whole list, rather than a few files' mutants.
    let every_nth = (!lacks(&["--shard"]) && lacks(&["--sharding"])).then_some("--sharding=round-robin");
    // One job can work in our copy, which keeps its compiled dependencies. Several must each compile their own.
    let in_place = lacks(&["--jobs", "-j", "--in-place"]).then_some("--in-place");
    every_nth.into_iter().chain(in_place).collect()
}

/// Each mutant is a build, so they are made in a copy that has only the lean build's few dependencies.
fn copy_source(sh: &Shell, copy: &Path) -> Result<()> {
    for old in sh.read_dir(sh.create_dir(copy)?)?.iter().filter(|path| !path.ends_with("target")) {
        sh.remove_path(old)?;
    }
    for folder in [".cargo", "src", "tests/pure", "tests/fixtures"] {
        copy_folder(sh, folder, &copy.join(folder))?;
    }
    let manifest = sh.read_file("bindings/lean/Cargo.toml")?.replace("../../", "");
    sh.write_file(copy.join("Cargo.toml"), manifest)?;
    Ok(sh.copy_file("bindings/lean/Cargo.lock", copy)?)
}

#[cfg(test)]
mod tests {
    #[test]
    fn our_defaults_give_way_to_the_flags_that_they_conflict_with() {
        let added =
            |flags: &str| super::default_flags(&flags.split(' ').map(String::from).collect::<Vec<_>>());
        assert_eq!(added("--iterate"), ["--in-place"]);
        assert_eq!(added("--shard 0/20"), ["--sharding=round-robin", "--in-place"]);
        assert_eq!(added("--shard 0/20 --jobs 2"), ["--sharding=round-robin"]);
        assert_eq!(added("--shard=0/20 --sharding=slice -j2"), [""; 0]);
    }
}
