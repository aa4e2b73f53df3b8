//! One slice's dynamic framework.
//!
//! It is dynamic so that Rust has an image of its own. An image has room for three personality routines, which Swift,
//! Objective-C and C++ can fill, and two static Rust libraries would each define `rust_eh_personality`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

use super::{
    macho,
    slice::{FEATURES, NAME, Slice},
};
use crate::{
    native,
    notices::{self, Binary},
    project::{VERSION, copy_folder, root},
    variant::Variant,
};

pub const HEADER: &str = "ios/Generated/FleetTokenFFI/FleetTokenFFI.h";
/// Apple wants one in the bundle of each binary that calls a listed API.
const PRIVACY_MANIFEST: &str = "ios/Sources/FleetTokens/PrivacyInfo.xcprivacy";

/// A source file that every build has. A dSYM must name it, since Rust's standard library brings lines of its own.
const OUR_SOURCE: &str = "test_clock.rs";

pub struct Framework {
    pub bundle: PathBuf,
    /// The dSYM, for reading a crash.
    pub symbols: PathBuf,
}

/// Returns the folder that they are written to.
pub fn notices(sh: &Shell, variant: Variant) -> Result<PathBuf> {
    let (triples, folder) = (&Slice::ALL.map(Slice::triples).concat(), variant.folder("framework-notices"));
    notices::write(sh, &Binary { manifest: variant.manifest(), features: FEATURES, triples }, &folder)?;
    Ok(folder)
}

/// Makes the framework in `folder`, from one library for each processor.
pub fn assemble(
    sh: &Shell,
    slice: Slice,
    libraries: &[PathBuf],
    notices: &Path,
    folder: &Path,
) -> Result<Framework> {
    let header = sh.read_file(root().join(HEADER))?;
    for path in libraries {
        let library = sh.read_binary_file(path)?;
        macho::inspect(&library, slice, &header)
            .with_context(|| format!("{} would not load", path.display()))?;
        native::refuse_jitter_entropy(&library)?;
    }
    let bundle = folder.join(format!("{NAME}.framework"));
    let symbols = folder.join(format!("{NAME}.framework.dSYM"));
    lay_out(sh, slice, &header, notices, &bundle)?;

    let binary = bundle.join(slice.binary());
    cmd!(sh, "lipo -create {libraries...} -output {binary}").run()?;
    cmd!(sh, "dsymutil {binary} -o {symbols}").run()?;
    let dwarf = sh.read_binary_file(symbols.join("Contents/Resources/DWARF").join(NAME))?;
    macho::expect_line_tables(&dwarf, OUR_SOURCE)?;
    cmd!(sh, "strip -S -x {binary}").run()?;
    Ok(Framework { bundle, symbols })
}

/// Everything but the binary. On iOS a framework is flat; on a Mac it must have versions, reached through links.
pub fn lay_out(sh: &Shell, slice: Slice, header: &str, notices: &Path, bundle: &Path) -> Result<()> {
    let is_mac = slice == Slice::Mac;
    let contents = if is_mac { bundle.join("Versions/A") } else { bundle.to_owned() };
    let resources = if is_mac { contents.join("Resources") } else { contents.clone() };
    let module_map =
        format!("framework module {NAME} {{\n    umbrella header \"{NAME}.h\"\n    export *\n}}\n");
    sh.write_file(contents.join(format!("Headers/{NAME}.h")), header)?;
    sh.write_file(contents.join("Modules/module.modulemap"), module_map)?;
    sh.write_file(resources.join("Info.plist"), info_plist(slice))?;
    sh.copy_file(root().join(PRIVACY_MANIFEST), &resources)?;
    copy_folder(sh, notices, &resources)?;
    if is_mac {
        cmd!(sh, "ln -s A {bundle}/Versions/Current").quiet().run()?;
        for name in [NAME, "Headers", "Modules", "Resources"] {
            cmd!(sh, "ln -s Versions/Current/{name} {bundle}/{name}").quiet().run()?;
        }
    }
    Ok(())
}

fn info_plist(slice: Slice) -> String {
    // A bundle's version is numbers alone.
    let version = VERSION.split(['-', '+']).next().unwrap_or(VERSION);
    let (platform, minimum) = (slice.platform(), slice.minimum_version());
    let minimum_key = if slice == Slice::Mac { "LSMinimumSystemVersion" } else { "MinimumOSVersion" };
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">
<plist version="1.0">
<dict>
    <key>CFBundleExecutable</key><string>{NAME}</string>
    <key>CFBundleIdentifier</key><string>dev.fleettoken.{NAME}</string>
    <key>CFBundleInfoDictionaryVersion</key><string>6.0</string>
    <key>CFBundleName</key><string>{NAME}</string>
    <key>CFBundlePackageType</key><string>FMWK</string>
    <key>CFBundleShortVersionString</key><string>{version}</string>
    <key>CFBundleSupportedPlatforms</key><array><string>{platform}</string></array>
    <key>CFBundleVersion</key><string>{version}</string>
    <key>{minimum_key}</key><string>{minimum}.0</string>
</dict>
</plist>
"#
    )
}
