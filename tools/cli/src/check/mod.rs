//! `fleet-token check`: checks of the user's own backend, in at most sixteen requests to its URL.

mod access;
mod access_token;
mod alter;
mod clock;
mod credentials;
mod leaks;
mod limit;
mod probe;
mod reply;
mod verdict;

use std::thread;

use anyhow::{Context, Result, ensure};
use fleet_token_broker::{Scope, internals::Subject};
use limit::Limit;
use probe::{Prober, gave_token};
use serde_json::json;
use verdict::Verdict;

use crate::{
    output::{self, BAD, DOUBTFUL, GOOD, QUIET},
    request::RequestArgs,
};

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  fleet-token check --url 'https://api.example.com/token/{role}/{id}' \\
      --role driver --id my-van --other-id another-van --header @auth.txt

Run it for each role, and only against a backend of your own. It exits 1 if any check fails, or if a rate limit hides one.")]
pub struct Args {
    #[command(flatten)]
    request: RequestArgs,
    /// A real id of someone else's, for which the signed-in user must not get a token
    #[arg(long, value_name = "ID")]
    other_id: Option<String>,
    /// Print one line of JSON for each check
    #[arg(long)]
    json: bool,
}

/// Says whether the audit was let through, and no check failed.
pub fn run(args: &Args) -> Result<bool> {
    let prober = Prober::new(&args.request)?;
    let own_id = prober.scope.id().or(prober.scope.task_id());
    let other_id = args.other_id.as_deref();
    if let Some(id) = other_id {
        ensure!(!id.is_empty() && Some(id) != own_id, "--other-id must be someone else's id");
        prober.policy.check_scope(&Scope::driver(id)).context("--other-id cannot be sent")?;
        let subject = match prober.scope.id() {
            Some(_) => Subject { id: Some(id), ..(&prober.scope).into() },
            None => Subject { task_id: Some(id), ..(&prober.scope).into() },
        };
        prober.writer.write(subject, &[]).context("--other-id cannot be sent")?;
    }

    let (checks, limit) = audit(&prober, other_id);
    for (check, verdict) in &checks {
        let (result, style, message) = match verdict {
            Verdict::Pass(message) => ("pass", GOOD, message),
            Verdict::Warn(message) => ("warn", DOUBTFUL, message),
            Verdict::Fail(message) => ("fail", BAD, message),
            Verdict::Skip(message) => ("skip", QUIET, message),
        };
        if args.json {
            output::line(json!({"check": check, "result": result, "message": message}))?;
        } else {
            output::line(format_args!("{style}{result}{style:#}  {check:13}  {message}"))?;
        }
    }
    if let Some(limit) = limit {
        output::error(limit.advice());
    }
    Ok(limit.is_none() && !checks.iter().any(|(_, verdict)| matches!(verdict, Verdict::Fail(_))))
}

/// Each check's name and verdict, and the rate limit that turned a request away, if one did.
fn audit(prober: &Prober, other_id: Option<&str>) -> (Vec<(&'static str, Verdict)>, Option<Limit>) {
    let own = prober.send_proper();
    let access = access::audit(prober, &own, other_id);
    let repeat = gave_token(&own).then(|| {
        thread::sleep(clock::wait_before_repeat(&own));
        prober.send_proper()
    });
    let mut checks = vec![("token", reply::token(&own, prober))];
    checks.extend(access.map(|(check, verdict)| (check, access::confirm(verdict, repeat.as_ref()))));
    checks.extend([
        ("clock", clock::clock(&own, repeat.as_ref())),
        ("expiry", reply::expiry(&own)),
        ("caching", reply::caching(&own)),
    ]);
    let failed: Vec<_> = checks
        .iter()
        .filter(|row| matches!(row, (_, Verdict::Fail(_)) | ("fleet_reader", Verdict::Warn(_))))
        .map(|(check, _)| *check)
        .collect();
    checks.insert(1, ("credentials", leaks::credentials(&own, prober, &failed)));
    let limit = prober.searched.borrow().iter().find_map(|reply| reply.limit);
    (checks, limit.or(access::limit_on_repeat(repeat.as_ref())))
}
