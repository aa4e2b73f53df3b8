//! The Swift package: its suite, its committed bindings and its XCFramework.

pub mod checks;
mod framework;
mod macho;
mod slice;
pub mod toolchain;
pub mod without_xcode;
pub mod xcframework;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use toolchain::Swift;
use xshell::Shell;

use crate::{
    native,
    project::{target, tracked_files},
    tally::Tally,
    variant::Variant,
};

const GENERATED: [(&str, &str); 2] = [
    ("FleetTokenCore.swift", "ios/Generated/FleetTokenCore"),
    ("FleetTokenFFI.h", "ios/Generated/FleetTokenFFI"),
];

pub fn lint(sh: &Shell) -> Result<()> {
    Ok(Swift::find(sh)?.run(sh).args(["format", "lint", "--strict"]).args(our_sources(sh)?).quiet().run()?)
}

/// The tests that run on the standard build too.
const FOR_BOTH_BUILDS: &str = "ClientChoiceTests";

/// Every test on the lean build, and those of the standard build's own client.
pub fn test(sh: &Shell, filter: Option<&str>, tally: &Tally) -> Result<()> {
    let swift = Swift::find(sh)?;
    checks::fakes_need_no_library(sh, &swift)?;
    test_build(sh, &swift, Variant::Lean, filter, tally)?;
    let filter = filter.unwrap_or(FOR_BOTH_BUILDS);
    if filter.starts_with(FOR_BOTH_BUILDS) {
        test_build(sh, &swift, Variant::Standard, Some(filter), tally)?;
    }
    Ok(())
}

fn test_build(
    sh: &Shell,
    swift: &Swift,
    variant: Variant,
    filter: Option<&str>,
    tally: &Tally,
) -> Result<()> {
    let library = native::test_library(sh, variant)?;
    for (fresh, committed) in bindings(sh, &library)? {
        let current = sh.read_file(&committed).ok() == Some(fresh);
        ensure!(current, "{} is stale: run `cargo xtask bindings`", committed.display());
    }
    let provider = native::command_line(sh)?;
    let test = swift.run(sh).args(["test", "--package-path", "ios", "--scratch-path"]).arg(target("swift"));
    let test = test.arg("--disable-swift-testing").args(swift.warning_flags()).args(link_flags(&library)?);
    let test = test.args(filter.map(|name| format!("--filter={name}")));
    tally.run(test.env("FLEET_TOKEN_CLI", provider).env("FLEET_TOKEN_BUILD", format!("{variant:?}")))
}

pub fn format(sh: &Shell) -> Result<()> {
    Ok(Swift::find(sh)?.run(sh).args(["format", "--in-place"]).args(our_sources(sh)?).quiet().run()?)
}

pub fn write_bindings(sh: &Shell) -> Result<()> {
    let fresh = bindings(sh, &native::test_library(sh, Variant::Lean)?)?;
    Ok(fresh.into_iter().try_for_each(|(text, path)| sh.write_file(path, text))?)
}

/// For a SwiftPM build that uses a native library on this machine.
pub fn link_flags(library: &Path) -> Result<Vec<String>> {
    let folder = library.parent().context("the library is in no folder")?.display().to_string();
    Ok(["-L", &folder, "-rpath", &folder]
        .into_iter()
        .flat_map(|flag| ["-Xlinker".to_owned(), flag.to_owned()])
        .collect())
}

/// Each generated file's text, and where it is committed.
fn bindings(sh: &Shell, library: &Path) -> Result<Vec<(String, PathBuf)>> {
    let out = sh.create_temp_dir()?;
    native::generate(sh, library, "swift", out.path())?;
    GENERATED
        .iter()
        .map(|(name, folder)| Ok((sh.read_file(out.path().join(name))?, Path::new(folder).join(name))))
        .collect()
}

fn our_sources(sh: &Shell) -> Result<Vec<String>> {
    let is_ours = |file: &String| file.ends_with(".swift") && !file.starts_with("ios/Generated/");
    Ok(tracked_files(sh)?.into_iter().filter(is_ours).collect())
}
