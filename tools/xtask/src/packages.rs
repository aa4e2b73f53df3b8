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
    native::{self, Profile},
    notices,
    project::{VERSION, copy_folder, target},
    tally::Tally,
    variant::Variant,
};

pub fn test(sh: &Shell, tally: &Tally) -> Result<()> {
    let away = sh.create_temp_dir()?;
    let away = away.path();
    let git_url = snapshot(sh, &away.join("fleet-token-broker"))?;
    let binary = tally.check(command_line(sh, away, &git_url))?;
    let provider = Provider::start(&tally.check(through_the_archive(sh, &binary, away))?)?;
    let _backend = sh.push_env("TOKEN_URL", format!("{}/token/{{role}}/{{id}}", provider.url));

    cmd!(sh, "cargo package --locked --allow-dirty --no-verify").run()?;
    let packed = target(&format!("package/fleet-token-broker-{VERSION}.crate"));
    cmd!(sh, "tar -xzf {packed} -C {away}").run()?;
    tally.check(rust(sh, &away.join("from-crate"), &format!("path = '../fleet-token-broker-{VERSION}'")))?;
    tally.check(rust(sh, &away.join("from-git"), &format!("git = '{git_url}'")))?;

    tally.check(notices::checks::planted_dependencies(sh))?;
    android::checks::packages(sh, away, tally)?;
    tally.check(ios::checks::missing_xcframework_is_named(sh))?;
    for variant in Variant::ALL {
        tally.check(swift(sh, variant, away, &git_url))?;
    }
    tally.check(ios::checks::frameworks(sh))
}

/// A repository of the working tree, tagged with the version.
fn snapshot(sh: &Shell, repository: &Path) -> Result<String> {
    cmd!(sh, "git init --quiet --bare {repository}").run()?;
    let settings =
        ["user.name=test", "user.email=test@example.com", "commit.gpgSign=false", "tag.gpgSign=false"];
    for step in [&["add", "."][..], &["commit", "-qm", "Snapshot"], &["tag", VERSION]] {
        let git = cmd!(sh, "git --git-dir {repository} --work-tree .");
        git.args(settings.iter().flat_map(|setting| ["-c", setting])).args(step).quiet().run()?;
    }
    Ok(format!("file://{}", repository.display()))
}

/// A debug build, in the tests' build folder, where most of its dependencies have been compiled already.
fn command_line(sh: &Shell, away: &Path, git_url: &str) -> Result<PathBuf> {
    // Cargo would take what an earlier run built from a git URL for today's source.
    cmd!(sh, "cargo clean --quiet -p fleet-token-broker -p fleet-token-provider -p fleet-token-cli").run()?;
    let (build, _away) = (target(""), sh.push_dir(away));
    let quick = ["--debug", "--config", "profile.dev.debug=false"];
    let install = cmd!(sh, "cargo install --locked --git {git_url} fleet-token-cli --root {away} {quick...}");
    install.arg("--target-dir").arg(build).run()?;
    let binary = away.join("bin/fleet-token");
    let demo = cmd!(sh, "{binary} demo").read()?;
    println!("{demo}");
    for step in "first fetch,accepted,cached,refresh,outage,slow,refused,restart,sign-out,report".split(',') {
        ensure!(demo.contains(&format!("  {step} ")), "the demo has no step `{step}`");
    }
    ensure!(!demo.contains("eyJ"), "the demo printed a token");
    let fits = demo.lines().count() <= 24 && demo.lines().all(|line| line.chars().count() <= 80);
    ensure!(fits, "the demo overflows a screen");
    Ok(binary)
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

fn swift(sh: &Shell, variant: Variant, away: &Path, git_url: &str) -> Result<()> {
    let (swift, app) = (Swift::find(sh)?, away.join("swift"));
    let library = native::host_library(sh, variant, Profile::Dev)?;
    copy_folder(sh, "tests/consumers/swift", &app)?;
    let _app = sh.push_dir(&app);
    let run = swift
        .run(sh)
        .args(["run", "--disable-dependency-cache", "--resolver-fingerprint-checking", "warn"])
        .args(ios::link_flags(&library)?);
    expect_token(&run.envs([("PACKAGE_URL", git_url), ("PACKAGE_VERSION", VERSION)]).read()?)
}

fn expect_token(output: &str) -> Result<()> {
    ensure!(output.contains("Bearer eyJ"), "the program got no token: {output}");
    eprintln!("It fetched a token.");
    Ok(())
}

struct Provider {
    process: Child,
    url: String,
}

impl Provider {
    fn start(binary: &Path) -> Result<Self> {
        let process = Command::new(binary).args(["serve", "--port", "0"]).stdout(Stdio::piped()).spawn()?;
        let mut provider = Self { process, url: String::new() };
        let output = BufReader::new(provider.process.stdout.take().context("no output")?);
        provider.url = output.lines().next().context("the provider did not start")??;
        Ok(provider)
    }
}

impl Drop for Provider {
    fn drop(&mut self) {
        drop(self.process.kill().and_then(|()| self.process.wait()));
    }
}
