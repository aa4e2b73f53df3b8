//! Compiling for phones on a machine that has neither the NDK nor Xcode.

use std::path::PathBuf;

use anyhow::Result;
use xshell::{Cmd, Shell, cmd};

use crate::{
    debian,
    native::Profile,
    project::root,
    setup::{self, Missing},
    variant::Variant,
};

pub const ANDROID: &str = "aarch64-linux-android";
pub const IOS: &str = "aarch64-apple-ios";
const FOLDER: &str = "cross";

/// A cargo command for `triple`, with the standard library from rustup or built from Debian's sources.
pub fn cargo<'a>(sh: &'a Shell, variant: Variant, subcommand: &str, triple: &str) -> Result<Cmd<'a>> {
    cargo_with(sh, variant, subcommand, triple, |debians| Ok(debians.arg("-Zbuild-std=std")))
}

/// Like [`cargo`], for the lean build on Linux, with Debian's prebuilt standard library. `architecture` is Debian's name.
pub fn cargo_for_linux<'a>(
    sh: &'a Shell,
    subcommand: &str,
    triple: &str,
    architecture: &str,
) -> Result<Cmd<'a>> {
    cargo_with(sh, Variant::Lean, subcommand, triple, |debians| {
        // A compiler reads only a standard library of its own version.
        let version = cmd!(sh, "dpkg-query --show '--showformat=${Version}' rustc-web").read()?;
        let files = debian::unpack(sh, "libstd-rust-web-dev", architecture, &version)?;
        let flags = serde_json::json!(["--sysroot", files.join("usr")]);
        Ok(debians.arg(format!("--config=target.{triple}.rustflags={flags}")))
    })
}

fn cargo_with<'a>(
    sh: &'a Shell,
    variant: Variant,
    subcommand: &str,
    triple: &str,
    give_debians_a_standard_library: impl FnOnce(Cmd<'a>) -> Result<Cmd<'a>>,
) -> Result<Cmd<'a>> {
    let flags = &variant.cargo_flags(FOLDER);
    // With `--target`, the flag in `.cargo/config.toml` that keeps a Mac's proc macros loadable does not reach them.
    let unstripped = cfg!(target_os = "macos").then_some(("CARGO_PROFILE_DEV_STRIP", "none"));
    let rustups = || cmd!(sh, "cargo {subcommand} {flags...} --target {triple}").envs(unstripped);
    if has_prebuilt_standard_library(sh, triple) {
        return Ok(rustups());
    }
    let tools = ["/usr/bin/cargo-clippy", "/usr/share/doc/rust-web-src", "/usr/share/doc/cargo-web"];
    let packages = ["rustc-web", "cargo-web", "rust-web-src", "rust-web-clippy"];
    if setup::need(sh, &tools, &packages, "").is_ok() {
        // Debian's own programs, which rustup's would otherwise shadow.
        let program = if subcommand == "clippy" { "/usr/bin/cargo-clippy" } else { "/usr/bin/cargo" };
        let command = cmd!(sh, "{program} {subcommand} {flags...} --target {triple}");
        let path = format!("/usr/bin:{}", sh.var("PATH")?);
        // Only `-Zbuild-std` needs `RUSTC_BOOTSTRAP`, but cargo compiles the proc macros again whenever it changes.
        let command = command.envs([("CARGO", "/usr/bin/cargo"), ("RUSTC_BOOTSTRAP", "1"), ("PATH", &path)]);
        return give_debians_a_standard_library(command.env_remove("LD_LIBRARY_PATH"));
    }
    add_target(sh, triple).map(|()| rustups())
}

pub fn has_prebuilt_standard_library(sh: &Shell, triple: &str) -> bool {
    let installed = cmd!(sh, "rustup target list --installed").ignore_stderr().read().unwrap_or_default();
    installed.lines().any(|line| line == triple)
}

/// The environment variable for one of cargo's settings for a target, such as `LINKER`.
pub fn setting(triple: &str, name: &str) -> String {
    format!("CARGO_TARGET_{}_{name}", triple.to_uppercase().replace('-', "_"))
}

/// Where [`cargo`] leaves what it builds.
pub fn output(variant: Variant, triple: &str, profile: Profile) -> PathBuf {
    variant.folder(FOLDER).join(triple).join(profile.folder())
}

pub fn add_target(sh: &Shell, triple: &str) -> Result<()> {
    let added = cmd!(sh, "rustup target add {triple}").run();
    added.map_err(|_| {
        Missing(format!("Rust's standard library for {triple}: rustup target add {triple}")).into()
    })
}

/// Has a cargo command skip the C that dependencies bundle, for which a phone's own headers would be needed.
pub fn without_c<'a>(cargo: Cmd<'a>, triple: &str) -> Cmd<'a> {
    let empty_tool = root().join("tools/xtask/empty-tool.sh");
    cargo.envs(["CC", "AR"].map(|tool| (format!("{tool}_{}", triple.replace('-', "_")), &empty_tool)))
}

/// Adds to rustc's flags a linker that leaves UniFFI's metadata out, and then runs the one that cargo has for `triple`.
pub fn without_metadata<'a>(cargo_rustc: Cmd<'a>, triple: &str) -> Cmd<'a> {
    let linker = format!("-Clinker={}", root().join("tools/xtask/hide-metadata.sh").display());
    cargo_rustc.arg(linker).env("LINKER_VARIABLE", setting(triple, "LINKER"))
}

/// Type-checks and lints the library as Android would get it.
pub fn clippy_for_android(sh: &Shell) -> Result<()> {
    let clippy = without_c(cargo(sh, Variant::Standard, "clippy", ANDROID)?, ANDROID);
    Ok(clippy.args(["--lib", "--features", "ffi", "--", "-D", "warnings"]).run()?)
}
