//! `fleet-token`: for people who set up a token backend, and for black-box tests.

mod causes;
mod check;
mod claims;
mod demo;
mod files;
mod get;
mod header_file;
mod inspect;
mod output;
mod paste;
mod request;
mod secret_file;
mod sent;
mod serve;
mod servers;
mod trace;

use std::{io, process::ExitCode};

use clap::{
    CommandFactory, Parser, Subcommand,
    error::{ContextKind, ErrorKind},
};

/// Fetches, inspects and audits Fleet Engine tokens, and serves them for development.
#[derive(Parser)]
#[command(name = "fleet-token", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "\
Examples:
  fleet-token demo
  fleet-token serve --port 8080
  fleet-token get --url 'http://127.0.0.1:8080/token/{role}/{id}' --role driver --id van | fleet-token inspect

Exit status: 0 for success, 1 for a failure, 2 for flags that cannot be parsed.";

#[derive(Subcommand)]
enum Command {
    /// Show the whole story against a built-in backend; needs no account or key
    Demo,
    /// Run a token backend for development, on loopback
    Serve(serve::Args),
    /// Audit your own token backend
    Check(check::Args),
    /// Show what a token is, and which roles would be served it
    Inspect(inspect::Args),
    /// Get a token as an app would
    Get(get::Args),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(fleet-token completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// A stray word is usually the rest of an unquoted header, which clap's own error would print.
fn parse() -> Cli {
    Cli::try_parse().unwrap_or_else(|error| {
        let stray = error.get(ContextKind::InvalidArg).is_some_and(|word| !word.to_string().starts_with('-'));
        if error.kind() == ErrorKind::UnknownArgument && stray {
            let message = "a value has no flag before it: put quotes around 'Name: value'\n";
            clap::Error::raw(ErrorKind::UnknownArgument, message).exit();
        }
        error.exit()
    })
}

fn main() -> ExitCode {
    let succeeded = match parse().command {
        Command::Demo => demo::run().map(|()| true),
        Command::Serve(args) => serve::run(&args).map(|()| true),
        Command::Check(args) => check::run(&args),
        Command::Inspect(args) => inspect::run(&args).map(|()| true),
        Command::Get(args) => get::run(&args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "fleet-token", &mut script);
            output::line(String::from_utf8_lossy(&script)).map(|()| true)
        }
    };
    match succeeded {
        Ok(true) => return ExitCode::SUCCESS,
        Ok(false) => {}
        // The reader has gone, as `head` does.
        Err(error)
            if error.downcast_ref().is_some_and(|e: &io::Error| e.kind() == io::ErrorKind::BrokenPipe) => {}
        Err(error) => output::error(format_args!("{error:#}")),
    }
    ExitCode::FAILURE
}
