//! The Android packages' part of the packages suite: what can be tried without the NDK.

use std::path::Path;

use anyhow::{Result, ensure};
use xshell::Shell;

use super::{elf, gradle, package, trial};
use crate::{notices, project::target, tally::Tally, variant::Variant};

pub fn packages(sh: &Shell, away: &Path, tally: &Tally) -> Result<()> {
    sh.remove_path(target("trial-maven"))?;
    tally.check(what_would_not_load_is_refused(sh))?;
    for variant in Variant::ALL {
        let inputs = trial::lay_out(sh, variant)?;
        for folder in ["notices", "jvm"] {
            tally.check(notices::checks::expect_for(&inputs.join(folder).join(package::NOTICES), variant))?;
        }
        trial::publish(sh, variant)?;
    }
    let device_tests = ["Driver", "Consumer"].map(|app| format!("compile{app}InstrumentedAndroidTestKotlin"));
    let sample = gradle::command(sh)?.args(["-Ptrial", "-Ppublished", "-PabiSplits", "checkAbiSplits"]);
    // The tests that shrink the library, or load both builds, share that run of Gradle.
    tally.run(sample.args(device_tests).arg(":tests:packagingTest"))?;
    let tasks = ["checkPackages", "checkConflicts", "standardTest", "leanTest", "assembleLeanRelease"];
    tally.run(trial::outside_app(sh, &away.join("android"))?.args(tasks))
}

fn what_would_not_load_is_refused(sh: &Shell) -> Result<()> {
    let [arm64, arm, ..] = elf::ABIS;
    let as_the_ndk = &format!("__attribute__((used, section(\"{}\"))) const int note[3];", elf::NDK_NOTE);
    let calls_what_is_absent = "int absent(void); int calls(void) { return absent(); }";
    let judge = |abi, source: &str, flag| {
        let linked = trial::link_stand_in(sh, abi, source, &[flag])?;
        elf::refuse_unless_it_would_load(&sh.read_binary_file(linked)?, arm64)
    };
    for (verdict, says) in [
        (judge(arm64, as_the_ndk, "-Wl,-z,max-page-size=4096,-z,common-page-size=4096"), "16 KB"),
        (judge(arm64, as_the_ndk, "-Wl,--build-id=none"), "build id"),
        (judge(arm64, as_the_ndk, "-fvisibility=hidden"), "lacks"),
        (judge(arm, as_the_ndk, "-g"), "processor"),
        (judge(arm64, "", "-g"), "NDK"),
    ]
    .into_iter()
    .chain(elf::ABIS.map(|abi| (judge(abi, calls_what_is_absent, "-g"), "undefined symbol: absent")))
    {
        ensure!(format!("{verdict:?}").contains(says), "expected a refusal that says `{says}`: {verdict:?}");
    }
    judge(arm64, as_the_ndk, "-g")
}
