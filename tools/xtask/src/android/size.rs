//! `cargo xtask size`: what the library adds to an arm64 Android app.

use std::{
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};
use flate2::{Compression, write::GzEncoder};
use serde_json::json;
use xshell::Shell;

use super::{elf, library, ndk, trial};
use crate::{cross, native::Profile, project::target, setup, variant::Variant};

/// The most that the library may be as installed and with gzip, and that an app's download may grow by. An NDK's build
/// gets room for the unwinder that it links in and, in the standard build, for Rust's prebuilt standard library.
fn budget(variant: Variant, has_ndk: bool) -> [usize; 3] {
    match (variant, has_ndk) {
        (Variant::Standard, false) => [3_200_000, 1_500_000, 1_780_000],
        (Variant::Standard, true) => [3_300_000, 1_570_000, 1_850_000],
        (Variant::Lean, false) => [850_000, 430_000, 660_000],
        (Variant::Lean, true) => [850_000, 430_000, 690_000],
    }
}

pub fn report(sh: &Shell, variant: Variant, json: bool) -> Result<()> {
    let [arm64, ..] = elf::ABIS;
    let (has_ndk, inputs) = (ndk::find(sh).is_ok(), trial::lay_out(sh, variant)?);
    if has_ndk {
        ndk::build(sh, variant, &[arm64], &inputs)?;
    } else {
        library::lay_out(sh, arm64, &build_for_measuring(sh, variant)?, Path::new("llvm-strip-19"), &inputs)?;
    }
    let shipped = sh.read_binary_file(inputs.join("jni").join(arm64.name).join(library::FILE_NAME))?;
    let (bytes, gzip_bytes) = (shipped.len(), gzip_length(&shipped)?);
    let (app_bytes, download_bytes) = app_growth(sh, variant)?;
    if json {
        let sizes = json!({
            "bytes": bytes, "gzipBytes": gzip_bytes, "appBytes": app_bytes, "appDownloadBytes": download_bytes,
        });
        println!("{sizes}");
    } else {
        println!("The library is {bytes} bytes, {gzip_bytes} with gzip, and is aligned to 16 KB pages.");
        println!("An app grows by {app_bytes} bytes, and its download by {download_bytes}.");
    }
    let [most, most_gzip, most_download] = budget(variant, has_ndk);
    ensure!(
        bytes <= most && gzip_bytes <= most_gzip,
        "the library's budget is {most}, {most_gzip} with gzip"
    );
    ensure!(download_bytes <= most_download, "the download's budget is {most_download} bytes");
    Ok(())
}

/// A shrunk app with the library, less the same app without: as an APK, and with gzip, which stands for the download.
fn app_growth(sh: &Shell, variant: Variant) -> Result<(usize, usize)> {
    trial::publish(sh, variant)?;
    let app = target("size-app");
    sh.remove_path(&app)?;
    let tasks = ["--quiet".into(), "assembleWithoutRelease".into(), format!("assemble{variant:?}Release")];
    trial::outside_app(sh, &app)?.args(variant.gradle_flag()).args(tasks).ignore_stdout().run()?;
    let _apks = sh.push_dir(app.join("app/build/outputs/apk"));
    let apk = |flavour| sh.read_binary_file(format!("{flavour}/release/app-{flavour}-release-unsigned.apk"));
    let (with, without) = (apk(variant.name())?, apk("without")?);
    Ok((with.len() - without.len(), gzip_length(&with)? - gzip_length(&without)?))
}

fn gzip_length(bytes: &[u8]) -> Result<usize> {
    let mut gzip = GzEncoder::new(Vec::new(), Compression::default());
    gzip.write_all(bytes)?;
    Ok(gzip.finish()?.len())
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
    ndk::configure(cross::cargo(sh, variant, "rustc", cross::ANDROID)?, variant)
        .args(link.map(|flag| format!("-Clink-arg={flag}")))
        .env(cross::setting(cross::ANDROID, "LINKER"), "clang-19")
        .env("CC_aarch64_linux_android", "clang-19")
        .env("AR_aarch64_linux_android", "llvm-ar-19")
        .env("CFLAGS_aarch64_linux_android", format!("-nostdlibinc -isystem {HEADERS} -D_GNU_SOURCE"))
        .run()?;
    Ok(cross::output(variant, cross::ANDROID, Profile::Mobile).join(library::FILE_NAME))
}
