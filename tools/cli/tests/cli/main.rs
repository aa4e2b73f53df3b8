//! The built program, as a user runs it. `cargo xtask test packages` runs the demo.
#![allow(clippy::unwrap_used)]

mod altered_login;
mod causes;
mod check;
mod faulty_backend;
mod get;
mod header_files;
#[cfg(unix)]
mod impersonate;
mod inspect;
mod other_requests;
mod serve;

use std::{
    ffi::OsStr,
    io::Write,
    process::{Command, Stdio},
};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde_json::Value;

struct Outcome {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Outcome {
    fn lines(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    fn assert_failed(&self, status: i32, says: &str) {
        assert!(self.status == status && self.stdout.is_empty(), "{} {}", self.status, self.stdout);
        assert!(self.stderr.contains(says), "{}", self.stderr);
        assert!(!["SECRET", "eyJ", "\x1b"].iter().any(|leak| self.stderr.contains(leak)), "{}", self.stderr);
    }
}

fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fleet-token"));
    // No test may find the machine's own `gcloud`, which would call Google.
    command.args(arguments).env("PATH", "/no/programs").env_remove("CLICOLOR_FORCE");
    // Nor may one touch the configuration folder of whoever runs the tests. No folder can be made inside a file.
    set_configuration_folder(&mut command, env!("CARGO_BIN_EXE_fleet-token"));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

fn set_configuration_folder(command: &mut Command, folder: impl AsRef<OsStr>) {
    command.env("XDG_CONFIG_HOME", &folder).env("APPDATA", &folder);
}

fn run(arguments: &[&str], input: impl AsRef<[u8]>) -> Outcome {
    finish(command(arguments), input)
}

fn finish(mut command: Command, input: impl AsRef<[u8]>) -> Outcome {
    let mut child = command.spawn().unwrap();
    // The program may end without reading.
    let _ = child.stdin.take().unwrap().write_all(input.as_ref());
    let output = child.wait_with_output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Outcome { status: output.status.code().unwrap(), stdout, stderr }
}

/// A token with these claims and no `kid`.
fn token_with(claims: &Value) -> String {
    token_of(&serde_json::json!({"alg": "RS256"}), claims, 256)
}

/// No key made its signature.
fn token_of(header: &Value, claims: &Value, signature_bytes: usize) -> String {
    [header.to_string(), claims.to_string(), "~".repeat(signature_bytes)]
        .map(|part| URL_SAFE_NO_PAD.encode(part))
        .join(".")
}

fn now() -> u64 {
    std::time::UNIX_EPOCH.elapsed().unwrap().as_secs()
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn it_has_examples_and_completions() {
    for command in ["get", "serve", "check", "inspect"] {
        assert!(run(&[command, "--help"], "").stdout.contains("Example"));
    }
    assert!(run(&["completions", "zsh"], "").stdout.contains("--other-id"));
    run(&["get", "--nonsense"], "").assert_failed(2, "--nonsense");
}
