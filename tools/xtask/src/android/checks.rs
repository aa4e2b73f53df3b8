//! The Android packages' part of the packages suite: what can be tried without the NDK.

use std::path::Path;

use anyhow::Result;
use xshell::Shell;

use super::trial;
use crate::{notices, project::target, tally::Tally, variant::Variant};

pub fn packages(sh: &Shell, away: &Path, tally: &mut Tally) -> Result<()> {
    sh.remove_path(target("trial-maven"))?;
    for variant in Variant::ALL {
        tally.check(publish_and_build_the_sample(sh, variant))?;
    }
    // The app's own tests open each package. What is in the notices is judged here, as for every other package.
    tally.run(trial::outside_app(sh, &away.join("android"))?.arg("tryPackages"))?;
    for variant in Variant::ALL {
        for package in ["aar", "jar"] {
            let unpacked = away.join("android/unit-tests/build/notices").join(variant.name()).join(package);
            tally
                .check(notices::checks::expect_for(&crate::archive::entries_under(&[unpacked])?, variant))?;
        }
    }
    Ok(())
}

/// The sample takes the AAR from the repository. The lean build's is split by ABI, which also tries the guide's line.
fn publish_and_build_the_sample(sh: &Shell, variant: Variant) -> Result<()> {
    Ok(trial::publishing(sh, variant, None)?.run()?)
}
