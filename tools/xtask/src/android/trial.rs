//! The trial repository, `target/trial-maven`: the real packages around native libraries that would not load.

use std::path::Path;

use anyhow::{Result, ensure};
use xshell::{Cmd, Shell, cmd};

use super::{
    elf::{self, ABIS, Abi},
    gradle,
    library::Library,
    ndk, package,
};
use crate::{
    project::{VERSION, copy_folder, target},
    setup,
    variant::Variant,
};

/// The AAR gets `real` in place of that ABI's stand-in.
pub fn publish(sh: &Shell, variant: Variant, real: Option<Library>) -> Result<()> {
    let mut libraries = ABIS.iter().map(|abi| stand_in_library(sh, *abi)).collect::<Result<Vec<_>>>()?;
    libraries.extend(real);
    let inputs = gradle::input("trial").join(variant.name());
    package::write_android_libraries(sh, variant, &inputs, &libraries)?;
    package::write_jvm_notices(sh, variant, &inputs)?;
    let host_library = sh.read_binary_file(gradle::prepare(sh, variant)?)?;
    sh.write_file(inputs.join("jvm").join(gradle::jna_resource()), host_library)?;
    Ok(gradle::command(sh)?
        .args(variant.gradle_flag())
        .args(["--quiet", "-Ptrial", "publish"])
        .ignore_stdout()
        .run()?)
}

/// Copies an app's build to `folder`, and returns Gradle for it. It knows the library only from the trial repository.
pub fn outside_app<'a>(sh: &'a Shell, folder: &Path) -> Result<Cmd<'a>> {
    copy_folder(sh, "tools/xtask/consumers/android", folder)?;
    sh.copy_file(gradle::folder("gradle/libs.versions.toml"), sh.create_dir(folder.join("gradle"))?)?;
    let repository = format!("-PbrokerRepository={}", target("trial-maven").display());
    Ok(gradle::command_in(sh, folder)?.args([repository, format!("-PbrokerVersion={VERSION}")]))
}

/// A few lines of C, linked with the library's flags, which tries those. The NDK's linker is LLD too.
fn stand_in_library(sh: &Shell, abi: Abi) -> Result<Library> {
    setup::need_llvm(sh)?;
    let work = sh.create_temp_dir()?;
    let (triple, linked) = (abi.triple, work.path().join(ndk::FILE_NAME));
    let exports = elf::SYMBOLS.map(|name| format!("int {name}(void) {{ return inner(); }}\n")).concat();
    let link = |inner: &str| {
        cmd!(sh, "clang-19 --target={triple}26 -fuse-ld=lld -nostdlib -shared -fPIC -g -o {linked} -xc -")
            .args(ndk::LINK_FLAGS)
            .stdin(format!("{inner}\n{exports}"))
            .quiet()
    };
    let complaint = link("int inner(void);").ignore_status().read_stderr()?;
    ensure!(complaint.contains("undefined symbol: inner"), "an undefined symbol links for {}", abi.name);
    link("static int inner(void) { return 1; }").run()?;
    let library = Library::split(sh, abi, &linked, Path::new("llvm-strip-19"))?;
    elf::inspect(&library.stripped, abi)?;
    Ok(library)
}
