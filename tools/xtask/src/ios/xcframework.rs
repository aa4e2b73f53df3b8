//! `cargo xtask ios`: the native library for devices, simulators and Macs.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use super::{
    framework::{self, Framework},
    slice::{DYLIB, Slice},
};
use crate::{
    cross,
    native::Profile,
    project::files_under,
    setup::{self, Missing},
    variant::Variant,
};

const OUTPUT: &str = "ios/FleetTokenFFI.xcframework";
const WORK: &str = "xcframework";

pub fn build(sh: &Shell, variant: Variant, release: Option<&str>) -> Result<()> {
    need_xcode(sh)?;
    let (work, notices) = (variant.folder(WORK), framework::notices(sh, variant)?);
    sh.remove_path(&work)?;
    sh.remove_path(OUTPUT)?;

    let mut create = cmd!(sh, "xcodebuild -create-xcframework -output {OUTPUT}");
    for slice in Slice::ALL {
        let mut libraries = Vec::new();
        for triple in slice.triples() {
            cross::add_target(sh, triple)?;
            let flags = variant.cargo_flags("");
            slice.configure(cmd!(sh, "cargo rustc {flags...} --target {triple}"), triple).run()?;
            libraries.push(variant.folder(triple).join(Profile::Mobile.folder()).join(DYLIB));
        }
        let Framework { bundle, symbols } =
            framework::assemble(sh, slice, &libraries, &notices, &work.join(slice.platform()))?;
        create = create.arg("-framework").arg(bundle).arg("-debug-symbols").arg(symbols);
    }
    create.run()?;
    release.map_or(Ok(()), |base_url| prepare_release(sh, variant, base_url))
}

pub fn need_xcode(sh: &Shell) -> Result<()> {
    if setup::succeeds(cmd!(sh, "xcodebuild -version")) {
        return Ok(());
    }
    Err(Missing("Xcode 16 or later, on a Mac: only it has Apple's SDKs and can build an XCFramework".into())
        .into())
}

fn prepare_release(sh: &Shell, variant: Variant, base_url: &str) -> Result<()> {
    let name = format!("FleetTokenFFI{}.xcframework.zip", variant.suffix());
    let zip = variant.folder(WORK).join(&name);
    cmd!(sh, "ditto -c -k --norsrc --keepParent {OUTPUT} {zip}").run()?;
    check_unzipped(sh, &zip)?;
    let checksum = cmd!(sh, "swift package compute-checksum {zip}").read()?;
    sh.write_file(zip.with_extension("zip.sha256"), format!("{checksum}  {name}\n"))?;
    let manifest = with_release(&sh.read_file("Package.swift")?, &format!("{base_url}/{name}"), &checksum)?;
    Ok(sh.write_file("Package.swift", manifest)?)
}

/// Unpacks the zip with `unzip`, as SwiftPM does. That leaves a file's extended attributes beside it as `._NAME`,
/// which breaks the framework's signature.
fn check_unzipped(sh: &Shell, zip: &Path) -> Result<()> {
    let folder = sh.create_temp_dir()?;
    cmd!(sh, "unzip -q {zip} -d").arg(folder.path()).quiet().run()?;
    for file in files_under(folder.path())? {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        ensure!(!name.starts_with("._"), "the zip leaves a stray file, {name}");
    }
    Ok(())
}

fn with_release(manifest: &str, url: &str, checksum: &str) -> Result<String> {
    let (before, after) =
        manifest.split_once(")? = nil\n").context("Package.swift already names a release")?;
    Ok(format!("{before})? = (\n    url: \"{url}\",\n    checksum: \"{checksum}\"\n)\n{after}"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::project::root;

    #[test]
    fn a_zip_that_holds_extended_attributes_is_refused() {
        let sh = Shell::new().unwrap();
        setup::need(&sh, &["zip", "unzip"], &["zip", "unzip"], "zip and unzip").unwrap();
        let check = |name: &str| {
            let folder = sh.create_temp_dir().unwrap();
            let _folder = sh.push_dir(folder.path());
            sh.write_file(name, "").unwrap();
            cmd!(sh, "zip -q framework.zip {name}").quiet().run().unwrap();
            check_unzipped(&sh, Path::new("framework.zip")).map_err(|error| error.to_string())
        };
        assert_eq!(check("A.xcframework/Info.plist"), Ok(()));
        assert!(check("A.xcframework/._Info.plist").unwrap_err().contains("._Info.plist"));
    }

    #[test]
    fn a_release_is_written_into_the_manifest_once() {
        let manifest = std::fs::read_to_string(root().join("Package.swift")).unwrap();
        // At a release's own tag the manifest has been written already.
        let released = with_release(&manifest, "https://example.com/a.zip", "abc").unwrap_or(manifest);
        assert!(released.contains("checksum: String)? = (\n    url: \"https://"));
        assert!(with_release(&released, "", "").is_err());
    }
}
