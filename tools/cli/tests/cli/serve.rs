//! `fleet-token serve`.

use std::{
    fs,
    io::{BufRead, BufReader, Read},
    path::PathBuf,
    process::{Child, Command},
    sync::LazyLock,
};

use aws_lc_rs::{
    encoding::AsDer,
    rsa::{KeyPair, KeySize},
};
use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::json;
use tempfile::{NamedTempFile, TempDir};

use crate::{Outcome, command, finish, run, set_configuration_folder, utf16};

/// One key for every test, since making one is slow.
pub static KEY: LazyLock<KeyPair> = LazyLock::new(|| KeyPair::generate(KeySize::Rsa2048).unwrap());

pub fn key_as_pem() -> String {
    let (der, label) = (KEY.as_der().unwrap(), "PRIVATE KEY");
    let base64 = STANDARD.encode(der.as_ref());
    let lines: Vec<_> = base64.as_bytes().chunks(64).map(String::from_utf8_lossy).collect();
    format!("-----BEGIN {label}-----\n{}\n-----END {label}-----\n", lines.join("\n"))
}

pub fn key_file() -> NamedTempFile {
    let pem = key_as_pem();
    let key = json!({"type": "service_account", "private_key_id": "k1", "private_key": pem, "client_email": "me@example.com"});
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, utf16(&format!("{key:#}"))).unwrap();
    file
}

/// A running `fleet-token serve`. Dropping it stops the program.
pub struct Server {
    pub url: String,
    child: Child,
}

impl Server {
    pub fn start(mut serve: Command) -> Self {
        let mut child = serve.spawn().unwrap();
        let url = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { url, child }
    }

    /// The URL without its secret.
    pub fn origin(&self) -> &str {
        self.url.rsplit_once('/').unwrap().0
    }

    pub fn template(&self) -> String {
        format!("{}/token/{{role}}/{{id}}", self.url)
    }

    /// Gives all that the program wrote on standard error.
    pub fn stop(mut self) -> String {
        let (mut stderr, mut said) = (self.child.stderr.take().unwrap(), String::new());
        drop(self);
        stderr.read_to_string(&mut said).unwrap();
        said
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A user who has a key file and a configuration folder.
struct Desk {
    key: NamedTempFile,
    configuration: TempDir,
}

impl Desk {
    fn new() -> Self {
        Self { key: key_file(), configuration: TempDir::new().unwrap() }
    }

    fn key_flag(&self) -> String {
        format!("driver={}", self.key.path().display())
    }

    fn serve(&self) -> Command {
        let mut serve = command(&["serve", "--port", "0", "--key", &self.key_flag()]);
        set_configuration_folder(&mut serve, self.configuration.path());
        serve
    }

    fn secret_file(&self) -> PathBuf {
        self.configuration.path().join("fleet-token").join("serve-secret")
    }
}

fn get(url: &str) -> Outcome {
    run(&["get", "--url", &format!("{url}/token/{{role}}/{{id}}"), "--role", "driver", "--id", "van"], "")
}

#[test]
fn it_prints_its_url_first_and_signs_with_the_users_key_for_whoever_has_that_url() {
    let desk = Desk::new();
    let (flag, server) = (desk.key_flag(), Server::start(desk.serve()));
    let token = get(&server.url);
    get(server.origin()).assert_failed(1, "404");
    let taken = run(&["serve", "--port", server.origin().strip_prefix("http://127.0.0.1:").unwrap()], "");
    let said = server.stop();

    let report = &run(&["inspect", "--json"], token.stdout).lines()[0];
    assert_eq!([&report["header"]["kid"], &report["claims"]["iss"]], ["k1", "me@example.com"]);
    assert!(said.contains("development") && said.contains("me@example.com"));
    taken.assert_failed(1, "--port");
    run(&["serve", "--key", &flag, "--key", &flag], "").assert_failed(1, "more than one");
    run(&["serve", "--key", &flag.replace("driver=", "server=")], "").assert_failed(1, "only for");
}

#[test]
fn the_secret_is_the_same_at_the_next_start_even_if_an_editor_has_saved_it() {
    let desk = Desk::new();
    let start = || Server::start(desk.serve()).url.rsplit_once('/').unwrap().1.to_owned();
    let secret = start();
    assert_eq!(fs::read_to_string(desk.secret_file()).unwrap(), format!("{secret}\n"));
    fs::write(desk.secret_file(), utf16(&format!("{secret}\r\n"))).unwrap();
    assert_eq!(start(), secret);
    fs::remove_file(desk.secret_file()).unwrap();
    assert_ne!(start(), secret);
}

#[test]
fn a_secret_file_that_cannot_be_used_stops_the_start_and_is_left_alone() {
    let desk = Desk::new();
    let refusal = |says| finish(desk.serve(), "").assert_failed(1, says);
    fs::create_dir_all(desk.secret_file()).unwrap();
    refusal("serve-secret, which keeps the URL's secret: it is not a file");
    fs::remove_dir(desk.secret_file()).unwrap();
    for damaged in ["", "\n", "0123456789abcdef", "SECRET/../../../../../../../../x"] {
        fs::write(desk.secret_file(), damaged).unwrap();
        refusal("it is damaged");
        assert_eq!(fs::read_to_string(desk.secret_file()).unwrap(), damaged);
    }
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        fs::write(desk.secret_file(), "0123456789abcdef".repeat(2)).unwrap();
        fs::set_permissions(desk.secret_file(), fs::Permissions::from_mode(0o640)).unwrap();
        refusal("other users can open it");
    }
    run(&["serve", "--key", &desk.key_flag()], "").assert_failed(1, "could not make");
}

#[test]
fn with_no_real_account_there_is_no_secret() {
    let server = Server::start(command(&["serve", "--port", "0"]));
    assert!(server.url.strip_prefix("http://127.0.0.1:").unwrap().parse::<u16>().is_ok(), "{}", server.url);
    assert_eq!(get(&server.url).status, 0);
}

#[test]
fn a_wrong_key_file_is_explained_and_not_quoted() {
    run(&["serve", "--key", "driver=-"], r#"{"type": "SECRET"}"#).assert_failed(1, "service_account");
    run(&["serve", "--key", "driver=/no/such.json"], "").assert_failed(1, "/no/such.json");
    run(&["serve", "--key", r#"driver={"private_key": "SECRET"}"#], "").assert_failed(1, "file's name");
    run(&["serve", "--key", "key.json"], "").assert_failed(1, "ROLE=FILE");
}
