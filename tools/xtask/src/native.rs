//! The native library for this machine, and the bindings that are generated from it.

use std::{
    env::consts::{DLL_PREFIX, DLL_SUFFIX, EXE_SUFFIX},
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};
use xshell::{Cmd, Shell, cmd};

use crate::{project::target, setup, variant::Variant};

pub const LIBRARY: &str = "fleet_token_broker";

/// For every cargo command of the tests. With other packages or features, cargo would compile the dependencies again.
pub const WORKSPACE: [&str; 3] = ["--locked", "--workspace", "--features=ffi,internals,keyring"];

/// For every build that a phone gets. aws-lc's jitter entropy delays the first handshake, and aborts the process if
/// its health test fails. Without it aws-lc seeds itself from the system.
pub const PHONE_ENVIRONMENT: [(&str, &str); 1] = [("AWS_LC_SYS_NO_JITTER_ENTROPY", "1")];

/// The profile that phones get, or the quick one for tests.
#[derive(Clone, Copy, PartialEq)]
pub enum Profile {
    Dev,
    Mobile,
}

impl Profile {
    pub fn name(self) -> &'static str {
        if self == Self::Dev { "dev" } else { "mobile" }
    }

    pub fn folder(self) -> &'static str {
        if self == Self::Dev { "debug" } else { "mobile" }
    }
}

pub fn file_name(library: &str) -> String {
    format!("{DLL_PREFIX}{library}{DLL_SUFFIX}")
}

pub fn host_triple(sh: &Shell) -> Result<String> {
    Ok(cmd!(sh, "rustc --print host-tuple").read()?)
}

/// Whether a binary holds a name or another piece of text.
pub fn holds(binary: &[u8], text: &str) -> bool {
    binary.windows(text.len()).any(|bytes| bytes == text.as_bytes())
}

/// Fails if `hide-metadata.sh` had no effect. `library` must have been stripped.
pub fn refuse_metadata(library: &[u8]) -> Result<()> {
    ensure!(
        !holds(library, "UNIFFI_META_"),
        "UniFFI's metadata is linked in: has rustc's list of exports moved?"
    );
    Ok(())
}

/// Fails if [`PHONE_ENVIRONMENT`] did not reach aws-lc. `library` must not have been stripped.
pub fn refuse_jitter_entropy(library: &[u8]) -> Result<()> {
    ensure!(!holds(library, "jent_read_entropy"), "aws-lc's jitter entropy is linked in");
    Ok(())
}

/// Built as a `cdylib` alone, because cargo skips LTO when it builds an `rlib` too.
pub fn host_library(sh: &Shell, variant: Variant, profile: Profile) -> Result<PathBuf> {
    let (flags, name) = (variant.cargo_flags(""), profile.name());
    cmd!(sh, "cargo rustc {flags...} --lib --crate-type cdylib --features ffi --profile {name}").run()?;
    Ok(variant.folder(profile.folder()).join(file_name(LIBRARY)))
}

/// The library that the Kotlin and Swift tests load.
pub fn test_library(sh: &Shell, variant: Variant) -> Result<PathBuf> {
    match variant {
        Variant::Lean => host_library(sh, variant, Profile::Dev),
        Variant::Standard => build_for_tests(sh).map(|()| target("debug/examples").join(file_name(LIBRARY))),
    }
}

/// The command line, whose `serve` is the backend of the Kotlin and Swift tests. The drill's program is beside it.
pub fn command_line(sh: &Shell) -> Result<PathBuf> {
    build_for_tests(sh).map(|()| target(&format!("debug/fleet-token{EXE_SUFFIX}")))
}

fn build_for_tests(sh: &Shell) -> Result<()> {
    let programs = ["--bin=fleet-token", "--bin=fleet-token-drill"];
    Ok(cmd!(sh, "cargo build {WORKSPACE...} --lib {programs...} --example {LIBRARY}").run()?)
}

/// Builds UniFFI's generator.
pub fn generator(sh: &Shell) -> Result<PathBuf> {
    compile_generator(sh).run()?;
    Ok(target("bindgen/debug/uniffi-bindgen"))
}

/// Lints our few lines of the generator, which a build of the whole workspace leaves out.
pub fn lint_generator(sh: &Shell) -> Result<()> {
    setup::need_rust_component(sh, "clippy", "clippy")?;
    // Clippy runs as the compiler, which saves checking every dependency apart.
    Ok(compile_generator(sh)
        .env("RUSTC_WORKSPACE_WRAPPER", "clippy-driver")
        .args(["--", "-Dwarnings"])
        .run()?)
}

fn compile_generator(sh: &Shell) -> Cmd<'_> {
    let build = target("bindgen");
    cmd!(
        sh,
        "cargo rustc --locked -p uniffi-bindgen --bin uniffi-bindgen --features generator --target-dir {build}"
    )
}

/// `library` must not have been stripped.
pub fn generate(sh: &Shell, library: &Path, language: &str, out: &Path) -> Result<()> {
    let flags = ["--no-format", "--metadata-no-deps", "--config", "bindings/uniffi.toml"];
    let generator = generator(sh)?;
    Ok(cmd!(sh, "{generator} generate {library} --language {language} --out-dir {out} {flags...}").run()?)
}
