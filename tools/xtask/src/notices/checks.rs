//! The notices' part of the packages suite.

use std::{fs, path::Path};

use anyhow::{Result, bail, ensure};
use xshell::{Shell, cmd};

use super::{Binary, CRATES_FILE, standard_library, write};
use crate::{cross, variant::Variant};

/// A new dependency gets into the notices unasked, unless apps cannot ship it.
pub fn planted_dependencies(sh: &Shell) -> Result<()> {
    let notices = with_planted_crate(sh, "MIT")?;
    for expected in ["planted 1.2.3 (MIT)", "Permission is hereby granted", "A notice that was planted"] {
        ensure!(notices.contains(expected), "the notices lack `{expected}`");
    }
    let Err(refusal) = with_planted_crate(sh, "GPL-3.0-only") else {
        bail!("a dependency under the GPL was accepted");
    };
    ensure!(refusal.to_string().contains("GPL-3.0-only"), refusal);
    eprintln!("A planted dependency under the GPL was refused.");
    Ok(())
}

fn with_planted_crate(sh: &Shell, licence: &str) -> Result<String> {
    let app = sh.create_temp_dir()?;
    let _app = sh.push_dir(app.path());
    let package = |name, licence| {
        format!("[package]\nname = '{name}'\nversion = '1.2.3'\nedition = '2024'\nlicense = '{licence}'\n")
    };
    sh.write_file("Cargo.toml", package("app", "Apache-2.0") + "[dependencies]\nplanted.path = 'planted'\n")?;
    sh.write_file("src/lib.rs", "")?;
    sh.write_file("planted/Cargo.toml", package("planted", licence))?;
    sh.write_file("planted/src/lib.rs", "")?;
    sh.write_file("planted/NOTICE", "A notice that was planted")?;
    cmd!(sh, "cargo generate-lockfile --quiet --offline").quiet().run()?;
    let binary = Binary { manifest: app.path().join("Cargo.toml"), features: "", triples: &[cross::ANDROID] };
    write(sh, &binary, app.path())?;
    Ok(sh.read_file(CRATES_FILE)?)
}

/// The notices list what is linked, so they also show that the lean build has no HTTP client and no TLS.
pub fn expect_for(folder: &Path, variant: Variant) -> Result<()> {
    expect_in(folder, &["uniffi_core"])?;
    for name in ["reqwest", "rustls", "aws-lc-sys", "icu_normalizer"] {
        let is_listed = expect_in(folder, &[name]).is_ok();
        ensure!(is_listed == (variant == Variant::Standard), "the {variant:?} build is wrong about {name}");
    }
    Ok(())
}

/// Fails unless a package's folder holds the notices, with `crates` among them.
pub fn expect_in(folder: &Path, crates: &[&str]) -> Result<()> {
    let text = |name| fs::read_to_string(folder.join(name)).unwrap_or_default();
    ensure!(text("LICENSE").contains("Apache License"), "our own licence is missing");
    ensure!(text(standard_library::FILE).contains("The Rust Project Developers"), "Rust's are missing");
    let notices = text(CRATES_FILE);
    let lists = |name: &str| notices.contains(&format!("\n{name} "));
    for name in crates {
        ensure!(lists(name), "the notices leave out {name}");
    }
    for (name, expected) in [
        ("uniffi_core", "Mozilla Public License Version 2.0"),
        ("aws-lc-sys", "The OpenSSL Project"),
        ("aws-lc-sys", "the fiat-crypto authors"),
    ] {
        ensure!(!lists(name) || notices.contains(expected), "the notices of {name} lack `{expected}`");
    }
    Ok(())
}
