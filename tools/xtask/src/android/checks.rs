//! The Android packages' part of the packages suite: what can be tried without the NDK.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use super::{elf::ABIS, gradle, ndk::FILE_NAME, trial};
use crate::{
    archive::{Entry, entries_under},
    notices,
    project::{VERSION, target},
    tally::Tally,
    variant::Variant,
};

pub fn packages(sh: &Shell, away: &Path, tally: &mut Tally) -> Result<()> {
    sh.remove_path(target("trial-maven"))?;
    for variant in Variant::ALL {
        trial::publish(sh, variant, None)?;
        tally.check(check_aar(sh, variant))?;
        tally.check(check_jvm_jar(sh, variant))?;
    }
    tally.check(build_sample(sh))?;
    let tasks = ["checkConflicts", "standardTest", "leanTest", "assembleLeanRelease"];
    tally.run(trial::outside_app(sh, &away.join("android"))?.args(tasks))
}

fn check_aar(sh: &Shell, variant: Variant) -> Result<()> {
    let published = |ending: &str| published(&format!("fleet-token-broker{}", variant.suffix()), ending);
    let aar = unzip(sh, &published(".aar")?)?;
    let symbols = unzip(sh, &published("-native-symbols.zip")?)?;
    for abi in ABIS.map(|abi| abi.name) {
        let stripped = entry(&aar, &format!("jni/{abi}/{FILE_NAME}"))?;
        ensure!(
            stripped.len() < entry(&symbols, &format!("{abi}/{FILE_NAME}"))?.len(),
            "{abi} has no symbols"
        );
    }
    entry(&aar, "proguard.txt")?;
    entry(&unzip(sh, &published("-sources.jar")?)?, "dev/fleettoken/FleetTokenBroker.kt")?;
    let documentation = unzip(sh, &published("-javadoc.jar")?)?;
    ensure!(
        documentation.iter().any(|(name, _)| name.contains("-token-scope")),
        "TokenScope is not documented"
    );
    let pom = String::from_utf8(published(".pom")?)?;
    ensure!(pom.contains("<type>aar</type>"), "the POM does not ask for JNA's AAR");
    ensure!(!pom.contains("okhttp") && !pom.contains("grpc"), "the POM asks for an optional library");
    notices::checks::expect_for(&unzip(sh, entry(&aar, "classes.jar")?)?, variant)
}

fn check_jvm_jar(sh: &Shell, variant: Variant) -> Result<()> {
    let jar = published(&format!("fleet-token-broker{}-jvm", variant.suffix()), ".jar")?;
    notices::checks::expect_for(&unzip(sh, &jar)?, variant)
}

/// Both apps, shrunk and split by ABI, and their device tests.
fn build_sample(sh: &Shell) -> Result<()> {
    let device_tests = ["Driver", "Consumer"].map(|app| format!("compile{app}InstrumentedAndroidTestKotlin"));
    let switches = ["-Ptrial", "-Ppublished", "-PabiSplits"];
    gradle::command(sh)?.args(switches).arg(":sample:assembleRelease").args(device_tests).run()?;
    for (app, abi) in ["driver", "consumer"].into_iter().flat_map(|app| ABIS.map(|abi| (app, abi.name))) {
        let apk =
            gradle::folder(&format!("sample/build/outputs/apk/{app}/release/sample-{app}-{abi}-release.apk"));
        let files = unzip(sh, &sh.read_binary_file(apk)?)?;
        let libraries: Vec<_> = files.iter().filter_map(|(name, _)| name.strip_prefix("lib/")).collect();
        let expected = [FILE_NAME, "libjnidispatch.so"].map(|library| format!("{abi}/{library}"));
        ensure!(libraries == expected, "the {app} app for {abi} has {libraries:?}");
    }
    Ok(())
}

/// A file of the trial repository, which must have its checksum beside it.
fn published(artifact: &str, ending: &str) -> Result<Vec<u8>> {
    let file =
        target(&format!("trial-maven/dev/fleettoken/{artifact}/{VERSION}/{artifact}-{VERSION}{ending}"));
    ensure!(file.with_added_extension("sha256").exists(), "{} has no checksum", file.display());
    Ok(std::fs::read(file)?)
}

fn unzip(sh: &Shell, archive: &[u8]) -> Result<Vec<Entry>> {
    let folder = sh.create_temp_dir()?;
    let _folder = sh.push_dir(folder.path());
    sh.write_file("archive", archive)?;
    cmd!(sh, "jar --extract --file archive").quiet().run()?;
    sh.remove_path("archive")?;
    entries_under(&[folder.path()])
}

fn entry<'a>(archive: &'a [Entry], name: &str) -> Result<&'a [u8]> {
    Ok(&archive.iter().find(|(path, _)| path == name).with_context(|| format!("a package lacks {name}"))?.1)
}
