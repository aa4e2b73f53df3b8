//! `cargo xtask android`: laying out the native libraries and their notices, for Gradle to pack and publish.

use std::{
    env::consts::OS,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use super::{
    elf::{self, ABIS},
    gradle,
    library::Library,
    ndk,
};
use crate::{
    native::{self, Profile},
    notices::{self, Binary},
    project::{VERSION, target},
    variant::Variant,
};

/// The machines whose libraries a release's `-jvm` jar holds.
const DESKTOPS: [&str; 4] =
    ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu", "x86_64-apple-darwin", "aarch64-apple-darwin"];

pub fn build(sh: &Shell, variant: Variant, host_only: bool) -> Result<()> {
    // Before anything is built. The NDK's part checks its own tools first too.
    refuse_windows(OS)?;
    let gradle = gradle::command(sh)?.args(variant.gradle_flag());
    let inputs = release_inputs(variant);
    if !host_only {
        let libraries = ndk::build(sh, variant, &ABIS)?;
        refuse_what_would_not_load(&libraries)?;
        write_android_libraries(sh, variant, &inputs, &libraries)?;
    }
    build_jvm_library(sh, variant)?;
    write_jvm_notices(sh, variant, &inputs)?;
    gradle::prepare(sh, variant)?;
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

pub fn write_jvm_notices(sh: &Shell, variant: Variant, inputs: &Path) -> Result<()> {
    write_notices(sh, variant, &DESKTOPS, &inputs.join("jvm"))
}

pub fn write_android_libraries(
    sh: &Shell,
    variant: Variant,
    inputs: &Path,
    libraries: &[Library],
) -> Result<()> {
    for Library { abi, stripped, with_symbols } in libraries {
        sh.write_file(inputs.join("jni").join(abi.name).join(ndk::FILE_NAME), stripped)?;
        sh.write_file(inputs.join("symbols").join(abi.name).join(ndk::FILE_NAME), with_symbols)?;
    }
    write_notices(sh, variant, &ABIS.map(|abi| abi.triple), &inputs.join("notices"))
}

/// They go among the classes, from where Gradle copies them into the app.
fn write_notices(sh: &Shell, variant: Variant, triples: &[&str], resources: &Path) -> Result<()> {
    let folder = resources.join("META-INF/fleet-token-broker");
    sh.remove_path(&folder)?;
    let files = notices::files(sh, &Binary { manifest: variant.manifest(), features: "ffi", triples })?;
    Ok(files.into_iter().try_for_each(|(name, bytes)| sh.write_file(folder.join(name), bytes))?)
}

fn refuse_windows(system: &str) -> Result<()> {
    ensure!(
        system != "windows",
        "the Android packages are built on Linux or macOS: on Windows, run this in WSL"
    );
    Ok(())
}

fn refuse_what_would_not_load(libraries: &[Library]) -> Result<()> {
    for abi in ABIS {
        let name = abi.name;
        let found = libraries.iter().find(|library| library.abi.name == name);
        let library = &found.with_context(|| format!("there is no library for {name}"))?.stripped;
        let from_ndk =
            elf::inspect(library, abi).with_context(|| format!("the {name} library would not load"))?;
        ensure!(from_ndk, "the {name} library would not load: the NDK did not link it");
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use object::elf::{NT_GNU_ABI_TAG, NT_GNU_BUILD_ID};

    use super::*;

    const NDK: &[u8; 8] = b"Android\0";

    fn libraries() -> [Library; 4] {
        ABIS.map(|abi| {
            let stripped = elf::sample(abi.machine, elf::PAGE_BYTES, NDK, NT_GNU_BUILD_ID);
            Library { abi, stripped, with_symbols: Vec::new() }
        })
    }

    #[test]
    fn a_library_that_would_not_load_is_never_packed() {
        let [arm64, arm, ..] = ABIS;
        let good = elf::sample(arm64.machine, elf::PAGE_BYTES, NDK, NT_GNU_BUILD_ID);
        let refusal =
            |libraries: &[Library]| format!("{:#}", refuse_what_would_not_load(libraries).unwrap_err());
        for (library, says) in [
            (elf::sample(arm64.machine, 4096, NDK, NT_GNU_BUILD_ID), "16 KB"),
            (elf::sample(arm.machine, elf::PAGE_BYTES, NDK, NT_GNU_BUILD_ID), "processor"),
            (elf::sample(arm64.machine, elf::PAGE_BYTES, b"GNU\0\0\0\0\0", NT_GNU_BUILD_ID), "NDK"),
            (elf::sample(arm64.machine, elf::PAGE_BYTES, NDK, NT_GNU_ABI_TAG), "build id"),
            (good[..good.len() - 1].to_vec(), "lacks"),
            (good[1..].to_vec(), "would not load"),
        ] {
            let mut libraries = libraries();
            libraries[0].stripped = library;
            assert!(refusal(&libraries).contains(says), "{says}");
        }
        assert!(refusal(&libraries()[..3]).ends_with("x86"));
        refuse_what_would_not_load(&libraries()).unwrap();
    }

    #[test]
    fn windows_is_sent_to_wsl() {
        assert!(refuse_windows("windows").unwrap_err().to_string().contains("WSL"));
        assert!(refuse_windows("linux").is_ok() && refuse_windows("macos").is_ok());
    }
}
