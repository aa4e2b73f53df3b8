//! The trial repository, `target/trial-maven`: the real packages around native libraries that would not load.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use xshell::{Cmd, Shell, cmd};

use super::{elf, gradle, library, ndk, package};
use crate::{
    project::{VERSION, copy_folder, target},
    setup,
    variant::Variant,
};

/// Lays out what Gradle packs, and returns the folder.
pub fn lay_out(sh: &Shell, variant: Variant) -> Result<PathBuf> {
    let inputs = gradle::input("trial").join(variant.name());
    for abi in elf::ABIS {
        library::lay_out(
            sh,
            abi,
            &link_stand_in(sh, abi, "", &["-g"])?,
            Path::new("llvm-strip-19"),
            &inputs,
        )?;
    }
    package::write_notices(sh, variant, &inputs)?;
    let host_library = sh.read_binary_file(gradle::prepare(sh, variant)?)?;
    sh.write_file(inputs.join("jvm").join(gradle::jna_resource()), host_library)?;
    Ok(inputs)
}

pub fn publish(sh: &Shell, variant: Variant) -> Result<()> {
    let gradle = gradle::command(sh)?.args(variant.gradle_flag());
    Ok(gradle.args(["--quiet", "-Ptrial", "publish"]).ignore_stdout().run()?)
}

/// Copies an app's build to `folder`, and returns Gradle for it. It knows the library only from the trial repository.
pub fn outside_app<'a>(sh: &'a Shell, folder: &Path) -> Result<Cmd<'a>> {
    copy_folder(sh, "tests/consumers/android", folder)?;
    sh.copy_file(gradle::folder("gradle/libs.versions.toml"), sh.create_dir(folder.join("gradle"))?)?;
    let repository = format!("-PbrokerRepository={}", target("trial-maven").display());
    Ok(gradle::command_in(sh, folder)?.args([repository, format!("-PbrokerVersion={VERSION}")]))
}

/// A few lines of C, linked with the library's flags, which tries those. The NDK's linker is LLD too.
pub fn link_stand_in(sh: &Shell, abi: elf::Abi, more_source: &str, flags: &[&str]) -> Result<PathBuf> {
    setup::need_llvm(sh)?;
    let (triple, linked) = (abi.triple, sh.create_dir(target("cross"))?.join("stand-in.so"));
    let exports = elf::SYMBOLS.map(|name| format!("int {name}(void) {{ return 1; }}\n")).concat();
    let clang =
        cmd!(sh, "clang-19 --target={triple}26 -fuse-ld=lld -nostdlib -shared -fPIC -o {linked} -xc -");
    let run =
        clang.args(ndk::LINK_FLAGS).args(flags).stdin(exports + more_source).ignore_status().output()?;
    ensure!(run.status.success(), "clang failed: {}", String::from_utf8_lossy(&run.stderr));
    Ok(linked)
}
