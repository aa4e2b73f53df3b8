//! Running the Gradle build under `android/`, and giving it what cargo builds.

use std::{
    env::consts::{ARCH, OS},
    path::{Path, PathBuf},
};

use anyhow::Result;
use xshell::{Cmd, Shell, cmd};

use super::{jdk, sdk::Places};
use crate::{
    native,
    project::{cache, root, target},
    setup,
    variant::Variant,
};

/// The wrapper's version.
const VERSION: &str = "9.3.1";

/// Each run is one JVM that ends with the build. In a run so short, the optimising compiler costs more than it saves.
const ONE_SHORT_RUN: [&str; 3] = [
    "--no-daemon",
    "-Pkotlin.compiler.execution.strategy=in-process",
    "-Dorg.gradle.jvmargs=-Xmx3g -XX:MaxMetaspaceSize=1500m -XX:ReservedCodeCacheSize=400m \
     -XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
];

pub fn folder(path: &str) -> PathBuf {
    root().join("android").join(path)
}

/// A path among the files that the Gradle build takes from cargo.
pub fn input(path: &str) -> PathBuf {
    target("gradle-inputs").join(path)
}

/// Gradle, for the project's own build.
pub fn command(sh: &Shell) -> Result<Cmd<'_>> {
    command_in(sh, &folder(""))
}

/// Gradle, with this machine's Android SDK, or else with a stand-in.
pub fn command_in<'a>(sh: &'a Shell, project: &Path) -> Result<Cmd<'a>> {
    let (jdk_version, program) = (jdk::select(sh)?, &program(sh)?);
    let gradle = |project: &Path| {
        let gradle = cmd!(sh, "{program} --project-dir {project} --console=plain").args(ONE_SHORT_RUN);
        // The Android plugin refuses this older variable if it names another SDK than `ANDROID_HOME`.
        gradle.env_remove("ANDROID_SDK_ROOT")
    };
    if let Some(sdk) = Places::on_this_machine(sh).sdk() {
        return Ok(gradle(project).env("ANDROID_HOME", sdk));
    }
    // A stand-in holds the `java.*` classes of the JDK that made it, which an older JDK cannot read.
    let sdk = cache(&format!("stand-in-sdk-jdk{jdk_version}"))?;
    if !sdk.join("ready").exists() {
        gradle(&folder("stand-in-sdk"))
            .args(["--quiet", "makeSdk", &format!("-Pinto={}", sdk.display())])
            .ignore_stdout()
            .run()?;
    }
    Ok(gradle(project).env("ANDROID_HOME", sdk).arg("-Pandroid.builder.sdkDownload=false"))
}

/// The wrapper comes last, since a machine that reaches only package registries cannot use it.
fn program(sh: &Shell) -> Result<PathBuf> {
    let from_conda = cache(&format!("gradle-{VERSION}"))?;
    let installed = from_conda.join("bin/gradle");
    if installed.exists() {
        return Ok(installed);
    }
    let on_the_path = cmd!(sh, "gradle --version").ignore_stderr().read().unwrap_or_default();
    if on_the_path.lines().any(|line| line == format!("Gradle {VERSION}")) {
        return Ok("gradle".into());
    }
    let install =
        cmd!(sh, "micromamba create --quiet -y -p {from_conda} -c conda-forge --no-deps gradle={VERSION}");
    let is_installed = setup::has("micromamba") && install.ignore_stdout().run().is_ok();
    Ok(if is_installed { installed } else { folder("gradlew") })
}

/// Where JNA looks for this machine's native library on a class path.
pub fn jna_resource() -> String {
    let system = if OS == "macos" { "darwin" } else { OS };
    format!("{system}-{}/{}", ARCH.replace('_', "-"), native::file_name(native::LIBRARY))
}

/// Gives Gradle a build's native library, and the bindings, which both builds share.
pub fn prepare(sh: &Shell, variant: Variant) -> Result<PathBuf> {
    let library = give_library(sh, variant)?;
    native::generate(sh, &library, "kotlin", &input("bindings"))?;
    Ok(library)
}

pub fn give_library(sh: &Shell, variant: Variant) -> Result<PathBuf> {
    let library = native::test_library(sh, variant)?;
    let copy = input("tests").join(variant.name()).join(jna_resource());
    sh.write_file(copy, sh.read_binary_file(&library)?)?;
    Ok(library)
}

/// Compiles one module, and returns the class path on which it runs.
pub fn class_path(sh: &Shell, module: &str) -> Result<String> {
    command(sh)?.args(["--quiet", &format!(":{module}:writeClassPath")]).ignore_stdout().run()?;
    Ok(sh.read_file(input(&format!("{module}-class-path")))?)
}
