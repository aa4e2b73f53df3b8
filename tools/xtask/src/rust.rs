//! The Rust suite: every test, with a real keyring, and the linters.

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::{native::WORKSPACE, project, setup, tally::Tally, variant::Variant};

/// Starts a Secret Service that keeps its files in `$1`, then runs the rest of the arguments.
const WITH_KEYRING: &str = r#"
printf test | HOME="$1" XDG_DATA_HOME="$1" XDG_RUNTIME_DIR="$1" \
    gnome-keyring-daemon --foreground --unlock --components=secrets >/dev/null 2>&1 &
trap "kill $!" EXIT
shift
for try in $(seq 300); do
    dbus-send --session --print-reply --dest=org.freedesktop.DBus / org.freedesktop.DBus.NameHasOwner \
        string:org.freedesktop.secrets | grep -q true && break
    sleep 0.1
done
FLEET_TOKEN_TEST_KEYRING=1 "$@"
"#;

pub fn compile_tests(sh: &Shell) -> Result<()> {
    Ok(cmd!(sh, "cargo test {WORKSPACE...} --no-run").run()?)
}

pub fn test(sh: &Shell, filter: Option<&str>, tally: &Tally) -> Result<()> {
    setup::need(sh, &["cc"], &["build-essential"], "a C compiler")?;
    setup::need(sh, &["openssl"], &["openssl"], "OpenSSL, which signs for the tests' stand-in for gcloud")?;
    let tests = [&["cargo", "test", "--no-fail-fast"][..], &WORKSPACE, filter.as_slice()].concat();
    if !cfg!(target_os = "linux") {
        return tally.run(cmd!(sh, "env {tests...}"));
    }
    let tools = ["gnome-keyring-daemon", "dbus-run-session", "dbus-send"];
    if let Err(missing) = setup::need(sh, &tools, &["gnome-keyring", "dbus"], "GNOME Keyring and D-Bus") {
        tally.run(cmd!(sh, "env {tests...}"))?;
        return Err(missing.context("every test ran but the keyring's"));
    }
    let tests = [&tests[..], &["--", "--include-ignored"]].concat();
    let home = sh.create_temp_dir()?;
    let home = home.path();
    eprintln!("$ {} (with a keyring of its own)", tests.join(" "));
    tally.run(cmd!(sh, "dbus-run-session -- sh -c {WITH_KEYRING} sh {home} {tests...}"))
}

pub fn lint(sh: &Shell) -> Result<()> {
    setup::need(sh, &["cc"], &["build-essential"], "a C compiler")?;
    setup::need_rust_component(sh, "fmt", "rustfmt")?;
    setup::need_rust_component(sh, "clippy", "clippy")?;
    rustfmt(sh, &["--check"])?;
    cmd!(sh, "cargo clippy {WORKSPACE...} --all-targets -- -D warnings").run()?;
    let lean = Variant::Lean.cargo_flags("");
    cmd!(sh, "cargo clippy {lean...} --features ffi -- -D warnings").run()?;
    // What a Rust user gets, with no UniFFI. The two have the same features, so that they share their dependencies.
    cmd!(sh, "cargo clippy --locked --features keyring -- -D warnings").run()?;
    cmd!(sh, "cargo doc --locked --no-deps --features keyring").env("RUSTDOCFLAGS", "-D warnings").run()?;
    Ok(())
}

pub fn format(sh: &Shell) -> Result<()> {
    rustfmt(sh, &[])
}

/// By file, so that the other workspaces' dependencies need not be fetched.
fn rustfmt(sh: &Shell, flags: &[&str]) -> Result<()> {
    let files = project::tracked_files(sh)?.into_iter().filter(|file| file.ends_with(".rs"));
    eprintln!("$ rustfmt {}", flags.join(" "));
    Ok(cmd!(sh, "rustfmt --edition 2024 {flags...} {files...}").quiet().run()?)
}
