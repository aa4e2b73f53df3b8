//! The drill for a test in another language, which starts this program and answers each line that it prints.
//!
//! | The drill prints | The test answers |
//! |---|---|
//! | `fetch VEHICLE URL BODY RENEW_ON` | `KIND SECONDS TEXT` |
//! | `prefetch VEHICLE URL BODY RENEW_ON`, `sign_out` | an empty line |
//! | `failed BEHAVIOUR REASON`, and last of all `done` | nothing |
//!
//! Tabs part the fields, and one with no value is empty. Each argument names a behaviour to leave out.

use std::io::stdin;

use anyhow::{Context, Result};
use fleet_token_drill::{App, Outcome, Setup};

struct Parent;

fn ask(order: &str) -> Result<String> {
    println!("{order}");
    Ok(stdin().lines().next().context("the test has ended")??)
}

fn fields(setup @ Setup { url, body, renew_on, .. }: &Setup) -> String {
    let renew_on = renew_on.map(|status| status.to_string()).unwrap_or_default();
    [setup.vehicle(), url, body.unwrap_or_default(), &renew_on].join("\t")
}

impl App for Parent {
    fn fetch(&mut self, setup: &Setup) -> Result<Outcome> {
        let answer = ask(&format!("fetch\t{}", fields(setup)))?;
        let mut fields = answer.splitn(3, '\t');
        let mut next = || fields.next().context("the answer lacks a field");
        Ok(Outcome { kind: next()?.into(), seconds: next()?.parse()?, text: next()?.into() })
    }

    fn prefetch(&mut self, setup: &Setup) -> Result<()> {
        ask(&format!("prefetch\t{}", fields(setup))).map(drop)
    }

    fn sign_out(&mut self) -> Result<()> {
        ask("sign_out").map(drop)
    }
}

fn main() {
    let except: Vec<_> = std::env::args().skip(1).collect();
    for (behaviour, reason) in fleet_token_drill::run(&mut Parent, &except) {
        println!("failed\t{behaviour}\t{reason}");
    }
    println!("done");
}
