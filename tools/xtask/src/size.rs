//! `cargo xtask size`: what the library adds to an app, held to its budgets.

use std::io::Write;

use anyhow::{Result, ensure};
use flate2::{Compression, write::GzEncoder};
use serde_json::json;
use xshell::Shell;

use crate::{
    android::{self, size::Sizes},
    cross, ios,
    variant::Variant,
};

#[derive(Clone, Copy)]
pub struct Size {
    pub bytes: usize,
    pub gzip: usize,
}

impl Size {
    pub fn of(file: &[u8]) -> Result<Self> {
        let mut gzip = GzEncoder::new(Vec::new(), Compression::default());
        gzip.write_all(file)?;
        Ok(Self { bytes: file.len(), gzip: gzip.finish()?.len() })
    }
}

pub fn report(sh: &Shell, variant: Variant, json: bool) -> Result<()> {
    let Sizes { library, app, has_ndk } = android::size::measure(sh, variant)?;
    // The standard build's C code cannot be compiled for iOS without Xcode.
    let ios =
        (variant == Variant::Lean).then(|| Size::of(&ios::without_xcode::lean_binary(sh)?)).transpose()?;
    if json {
        let mut sizes = json!({
            "bytes": library.bytes, "gzipBytes": library.gzip, "appBytes": app.bytes, "appDownloadBytes": app.gzip,
        });
        if let Some(ios) = ios {
            (sizes["iosBytes"], sizes["iosGzipBytes"]) = (ios.bytes.into(), ios.gzip.into());
        }
        println!("{sizes}");
    } else {
        let Size { bytes, gzip } = library;
        println!("The Android library is {bytes} bytes, {gzip} with gzip, and is aligned to 16 KB pages.");
        println!("An app grows by {} bytes, and its download by {}.", app.bytes, app.gzip);
        if let Some(Size { bytes, gzip }) = ios {
            println!("The iOS library is {bytes} bytes, {gzip} with gzip.");
        }
    }
    if !has_ndk {
        say_how_it_differs(sh, cross::ANDROID, "the NDK");
    }
    if ios.is_some() {
        say_how_it_differs(sh, cross::IOS, "Xcode");
    }
    hold_to_budget(variant, library, app, cross::has_prebuilt_standard_library(sh, cross::ANDROID))
}

fn say_how_it_differs(sh: &Shell, triple: &str, toolchain: &str) {
    eprintln!("The library for {triple} was linked without {toolchain}, so it would not load.");
    if !cross::has_prebuilt_standard_library(sh, triple) {
        eprintln!(
            "Its standard library was built from source. An app gets Rust's prebuilt one, which is larger."
        );
    }
}

/// An app gets Rust's prebuilt standard library. One built from source is smaller, so its budgets are lower.
fn hold_to_budget(variant: Variant, library: Size, app: Size, is_prebuilt: bool) -> Result<()> {
    let [most, most_gzip, most_download] = match (variant, is_prebuilt) {
        (Variant::Lean, true) => [900_000, 450_000, 710_000],
        (Variant::Lean, false) => [868_000, 428_000, 688_000],
        (Variant::Standard, true) => [3_300_000, 1_570_000, 1_850_000],
        (Variant::Standard, false) => [3_200_000, 1_500_000, 1_780_000],
    };
    ensure!(
        library.bytes <= most && library.gzip <= most_gzip,
        "the Android library's budget is {most} bytes, {most_gzip} with gzip"
    );
    ensure!(app.gzip <= most_download, "the download's budget is {most_download} bytes");
    Ok(())
}
