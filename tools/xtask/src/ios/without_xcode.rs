//! Building the device's library with LLVM in place of Xcode, to check it and to measure it.
//!
//! It is linked against empty system libraries, so it would not load.

use std::path::PathBuf;

use anyhow::Result;
use xshell::{Shell, cmd};

use super::{
    framework,
    slice::{DYLIB, FEATURES, Slice},
    xcframework,
};
use crate::{cross, native::Profile, project::target, setup, variant::Variant};

const LINK_FLAGS: [&str; 2] = ["-fuse-ld=lld", "-Wl,-undefined,dynamic_lookup"];

/// A shell that has LLVM's programs under the names of Xcode's, and an SDK of empty libraries.
pub fn shell(sh: &Shell) -> Result<Shell> {
    setup::need_llvm(sh)?;
    let tools = sh.create_dir(target("cross/xcode-tools"))?;
    for (name, llvms) in [("lipo", "llvm-lipo"), ("dsymutil", "dsymutil"), ("strip", "llvm-strip")] {
        cmd!(sh, "ln -sf /usr/bin/{llvms}-19 {tools}/{name}").quiet().run()?;
    }
    let sh = sh.clone();
    sh.set_var("PATH", format!("{}:{}", tools.display(), sh.var("PATH")?));
    sh.set_var("SDKROOT", empty_sdk(&sh)?);
    Ok(sh)
}

fn empty_sdk(sh: &Shell) -> Result<PathBuf> {
    let sdk = target("cross/empty-apple-sdk");
    let libraries = ["System", "c", "m", "iconv"].map(|name| format!("usr/lib/lib{name}"));
    let frameworks = ["Security", "CoreFoundation"]
        .map(|name| format!("System/Library/Frameworks/{name}.framework/{name}"));
    for path in libraries.iter().chain(&frameworks) {
        let stub =
            format!("--- !tapi-tbd\ntbd-version: 4\ntargets: [ arm64-ios ]\ninstall-name: /{path}\n...\n");
        sh.write_file(sdk.join(format!("{path}.tbd")), stub)?;
    }
    Ok(sdk)
}

/// The lean library, built as a phone gets it. The standard one's C needs Apple's headers. `sh` comes from [`shell`].
pub fn device_library(sh: &Shell) -> Result<PathBuf> {
    Slice::Device
        .configure(cross::cargo(sh, Variant::Lean, "rustc", cross::IOS)?, cross::IOS)
        .args(LINK_FLAGS.map(|flag| format!("-Clink-arg={flag}")))
        .env(cross::setting(cross::IOS, "LINKER"), "clang-19")
        .run()?;
    Ok(cross::output(Variant::Lean, cross::IOS, Profile::Mobile).join(DYLIB))
}

/// The lean build's binary for a device, stripped as it is in the framework.
pub fn lean_binary(sh: &Shell) -> Result<Vec<u8>> {
    let (sh, folder) = (&shell(sh)?, sh.create_temp_dir()?);
    let (library, notices) = (device_library(sh)?, framework::notices(sh, Variant::Lean)?);
    let bundle = framework::assemble(sh, Slice::Device, &[library], &notices, folder.path())?.bundle;
    Ok(sh.read_binary_file(bundle.join(Slice::Device.binary()))?)
}

/// Type-checks and lints the library as iOS would get it.
pub fn clippy(sh: &Shell) -> Result<()> {
    let clippy = cross::without_c(cross::cargo(sh, Variant::Standard, "clippy", cross::IOS)?, cross::IOS);
    let mut clippy = Slice::Device.set_environment(clippy);
    // The dependencies' build scripts ask where the SDK is. A Mac would link the scripts themselves against an empty one.
    if cfg!(target_os = "macos") {
        xcframework::need_xcode(sh)?;
    } else {
        clippy = clippy.env("SDKROOT", empty_sdk(sh)?);
    }
    Ok(clippy.args(["--lib", "--features", FEATURES, "--", "-D", "warnings"]).run()?)
}
