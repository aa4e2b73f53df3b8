//! `cargo xtask android`: laying out the native libraries and their notices, for Gradle to pack and publish.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use super::{elf::ABIS, gradle, ndk};
use crate::{
    native::{self, Profile},
    notices::{self, Binary},
    project::{VERSION, target},
    variant::Variant,
};

/// The notices go among the classes, from where Gradle copies them into the app.
pub const NOTICES: &str = "META-INF/fleet-token-broker";
/// The machines whose libraries a release's `-jvm` jar holds.
const DESKTOPS: [&str; 4] =
    ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu", "x86_64-apple-darwin", "aarch64-apple-darwin"];

pub fn build(sh: &Shell, variant: Variant, host_only: bool, keep_jvm_libraries: bool) -> Result<()> {
    // Before anything is built. The NDK's part checks its own tools first too.
    ensure!(!cfg!(windows), "the Android packages are built on Linux or macOS: on Windows, run this in WSL");
    let gradle = gradle::command(sh)?.args(variant.gradle_flag());
    let inputs = release_inputs(variant);
    if !host_only {
        ndk::build(sh, variant, &ABIS, &inputs)?;
    }
    if keep_jvm_libraries {
        let ours = inputs.join("jvm").join(gradle::jna_resource());
        ensure!(ours.exists(), "there is no {} to keep: run `cargo xtask jvm-library` first", ours.display());
    } else {
        build_jvm_library(sh, variant)?;
    }
    write_notices(sh, variant, &inputs)?;
    gradle::prepare(sh, Variant::Lean)?;
    let tasks: &[&str] = if host_only { &[":broker-jvm:publish", ":testing:publish"] } else { &["publish"] };
    gradle.args(tasks).run()?;
    eprintln!("Version {VERSION} is in {}.", target("maven").display());
    Ok(())
}

fn release_inputs(variant: Variant) -> PathBuf {
    gradle::input("release").join(variant.name())
}

/// Adds this machine's library to those that the `-jvm` jar will hold. A release gathers them from several machines.
pub fn build_jvm_library(sh: &Shell, variant: Variant) -> Result<()> {
    let library = release_inputs(variant).join("jvm").join(gradle::jna_resource());
    sh.write_file(&library, sh.read_binary_file(native::host_library(sh, variant, Profile::Mobile)?)?)?;
    Ok(cmd!(sh, "strip -S -x {library}").run()?)
}

pub fn write_notices(sh: &Shell, variant: Variant, inputs: &Path) -> Result<()> {
    for (folder, triples) in [("notices", &ABIS.map(|abi| abi.triple)), ("jvm", &DESKTOPS)] {
        let binary = Binary { manifest: variant.manifest(), features: "ffi", triples };
        notices::write(sh, &binary, &inputs.join(folder).join(NOTICES))?;
    }
    Ok(())
}
