//! Building the native library with the Android NDK.

use std::path::Path;

use anyhow::{Context, Result};
use xshell::{Cmd, Shell, cmd};

use super::{elf, library, sdk};
use crate::{
    cross,
    native::{self, Profile},
    setup,
    variant::Variant,
};

pub const LINK_FLAGS: [&str; 7] = [
    "-Wl,-z,max-page-size=16384",
    "-Wl,-z,common-page-size=16384",
    // The NDK's own build systems add these two, and its compiler alone does not.
    "-Wl,--build-id=sha1",
    "-Wl,--no-undefined",
    // Smaller: identical functions are folded, and relocations are packed as Android has read them since API 23.
    "-Wl,--icf=all",
    "-Wl,--pack-dyn-relocs=android",
    concat!("-T", env!("CARGO_MANIFEST_DIR"), "/sort-functions.ld"),
];

/// Completes a `cargo rustc`.
pub fn configure<'a>(cargo_rustc: Cmd<'a>, triple: &str) -> Cmd<'a> {
    let cargo_rustc = cargo_rustc
        .args(["--lib", "--crate-type=cdylib", "--features=ffi", "--profile=mobile", "--"])
        // Outlining, which `opt-level = "z"` turns on, adds more in unwind tables than it saves, and compresses badly.
        .arg("-Cllvm-args=-enable-machine-outliner=never")
        .args(LINK_FLAGS.map(|flag| format!("-Clink-arg={flag}")))
        .envs(native::PHONE_ENVIRONMENT);
    cross::without_metadata(cargo_rustc, triple)
}

/// Lays the libraries out among Gradle's `inputs`, once every one is known to load.
pub fn build(sh: &Shell, variant: Variant, abis: &[elf::Abi], inputs: &Path) -> Result<()> {
    let (ndk, flags) = (sdk::Places::on_this_machine(sh).ndk(sh)?, &variant.cargo_flags(""));
    let strip = sdk::ndk_tool(sh, &ndk, "llvm-strip");
    let strip = strip.with_context(|| format!("the NDK in {} has no llvm-strip", ndk.display()))?;
    abis.iter().try_for_each(|abi| cross::add_target(sh, abi.triple))?;
    let cargo_ndk = setup::cargo_install(sh, "cargo-ndk", "4.1.2", &["--bin=cargo-ndk"])?;
    // cargo-ndk looks for the package in the workspace that it is run in.
    let _workspace = sh.push_dir(variant.manifest().parent().context("no folder")?);
    let linked = |triple| variant.folder(triple).join(Profile::Mobile.folder()).join(library::FILE_NAME);
    for abi in abis {
        let cargo =
            cmd!(sh, "{cargo_ndk} ndk --platform 26 --target").args([abi.triple, "rustc"]).args(flags);
        configure(cargo, abi.triple).env("CARGO", "cargo").env("ANDROID_NDK_HOME", &ndk).run()?;
        elf::refuse_unless_it_would_load(&sh.read_binary_file(linked(abi.triple))?, *abi)
            .with_context(|| format!("the {} library would not load", abi.name))?;
    }
    abis.iter().try_for_each(|abi| library::lay_out(sh, *abi, &linked(abi.triple), &strip, inputs))
}
