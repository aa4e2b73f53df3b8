//! `cargo xtask test packages`: each package, used from a fresh folder outside the checkout, and what can
//! be checked of the packages that only the NDK and Xcode can finish.

use std::{
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
};

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use crate::{
    android,
    command_line::pack,
    ios::{self, toolchain::Swift},
    native, notices, parallel,
    project::{VERSION, copy_folder, target},
    tally::Tally,
    variant::Variant,
};

pub fn test(sh: &Shell, tally: &Tally) -> Result<()> {
    let away = sh.create_temp_dir()?;
    let away = away.path();
    let git_url = snapshot(sh, &away.join("fleet-token-broker"))?;
    tally.check(notices::checks::planted_dependencies(sh))?;
    let provider = Provider::start(sh, &native::command_line(sh)?)?;
    // Gradle leaves a processor idle for much of its time.
    parallel::both(
        sh,
        |sh| android::checks::packages(sh, away, tally),
        |sh| apple(sh, away, &git_url, tally),
    )?;
    drop(provider);

    // These come last, because they remove the libraries and the command line that the others use.
    let binary = tally.check(command_line(sh, away, &git_url))?;
    let _provider = Provider::start(sh, &tally.check(through_the_archive(sh, &binary, away))?)?;
    cmd!(sh, "cargo package --locked --allow-dirty --no-verify").run()?;
    let packed = target(&format!("package/fleet-token-broker-{VERSION}.crate"));
    cmd!(sh, "tar -xzf {packed} -C {away}").run()?;
    let apps = |sh: &Shell| {
        tally.check(rust(
            sh,
            &away.join("from-crate"),
            &format!("path = '../fleet-token-broker-{VERSION}'"),
        ))?;
        tally.check(rust(sh, &away.join("from-git"), &format!("git = '{git_url}'")))
    };
    // The demo spends its time waiting.
    parallel::both(sh, apps, |sh| tally.check(demo(sh, &binary))).map(drop)
}

fn apple(sh: &Shell, away: &Path, git_url: &str, tally: &Tally) -> Result<()> {
    tally.check(ios::checks::device_framework(sh))?;
    tally.check(ios::checks::layouts(sh))?;
    tally.check(ios::checks::missing_xcframework_is_named(sh))?;
    Variant::ALL.into_iter().try_for_each(|variant| tally.check(swift(sh, variant, away, git_url)))
}

/// A repository of the working tree, tagged as a release is. Each tag's `Package.swift` ends with its build's [`mark`].
fn snapshot(sh: &Shell, repository: &Path) -> Result<String> {
    let (sh, clone) = (sh.clone(), sh.create_temp_dir()?);
    let settings = [
        ("user.name", "test"),
        ("user.email", "test@example.com"),
        ("commit.gpgSign", "false"),
        ("tag.gpgSign", "false"),
    ];
    sh.set_var("GIT_CONFIG_COUNT", settings.len().to_string());
    for (index, (key, value)) in settings.into_iter().enumerate() {
        sh.set_var(format!("GIT_CONFIG_KEY_{index}"), key);
        sh.set_var(format!("GIT_CONFIG_VALUE_{index}"), value);
    }
    cmd!(sh, "git init --quiet --bare {repository}").run()?;
    for step in [&["add", "."][..], &["commit", "-qm", "Snapshot"]] {
        cmd!(sh, "git --git-dir {repository} --work-tree . {step...}").quiet().run()?;
    }

    sh.change_dir(clone.path());
    cmd!(sh, "git clone --quiet {repository} release").run()?;
    sh.change_dir("release");
    for variant in Variant::ALL {
        let manifest = sh.read_file("Package.swift")? + &mark(variant);
        sh.write_file(format!("out/Package{}.swift", variant.suffix()), manifest)?;
    }
    cmd!(sh, "bash .github/tag-release.sh {VERSION} out").run()?;
    Ok(format!("file://{}", repository.display()))
}

fn mark(variant: Variant) -> String {
    format!("// The {} build.\n", variant.name())
}

/// A debug build, in the tests' build folder, where most of its dependencies have been compiled already.
fn command_line(sh: &Shell, away: &Path, git_url: &str) -> Result<PathBuf> {
    // Cargo would take what an earlier run built from a git URL for today's source.
    cmd!(sh, "cargo clean --quiet -p fleet-token-broker -p fleet-token-provider -p fleet-token-cli").run()?;
    let (build, _away) = (target(""), sh.push_dir(away));
    let quick = ["--debug", "--config", "profile.dev.debug=false"];
    let install = cmd!(sh, "cargo install --locked --git {git_url} fleet-token-cli --root {away} {quick...}");
    install.arg("--target-dir").arg(build).run()?;
    Ok(away.join("bin/fleet-token"))
}

