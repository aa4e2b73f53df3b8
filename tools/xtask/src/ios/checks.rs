//! The framework's part of the packages suite: what LLVM can try without Xcode.
//!
//! Everything here is linked against empty system libraries, so none of it would load.

use std::path::Path;

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use super::{
    framework::{self, Framework, HEADER},
    macho,
    slice::{NAME, Slice},
    toolchain::Swift,
    without_xcode,
};
use crate::{
    native, notices,
    project::{copy_folder, root, target},
    setup,
    variant::Variant,
};

const PLIST_AS_JSON: &str =
    "import json, plistlib, sys; print(json.dumps(plistlib.load(open(sys.argv[1], 'rb'))))";

/// Assembles the lean build's framework for a device, and builds a program against it.
pub fn device_framework(sh: &Shell) -> Result<()> {
    let (notices, header) = (framework::notices(sh, Variant::Lean)?, sh.read_file(HEADER)?);
    notices::checks::expect_for(&notices, Variant::Lean)?;
    let (sh, work) = (&without_xcode::shell(sh)?, sh.create_temp_dir()?);
    let library = without_xcode::device_library(sh)?;
    a_wrong_library_is_refused(&sh.read_binary_file(&library)?, &header)?;
    let _work = sh.push_dir(work.path());
    let Framework { bundle, symbols } =
        framework::assemble(sh, Slice::Device, &[library], &notices, work.path())?;
    native::refuse_metadata(&sh.read_binary_file(bundle.join(NAME))?)?;
    check_symbols(sh, &bundle.join(NAME), &symbols)?;
    link_an_app(sh)
}

/// Lays out each slice's framework around an empty file, with the standard build's notices.
pub fn layouts(sh: &Shell) -> Result<()> {
    setup::need(sh, &["python3"], &["python3"], "Python 3")?;
    let notices = framework::notices(sh, Variant::Standard)?;
    notices::checks::expect_for(&notices, Variant::Standard)?;
    for slice in Slice::ALL {
        let bundle = sh.create_temp_dir()?;
        framework::lay_out(sh, slice, "", &notices, bundle.path())?;
        sh.write_file(bundle.path().join(slice.binary()), "")?;
        check_resources(sh, slice, bundle.path())?;
    }
    Ok(())
}

fn a_wrong_library_is_refused(device_library: &[u8], header: &str) -> Result<()> {
    for (slice, header) in [
        (Slice::Simulator, header),
        (Slice::Mac, header),
        (Slice::Device, "void uniffi_not_in_the_library(void);"),
    ] {
        let accepted = macho::inspect(device_library, slice, header).is_ok();
        ensure!(!accepted, "the device's library passed for another slice's or another header's");
    }
    let misaligned = macho::with_misaligned_string_pool(device_library)?;
    let complaint = format!("{:?}", macho::inspect(&misaligned, Slice::Device, header));
    ensure!(complaint.contains("misaligned"), "a misaligned string pool is not noticed: {complaint}");
    Ok(())
}

fn check_resources(sh: &Shell, slice: Slice, bundle: &Path) -> Result<()> {
    let (resources, minimum_key) = match slice {
        Slice::Mac => (bundle.join("Resources"), "LSMinimumSystemVersion"),
        _ => (bundle.to_owned(), "MinimumOSVersion"),
    };
    let read = |name: &str| -> Result<serde_json::Value> {
        Ok(serde_json::from_str(&cmd!(sh, "python3 -c {PLIST_AS_JSON} {resources}/{name}").read()?)?)
    };
    let info = read("Info.plist")?;
    let text = |key: &str| info[key].as_str().unwrap_or_default();
    ensure!(bundle.join(text("CFBundleExecutable")).is_file(), "Info.plist does not name the binary");
    ensure!(text("CFBundlePackageType") == "FMWK" && text("CFBundleIdentifier").contains('.'), "{info}");
    ensure!(text(minimum_key) == format!("{}.0", slice.minimum_version()), "{info}");
    for key in ["CFBundleVersion", "CFBundleShortVersionString"] {
        ensure!(text(key).split('.').all(|part| part.parse::<u32>().is_ok()), "{key} is not numbers: {info}");
    }
    ensure!(read("PrivacyInfo.xcprivacy")?["NSPrivacyAccessedAPITypes"].is_array(), "no API is declared");
    // Code signing refuses a Mac's framework that has anything but links beside `Versions`.
    for entry in sh.read_dir(bundle)?.iter().filter(|entry| !entry.ends_with("Versions")) {
        let is_in_place = entry.is_symlink() == (slice == Slice::Mac) && entry.exists();
        ensure!(is_in_place, "{} is misplaced", entry.display());
    }
    notices::checks::expect_in(&resources, &["uniffi_core", "apple-native-keyring-store"])
}

