//! `fleet-token serve --impersonate`, with a fake `gcloud` that signs with OpenSSL. The real one is never on the `PATH`.

use std::{fs, path::PathBuf, process::Command, sync::mpsc, thread, time::Duration};

use aws_lc_rs::signature::{KeyPair, RSA_PKCS1_2048_8192_SHA256, UnparsedPublicKey};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use fleet_token_provider::{Account, Gcloud};
use reqwest::blocking::{Client, RequestBuilder};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{
    Outcome, command, finish, run,
    serve::{KEY, Server, key_as_pem, key_file},
    set_configuration_folder,
};

const EMAIL: &str = "driver@acme.iam.gserviceaccount.com";
const DRIVER: &str = "driver=driver@acme.iam.gserviceaccount.com";
const ROLE: &str = "roles/iam.serviceAccountTokenCreator";
const DENIED: &str = "echo 'ERROR: PERMISSION_DENIED: Bearer SECRET' >&2; exit 1";

/// A folder whose only program is `fake-gcloud.sh`, under the name `gcloud`.
struct Fake(TempDir);

impl Fake {
    fn new() -> Self {
        let fake = Self(TempDir::new().unwrap());
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/fake-gcloud.sh");
        std::os::unix::fs::symlink(script, fake.file("gcloud")).unwrap();
        fs::write(fake.file("key.pem"), key_as_pem()).unwrap();
        fs::create_dir(fake.file("temporary")).unwrap();
        fake
    }

    fn file(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn instead_of_signing(&self, shell_commands: &str) {
        fs::write(self.file("instead"), shell_commands).unwrap();
    }

    fn calls(&self) -> Vec<String> {
        fs::read_to_string(self.file("calls")).unwrap_or_default().lines().map(str::to_owned).collect()
    }

    fn serve(&self, flags: &[&str]) -> Command {
        let mut serve = command(&[&["serve", "--port", "0"], flags].concat());
        serve.env("PATH", self.0.path()).env("TMPDIR", self.file("temporary"));
        set_configuration_folder(&mut serve, self.file("configuration"));
        serve
    }

    fn failed_start(&self, flags: &[&str]) -> Outcome {
        finish(self.serve(flags), "")
    }
}

fn answer(request: RequestBuilder) -> (u16, Value) {
    let response = request.send().unwrap();
    (response.status().as_u16(), serde_json::from_slice(&response.bytes().unwrap()).unwrap_or_default())
}

/// The token's claims, if the fake's key signed it. OpenSSL made the signature, and aws-lc checks it.
fn verified_claims(token: &str) -> Option<Value> {
    let decode = |part| URL_SAFE_NO_PAD.decode(part).unwrap();
    let (message, signature) = token.rsplit_once('.').unwrap();
    let key = UnparsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, KEY.public_key());
    key.verify(message.as_bytes(), &decode(signature)).ok()?;
    Some(serde_json::from_slice(&decode(message.split_once('.').unwrap().1)).unwrap())
}

