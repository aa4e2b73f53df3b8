//! The size of the arm64 Android library, and what it adds to an app.

use std::path::{Path, PathBuf};

use anyhow::Result;
use xshell::Shell;

use super::{elf, library, ndk, sdk::Places, trial};
use crate::{
    cross,
    native::{self, Profile},
    project::target,
    setup,
    size::Size,
    variant::Variant,
};

pub struct Sizes {
    /// The stripped library.
    pub library: Size,
    /// What an app grows by. Its size with gzip stands for the download.
    pub app: Size,
    pub has_ndk: bool,
}

pub fn measure(sh: &Shell, variant: Variant) -> Result<Sizes> {
    let [arm64, ..] = elf::ABIS;
    let (has_ndk, inputs) = (Places::on_this_machine(sh).ndk(sh).is_ok(), trial::lay_out(sh, variant)?);
    if has_ndk {
        ndk::build(sh, variant, &[arm64], &inputs)?;
    } else {
        library::lay_out(sh, arm64, &build_for_measuring(sh, variant)?, Path::new("llvm-strip-19"), &inputs)?;
    }
    let shipped = sh.read_binary_file(inputs.join("jni").join(arm64.name).join(library::FILE_NAME))?;
    native::refuse_metadata(&shipped)?;
    Ok(Sizes { library: Size::of(&shipped)?, app: app_growth(sh, variant)?, has_ndk })
}

/// The APK of a shrunk app with the library, less that of the same app without.
fn app_growth(sh: &Shell, variant: Variant) -> Result<Size> {
    trial::publish(sh, variant)?;
    let app = target("size-app");
    sh.remove_path(&app)?;
    let tasks = ["--quiet".into(), "assembleWithoutRelease".into(), format!("assemble{variant:?}Release")];
    trial::outside_app(sh, &app)?.args(variant.gradle_flag()).args(tasks).ignore_stdout().run()?;
    let _apks = sh.push_dir(app.join("app/build/outputs/apk"));
    let apk = |flavour| sh.read_binary_file(format!("{flavour}/release/app-{flavour}-release-unsigned.apk"));
    let (with, without) = (Size::of(&apk(variant.name())?)?, Size::of(&apk("without")?)?);
    Ok(Size { bytes: with.bytes - without.bytes, gzip: with.gzip - without.gzip })
}

/// The real code, compiled against glibc's headers and linked against empty system libraries. It would
/// not load, and packing refuses it.
fn build_for_measuring(sh: &Shell, variant: Variant) -> Result<PathBuf> {
    const HEADERS: &str = "/usr/aarch64-linux-gnu/include";
    setup::need_llvm(sh)?;
    setup::need(sh, &[HEADERS], &["libc6-dev-arm64-cross"], "the Android NDK, or glibc's headers for arm64")?;
    let stubs = target("cross/empty-libraries");
    for library in ["c", "dl", "m", "log", "unwind"] {
        sh.write_file(stubs.join(format!("lib{library}.a")), "!<arch>\n")?;
    }
    let search = format!("-L{}", stubs.display());
    // The last of these takes back `--no-undefined`, since the empty libraries define nothing.
    let link = ["--target=aarch64-linux-android26", "-fuse-ld=lld-19", "-nostdlib", &search, "-Wl,-z,undefs"];
    ndk::configure(cross::cargo(sh, variant, "rustc", cross::ANDROID)?, cross::ANDROID)
        .args(link.map(|flag| format!("-Clink-arg={flag}")))
        .env(cross::setting(cross::ANDROID, "LINKER"), "clang-19")
        .env("CC_aarch64_linux_android", "clang-19")
        .env("AR_aarch64_linux_android", "llvm-ar-19")
        .env("CFLAGS_aarch64_linux_android", format!("-nostdlibinc -isystem {HEADERS} -D_GNU_SOURCE"))
        .run()?;
    Ok(cross::output(variant, cross::ANDROID, Profile::Mobile).join(library::FILE_NAME))
}
