//! `fleet-token serve`: the development provider on its own.

use anyhow::{Context, Result, ensure};
use fleet_token_provider::{Account, Gcloud, Provider};

use crate::{files, output, secret_file};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  fleet-token serve --port 8080
  fleet-token serve --impersonate driver=driver@my-project.iam.gserviceaccount.com
  fleet-token serve --key driver=driver-account.json --key consumer=consumer-account.json

With --impersonate or --key, the URL ends in a secret, which is kept in your configuration folder.")]
pub struct Args {
    /// The port on 127.0.0.1; 0 picks a free one
    #[arg(long, value_name = "N", default_value_t = 8080)]
    port: u16,
    /// Have gcloud sign a role's tokens as this service account, for the real Fleet Engine [repeatable]
    #[arg(long, value_name = "ROLE=EMAIL")]
    impersonate: Vec<String>,
    /// Sign a role's tokens with a service account's JSON key file instead [repeatable]
    #[arg(long, value_name = "ROLE=FILE")]
    key: Vec<String>,
}

pub fn run(args: &Args) -> Result<()> {
    let accounts = accounts(args)?;
    let signers: Vec<_> = accounts
        .iter()
        .map(|own| format!("{} tokens are real: {} signs them.", own.role(), own.email()))
        .collect();
    let (provider, who) = if accounts.is_empty() {
        (Provider::start_on(args.port), "any program on this machine can get a token for any id.".to_owned())
    } else {
        let path = secret_file::path()?;
        let secret = secret_file::read_or_make(&path)?;
        accounts.iter().try_for_each(Account::try_signing)?;
        let who = format!(
            "whoever has this URL can get a token for any id. For a new URL, delete {}",
            path.display()
        );
        (Provider::start_with(args.port, accounts, secret), who)
    };
    let provider = provider
        .with_context(|| format!("could not serve on port {} (choose another with --port)", args.port))?;

    output::line(provider.url())?;
    output::note(format_args!("For development only: {who}"));
    output::note(format_args!("URL template: {}", provider.template()));
    signers.iter().for_each(output::note);
    if !args.impersonate.is_empty() {
        output::note(
            "The stand-in at /fleet-engine cannot verify tokens that gcloud signs, and answers 501.",
        );
    }
    loop {
        std::thread::park();
    }
}

/// The user's own accounts, at most one for each role.
fn accounts(args: &Args) -> Result<Vec<Account>> {
    let mut accounts: Vec<Account> = Vec::new();
    let has = |accounts: &[Account], role: &str| accounts.iter().any(|account| account.role() == role);
    for flag in &args.key {
        let (role, path) = flag.split_once('=').context("--key must be ROLE=FILE")?;
        let file = files::read_text(path.as_ref(), "the key")?;
        let account =
            Account::from_key_file(role, file.as_bytes()).with_context(|| format!("cannot use {path}"))?;
        ensure!(!has(&accounts, role), "{role} is given more than one key");
        accounts.push(account);
    }
    let keys = accounts.len();
    for flag in &args.impersonate {
        let (role, email) = flag.split_once('=').context("--impersonate must be ROLE=EMAIL")?;
        let account = Account::impersonated(role, email.trim(), Gcloud::default())
            .context("cannot use --impersonate")?;
        ensure!(!has(&accounts[..keys], role), "{role} is given both --key and --impersonate: choose one");
        ensure!(!has(&accounts, role), "{role} is given more than one account to impersonate");
        accounts.push(account);
    }
    Ok(accounts)
}