/// One server does for all of this, since each makes keys of its own at the start.
#[test]
fn gcloud_signs_its_role_and_no_other_and_a_later_refusal_is_a_bad_gateway() {
    let fake = Fake::new();
    let server = Server::start(fake.serve(&["--impersonate", DRIVER]));
    let client = Client::builder().no_proxy().build().unwrap();
    let at = |path: &str| format!("{}{path}", server.url);
    let token_at = |path| answer(client.get(at(path))).1["token"].as_str().unwrap().to_owned();
    let private_call = format!("--iam-account={EMAIL} drwx------ -rw-------");
    assert_eq!(answer(client.get(format!("{}/token/driver/van", server.origin()))).0, 404);
    assert_eq!(fake.calls(), [private_call.as_str()]);

    let (template, id) = (server.template(), r#"van $(exit 1) `x` "'; é"#);
    let get = || run(&["get", "--url", &template, "--role", "driver", "--id", id, "--issuer", EMAIL], "");
    let token = get().stdout.trim().to_owned();
    let claims = verified_claims(&token).unwrap();
    assert_eq!([&claims["iss"], &claims["sub"]], [EMAIL; 2]);
    assert_eq!(claims["authorization"], json!({"vehicleid": id}));
    assert_eq!(claims["exp"].as_u64().unwrap() - claims["iat"].as_u64().unwrap(), 3600);

    let (status, reply) = answer(client.get(at("/fleet-engine/vehicles/van")).bearer_auth(&token));
    assert!(status == 501 && reply["error"].as_str().unwrap().contains("cannot verify"), "{reply}");
    assert_eq!(answer(client.get(at("/.well-known/jwks.json"))).1["keys"].as_array().unwrap().len(), 6);

    assert_eq!(verified_claims(&token_at("/token/consumer/trip")), None);
    let order = client.put(at("/faults")).header("Content-Type", "application/json");
    assert_eq!(answer(order.body(r#"{"serverToken": true, "times": 1}"#)).0, 204);
    assert_eq!(verified_claims(&token_at("/token/driver/van")), None);
    assert_eq!(fake.calls(), [private_call.as_str(); 2]);

    fake.instead_of_signing(DENIED);
    let (status, reply) = answer(client.get(at("/token/driver/van")));
    assert!(status == 502 && reply.to_string().contains(ROLE) && !reply.to_string().contains("SECRET"));
    fake.instead_of_signing("");
    assert!(verified_claims(&token_at("/token/driver/van")).is_some());

    let said = server.stop();
    assert!([EMAIL, "cannot verify", ROLE].iter().all(|words| said.contains(words)), "{said}");
    assert!(!said.contains("SECRET") && !said.contains("eyJ"), "{said}");
    assert_eq!(fs::read_dir(fake.file("temporary")).unwrap().count(), 0);
}

#[test]
fn a_gcloud_that_cannot_sign_stops_the_start_and_is_not_quoted() {
    let fake = Fake::new();
    for (instead, says) in [
        (DENIED, "lacks the role"),
        (DENIED, ROLE),
        ("echo 'PERMISSION_DENIED SECRET reason: SERVICE_DISABLED' >&2; exit 1", "services enable"),
        ("echo 'SECRET Please run: gcloud auth login' >&2; exit 1", "nobody is logged in"),
        ("echo 'SECRET INVALID_ARGUMENT' >&2; exit 1", "clock"),
        ("echo SECRET; head -c 200000 /dev/zero >&2; exit 3", ROLE),
        ("exit 0", "wrote no token"),
        ("echo SECRET >$output; exit 0", "wrote no token"),
        ("echo '{}' >$input", "wrote no token"),
    ] {
        fake.instead_of_signing(instead);
        fake.failed_start(&["--impersonate", DRIVER]).assert_failed(1, says);
    }
    fs::remove_file(fake.file("gcloud")).unwrap();
    fake.failed_start(&["--impersonate", DRIVER]).assert_failed(1, "no `gcloud` on the PATH");
}

#[test]
fn a_wrong_flag_is_explained_before_gcloud_is_run() {
    let (fake, key) = (Fake::new(), key_file());
    for (flag, says) in [
        (EMAIL, "ROLE=EMAIL"),
        ("server=a@acme.iam.gserviceaccount.com", "only for driver"),
        ("delivery_server=a@acme.iam.gserviceaccount.com", "only for driver"),
        ("consumer=", "not a service account's"),
        ("consumer=SECRET.json", "not a service account's"),
        ("consumer=someone@example.com", "not a service account's"),
        ("consumer=--flag@acme.iam.gserviceaccount.com", "not a service account's"),
        ("consumer=a b@acme.iam.gserviceaccount.com", "not a service account's"),
        ("consumer=a@b@acme.iam.gserviceaccount.com", "not a service account's"),
        (DRIVER, "more than one"),
    ] {
        fake.failed_start(&["--impersonate", DRIVER, "--impersonate", flag]).assert_failed(1, says);
    }
    let key_flag = format!("driver={}", key.path().display());
    fake.failed_start(&["--impersonate", DRIVER, "--key", &key_flag]).assert_failed(1, "both");
    assert!(fake.calls().is_empty());
}

#[test]
fn a_gcloud_that_hangs_is_stopped_with_the_programs_that_it_started() {
    let fake = Fake::new();
    // The fake starts a program that holds a pipe open, so the pipe ends when that program does.
    let (pipe, (ended, pipe_ended)) = (fake.file("pipe"), mpsc::channel());
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    thread::spawn(move || ended.send(fs::read(pipe).is_ok()));
    fake.instead_of_signing(r#"(: >"$here/started"; exec sleep 120) >"$here/pipe" & wait"#);

    // On a busy machine, the fake may be stopped before it has got that far.
    for patience in [100, 1000, 10_000].map(Duration::from_millis) {
        let gcloud = Gcloud { program: fake.file("gcloud"), patience };
        let error = Account::impersonated("driver", EMAIL, gcloud).unwrap().try_signing().unwrap_err();
        assert!(error.to_string().contains("was stopped"), "{error}");
        if fake.file("started").exists() {
            break;
        }
    }
    assert_eq!(pipe_ended.recv_timeout(Duration::from_secs(30)), Ok(true));
}
