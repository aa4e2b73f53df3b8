//! Building the native library with the Android NDK.

use std::{
    env,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use xshell::{Cmd, Shell, cmd};

use super::{elf, library};
use crate::{
    cross,
    native::{self, Profile},
    setup::{self, Missing},
    variant::Variant,
};

pub const LINK_FLAGS: [&str; 6] = [
    "-Wl,-z,max-page-size=16384",
    "-Wl,-z,common-page-size=16384",
    // The NDK's own build systems add these two, and its compiler alone does not.
    "-Wl,--build-id=sha1",
    "-Wl,--no-undefined",
    // Smaller: identical functions are folded, and relocations are packed as Android has read them since API 23.
    "-Wl,--icf=safe",
    "-Wl,--pack-dyn-relocs=android",
];

/// Rust's prebuilt standard library has code that prints backtraces, which nothing reads on a phone, and which is about
/// a sixth of the lean library. Leaving it out takes a build from source, by flags that cargo still calls unstable.
const SMALL_STANDARD_LIBRARY: [&str; 2] = ["-Zbuild-std=std", "-Zbuild-std-features=panic-unwind"];

/// Completes a `cargo rustc`.
pub fn configure(mut cargo_rustc: Cmd<'_>, variant: Variant) -> Cmd<'_> {
    if variant == Variant::Lean {
        cargo_rustc = cargo_rustc.args(SMALL_STANDARD_LIBRARY).env("RUSTC_BOOTSTRAP", "1");
    }
    cargo_rustc
        .args(["--lib", "--crate-type=cdylib", "--features=ffi", "--profile=mobile", "--"])
        // Outlining, which `opt-level = "z"` turns on, adds more in unwind tables than it saves, and compresses badly.
        .arg("-Cllvm-args=-enable-machine-outliner=never")
        .args(LINK_FLAGS.map(|flag| format!("-Clink-arg={flag}")))
        .envs(native::PHONE_ENVIRONMENT)
}

pub fn find(sh: &Shell) -> Result<PathBuf> {
    let named = ["ANDROID_NDK_HOME", "ANDROID_NDK_LATEST_HOME"]
        .into_iter()
        .filter_map(env::var_os)
        .map(PathBuf::from);
    let in_sdk = env::var_os("ANDROID_HOME").and_then(|sdk| sh.read_dir(PathBuf::from(sdk).join("ndk")).ok());
    let is_recent = |ndk: &PathBuf| {
        let properties = sh.read_file(ndk.join("source.properties")).unwrap_or_default();
        let revision = properties.lines().find_map(|line| line.strip_prefix("Pkg.Revision = "));
        revision.and_then(|revision| revision.split('.').next()?.parse::<u32>().ok()) >= Some(28)
    };
    let advice = "the Android NDK, r28 or later, and set ANDROID_NDK_HOME to it \
                  (the packages for JVM tests need none: cargo xtask android --host-only)";
    named
        .chain(in_sdk.into_iter().flatten().rev())
        .find(is_recent)
        .ok_or_else(|| Missing(advice.into()).into())
}

/// Finds the NDK, and sets up what Rust needs beside it.
fn set_up(sh: &Shell, abis: &[elf::Abi]) -> Result<PathBuf> {
    let ndk = find(sh)?;
    abis.iter().try_for_each(|abi| cross::add_target(sh, abi.triple))?;
    cmd!(sh, "rustup component add rust-src").run()?;
    if !setup::succeeds(cmd!(sh, "cargo ndk --version")) {
        cmd!(sh, "cargo install --locked cargo-ndk@4.1.2").run()?;
    }
    Ok(ndk)
}

/// Lays the libraries out among Gradle's `inputs`, once every one is known to load.
pub fn build(sh: &Shell, variant: Variant, abis: &[elf::Abi], inputs: &Path) -> Result<()> {
    let (ndk, flags) = (set_up(sh, abis)?, &variant.cargo_flags(""));
    // An NDK holds the tools for one kind of machine.
    let tools = sh.read_dir(ndk.join("toolchains/llvm/prebuilt"))?;
    let strip = tools.iter().map(|host| host.join("bin/llvm-strip")).find(|strip| strip.exists());
    let strip = strip.context("the NDK has no llvm-strip")?;
    // cargo-ndk looks for the package in the workspace that it is run in.
    let _workspace = sh.push_dir(variant.manifest().parent().context("no folder")?);
    let linked = |triple| variant.folder(triple).join(Profile::Mobile.folder()).join(library::FILE_NAME);
    for abi in abis {
        let cargo = cmd!(sh, "cargo ndk --platform 26 --target").args([abi.triple, "rustc"]).args(flags);
        configure(cargo, variant).env("ANDROID_NDK_HOME", &ndk).run()?;
        elf::refuse_unless_it_would_load(&sh.read_binary_file(linked(abi.triple))?, *abi)
            .with_context(|| format!("the {} library would not load", abi.name))?;
    }
    abis.iter().try_for_each(|abi| library::lay_out(sh, *abi, &linked(abi.triple), &strip, inputs))
}
