//! `fleet-token get`: an app's view, through a real broker and its built-in client.

use std::{
    sync::{Arc, Mutex, PoisonError},
    thread,
    time::{Duration, Instant},
};

use anyhow::Result;
use fleet_token_broker::{Broker, Error, EventKind, KeyringStore, Token, internals};
use serde_json::json;

use crate::{
    causes, output,
    request::{RequestArgs, seconds},
    trace::Trace,
};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  fleet-token get --url 'https://api.example.com/token/{role}/{id}' --role driver --id van --header @auth.txt
  fleet-token get --url 'http://127.0.0.1:8080/token/{role}/{id}' --role consumer --id t1 --every 5 --for 60 --json")]
pub struct Args {
    #[command(flatten)]
    request: RequestArgs,
    /// Where tokens rest between runs
    #[arg(long, value_enum, default_value_t = StoreChoice::Memory)]
    store: StoreChoice,
    /// Whose tokens these are
    #[arg(long, value_name = "NAME", default_value = "fleet-token")]
    account: String,
    /// Ask again at this interval
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "duration")]
    every: Option<Duration>,
    /// Keep asking for this long
    #[arg(long = "for", value_name = "SECONDS", value_parser = seconds, requires = "every")]
    duration: Option<Duration>,
    /// Print one line of JSON for each call
    #[arg(long)]
    json: bool,
    /// Print on standard error what the broker does, and why
    #[arg(long)]
    trace: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum StoreChoice {
    Memory,
    Keyring,
}

/// Says whether the last call got a token.
pub fn run(args: &Args) -> Result<bool> {
    let trace = args.trace.then(Trace::start).transpose()?;
    let (broker, explain) = match signed_in_broker(args) {
        Ok(parts) => parts,
        Err(error) => return report(Err(error), Error::to_string, Duration::ZERO, args.json),
    };
    let (scope, end) = (args.request.scope(), Instant::now() + args.duration.unwrap_or_default());
    loop {
        let started = Instant::now();
        let answer = broker.token_blocking(&scope);
        let got_token = report(answer, &explain, started.elapsed(), args.json)?;
        match args.every.map(|every| Instant::now().max(started + every)).filter(|next| *next < end) {
            Some(next) => thread::sleep(next.saturating_duration_since(Instant::now())),
            None => {
                let closed = broker.close().wait();
                if let Some(trace) = trace {
                    trace.finish();
                }
                return Ok(closed.map(|()| got_token)?);
            }
        }
    }
}

/// The broker, and a function that gives the message for one of its errors.
fn signed_in_broker(args: &Args) -> Result<(Broker, impl Fn(&Error) -> String), Error> {
    let request = &args.request;
    let source = request.anonymous_source()?;
    let headers = request.headers(&source)?;
    let last_exchange = Arc::new(Mutex::new(None));
    let source = internals::watch_replies(source, {
        let last_exchange = last_exchange.clone();
        move |request, reply| {
            *last_exchange.lock().unwrap_or_else(PoisonError::into_inner) =
                Some((request.clone(), reply.clone()));
        }
    });
    let mut builder = request.builder(source, &headers).listener(|event| {
        if event.kind == EventKind::StoreFault {
            output::warning(event.reason);
        }
    });
    if let StoreChoice::Keyring = args.store {
        builder = builder.store(KeyringStore::new("fleet-token"));
    }
    let broker = builder.build()?;
    broker.sign_in(&args.account)?;
    Ok((broker, move |error: &Error| {
        let exchange = last_exchange.lock().unwrap_or_else(PoisonError::into_inner);
        causes::explain(error, exchange.as_ref().map(|(request, reply)| (request, reply)))
    }))
}

fn report(
    answer: Result<Token, Error>,
    explain: impl Fn(&Error) -> String,
    waited: Duration,
    json: bool,
) -> Result<bool> {
    let waited_ms = waited.as_millis() as u64;
    match &answer {
        Ok(token) if json => output::line(json!({
            "token": token.value(),
            "expiresInSeconds": token.expires_in().as_secs(),
            "waitedMs": waited_ms,
        }))?,
        Err(error) if json => output::line(json!({
            "error": error.kind().as_str(),
            "message": explain(error),
            "retryAfterSeconds": error.retry_after().map(|wait| wait.as_secs_f64().ceil() as u64),
            "waitedMs": waited_ms,
        }))?,
        Ok(token) => output::line(token.value())?,
        Err(error) => output::error(format_args!("{}: {}", error.kind(), explain(error))),
    }
    Ok(answer.is_ok())
}
