//! The compiled library's public classes and members, as `javap` prints them.

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use super::Surface;
use crate::android::gradle::folder;

pub fn surface(sh: &Shell) -> Result<Surface> {
    let mut classes = sh.read_dir(folder("broker/build/tmp/kotlin-classes/release/dev/fleettoken"))?;
    classes.extend(sh.read_dir(folder("testing/build/classes/kotlin/main/dev/fleettoken/testing"))?);
    // Lambdas and coroutine frames are numbered.
    classes.retain(|file| {
        file.is_file() && !file.with_extension("").to_string_lossy().ends_with(char::is_numeric)
    });
    let listing = cmd!(sh, "javap -public {classes...}").read()?;
    ensure!(!listing.contains(".internal.core."), "a generated type is in a public Kotlin signature");

    let listing = listing.replace("dev.fleettoken.", "").replace("java.lang.", "");
    let (mut surface, mut class) = (Surface::new(), "");
    for line in listing.lines().map(str::trim) {
        let is_internal = ["internal.", "$fleet_token_", "access$"].iter().any(|mark| line.contains(mark));
        if let Some(header) = line.strip_suffix(" {") {
            let mut words = header.split(' ').skip_while(|word| !["class", "interface"].contains(word));
            class = words.nth(1).unwrap_or(header);
            surface.extend(one_for_each_interface(header).iter().map(|line| format!("{class}: {line}")));
        } else if line.starts_with("public") && !is_internal {
            surface.insert(format!("{class}: {line}"));
        }
    }
    Ok(surface)
}

/// So that a class that gains an interface adds a line to the record, and changes none.
fn one_for_each_interface(header: &str) -> Vec<String> {
    let Some((class, interfaces)) = header.split_once(" implements ") else { return vec![header.to_owned()] };
    interfaces.split(',').map(|interface| format!("{class} implements {}", interface.trim())).collect()
}