fn demo(sh: &Shell, binary: &Path) -> Result<()> {
    let demo = cmd!(sh, "{binary} demo").read()?;
    println!("{demo}");
    let steps = "first fetch,accepted,cached,refresh,outage,slow,refused,trip ends,restart,sign-out,report";
    for step in steps.split(',') {
        ensure!(demo.contains(&format!("  {step} ")), "the demo has no step `{step}`");
    }
    ensure!(!demo.contains("eyJ"), "the demo printed a token");
    let fits = demo.lines().count() <= 24 && demo.lines().all(|line| line.chars().count() <= 80);
    ensure!(fits, "the demo overflows a screen");
    Ok(())
}

/// Packs the command line as a release does, and returns the unpacked program.
fn through_the_archive(sh: &Shell, binary: &Path, away: &Path) -> Result<PathBuf> {
    let (archive, unpacked) = (pack(sh, binary, away)?, sh.create_dir(away.join("unpacked"))?);
    cmd!(sh, "tar -xzf {archive} -C {unpacked}").run()?;
    notices::checks::expect_in(&unpacked, &["aws-lc-sys", "axum", "clap"])?;
    Ok(unpacked.join("fleet-token"))
}

fn rust(sh: &Shell, app: &Path, source: &str) -> Result<()> {
    let manifest = format!(
        "[package]\nname = 'app'\nedition = '2024'\n[dependencies]\nfleet-token-broker = {{ {source} }}\n"
    );
    sh.write_file(app.join("Cargo.toml"), manifest)?;
    sh.write_file(app.join("src/main.rs"), sh.read_file("examples/fetch.rs")?)?;
    // The versions that were tested, rather than whatever came out today.
    sh.copy_file("Cargo.lock", app)?;
    let (build, _app) = (target(""), sh.push_dir(app));
    let quick = ["--config", "profile.dev.debug=false"];
    expect_token(&cmd!(sh, "cargo run --quiet --target-dir {build} {quick...}").read()?)?;
    let tree = cmd!(sh, "cargo tree --prefix none").read()?;
    ensure!(!tree.contains("uniffi") && !tree.contains("keyring"), "a Rust user compiles UniFFI or keyring");
    Ok(())
}

/// The app has a feature module that takes any version from this one on, and must still get the build that it chose.
fn swift(sh: &Shell, variant: Variant, away: &Path, git_url: &str) -> Result<()> {
    let (swift, app) = (Swift::find(sh)?, away.join("swift"));
    let library = native::test_library(sh, variant)?;
    copy_folder(sh, "tests/consumers/swift", &app)?;
    let _app = sh.push_dir(&app);
    sh.remove_path("Package.resolved")?;
    let run = swift
        .run(sh)
        .args(["run", "--disable-dependency-cache", "--resolver-fingerprint-checking", "warn"])
        .args(ios::link_flags(&library)?);
    let package = [("PACKAGE_URL", git_url), ("PACKAGE_VERSION", VERSION), ("PACKAGE_BUILD", variant.name())];
    expect_token(&run.envs(package).read()?)?;
    let manifest = sh.read_file(".build/checkouts/fleet-token-broker/Package.swift")?;
    ensure!(manifest.ends_with(&mark(variant)), "SwiftPM did not take the {} build's tag", variant.name());
    Ok(())
}

fn expect_token(output: &str) -> Result<()> {
    ensure!(output.contains("Bearer eyJ"), "the program got no token: {output}");
    eprintln!("It fetched a token.");
    Ok(())
}

/// The development provider, for as long as this lives. The shell's `TOKEN_URL` leads to it.
struct Provider(Child);

impl Provider {
    fn start(sh: &Shell, binary: &Path) -> Result<Self> {
        let mut provider =
            Self(Command::new(binary).args(["serve", "--port", "0"]).stdout(Stdio::piped()).spawn()?);
        let output = BufReader::new(provider.0.stdout.take().context("no output")?);
        let url = output.lines().next().context("the provider did not start")??;
        sh.set_var("TOKEN_URL", format!("{url}/token/{{role}}/{{id}}"));
        Ok(provider)
    }
}

impl Drop for Provider {
    fn drop(&mut self) {
        drop(self.0.kill().and_then(|()| self.0.wait()));
    }
}