/// A crash report finds its symbols by the binary's UUID. The binary itself must ship with no debug info.
fn check_symbols(sh: &Shell, binary: &Path, symbols: &Path) -> Result<()> {
    let uuids = |file: &Path| -> Result<Vec<String>> {
        let lines = cmd!(sh, "llvm-dwarfdump-19 --uuid {file}").read()?;
        Ok(lines.lines().filter_map(|line| line.split(' ').nth(1)).map(String::from).collect())
    };
    let ours = uuids(binary)?;
    ensure!(!ours.is_empty() && ours == uuids(symbols)?, "the dSYM is not the binary's");
    let names = cmd!(sh, "llvm-nm-19 --debug-syms --arch=all {binary}").read()?;
    ensure!(!names.contains(" OSO "), "the binary still names the object files that hold its debug info");
    Ok(())
}

/// The program names no framework to the linker, as Swift does not: importing the module has to be enough.
fn link_an_app(sh: &Shell) -> Result<()> {
    let call = "ffi_fleet_token_broker_uniffi_contract_version()";
    sh.write_file("app.m", format!("@import {NAME};\nint main(void) {{ return (int){call}; }}\n"))?;
    let version = Slice::Device.minimum_version().to_string();
    cmd!(sh, "clang-19 --target=arm64-apple-ios{version} -ffreestanding -Werror")
        .args(["-fuse-ld=lld", "-fmodules", "-fmodules-cache-path=modules", "-F.", "app.m", "-o", "app"])
        .run()?;
    let loads = cmd!(sh, "llvm-otool-19 -L app").read()?;
    ensure!(loads.contains(&Slice::Device.install_name()), "the app does not load the framework:\n{loads}");
    Ok(())
}

/// Links and runs a program that uses the fakes, and tells the linker of no native library.
pub fn fakes_need_no_library(sh: &Shell, swift: &Swift) -> Result<()> {
    let run = swift.run(sh).args(["run", "--package-path", "ios", "--scratch-path"]).arg(target("swift"));
    let output = run.args(swift.warning_flags()).arg("FakesOnly").read()?;
    ensure!(output.ends_with("Bearer fake-token-1"), "the fake gave no token: {output}");
    Ok(())
}

/// Has SwiftPM take the branch of `Package.swift` that is for Macs, in a copy with no XCFramework.
pub fn missing_xcframework_is_named(sh: &Shell) -> Result<()> {
    let (swift, copy) = (Swift::find(sh)?, sh.create_temp_dir()?);
    let manifest = sh.read_file(root().join("Package.swift"))?;
    // At a release's own tag, it must not download that release.
    let unreleased = manifest.replace("if let release,", "if let release, release.url.isEmpty,");
    sh.write_file(copy.path().join("Package.swift"), unreleased.replace("#if os(macOS)", "#if true"))?;
    for folder in ["ios/Generated", "ios/Sources"] {
        copy_folder(sh, folder, &copy.path().join(folder))?;
    }
    let _copy = sh.push_dir(copy.path());
    let resolve = swift.run(sh).env_remove("FLEET_TOKEN_HOST_LIBRARY").args(["package", "resolve"]);
    let output = resolve.ignore_status().output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    let is_named = !output.status.success() && complaint.contains("ios/FleetTokenFFI.xcframework");
    ensure!(is_named, "SwiftPM does not name the missing XCFramework: {complaint}");
    eprint!("Without the XCFramework, SwiftPM says: {complaint}");
    Ok(())
}
