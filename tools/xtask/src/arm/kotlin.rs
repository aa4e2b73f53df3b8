//! The Kotlin tests that need no Robolectric, on an ARM JVM.

use std::path::{Path, PathBuf};

use anyhow::Result;
use xshell::{Shell, cmd};

use super::java::Java;
use crate::{android::gradle, native, tally::Tally, variant::Variant};

pub struct Tests {
    /// It holds no native library of ours.
    class_path: String,
    classes: Vec<String>,
    provider: PathBuf,
}

impl Tests {
    pub fn compile(sh: &Shell) -> Result<Self> {
        gradle::prepare(sh, Variant::Lean)?;
        let class_path = gradle::class_path(sh, "tests")?;
        let lister = "dev.fleettoken.tests.PlainJvmTests";
        let classes = cmd!(sh, "java -cp {class_path} {lister}").read()?.lines().map(String::from).collect();
        Ok(Self { class_path, classes, provider: native::command_line(sh)? })
    }

    pub fn run(&self, sh: &Shell, java: &Java, library_folder: &Path, tally: &Tally) -> Result<()> {
        eprintln!("$ junit {} (on {})", self.classes.join(" "), java.processor.name);
        let _as_gradle_does = sh.push_dir(gradle::folder("tests"));
        let junit = java
            .command(sh)?
            // QEMU translates whatever Java compiles, so the optimising compiler costs more than it saves.
            .args(["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-ea", "-cp", &self.class_path])
            .arg(format!("-Djna.library.path={}", library_folder.display()))
            .arg("org.junit.runner.JUnitCore")
            .args(&self.classes)
            .env("FLEET_TOKEN_BUILD", "Lean")
            .env("FLEET_TOKEN_CLI", &self.provider);
        tally.run(junit)
    }
}
