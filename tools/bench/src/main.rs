//! The Rust figures. Rows that have a baseline are printed as JSON, and the rest as text.

mod callers;
mod chart;
mod contender;
mod day;
mod heap;
mod hits;
mod parsers;
#[cfg(feature = "peers")]
mod peers;
mod report;
mod shift;

use fleet_token_broker::{Broker, HttpSource};
use fleet_token_provider::Provider;
use report::Result;

fn main() -> Result<()> {
    let chart_path = std::env::args().nth(1).ok_or("give the path for the chart")?;
    let provider = Provider::start()?;
    let broker = Broker::builder(HttpSource::new(provider.template())).build()?;
    broker.sign_in("bench")?;

    hits::beside_peers(&broker)?;
    hits::from_threads(&broker)?;
    callers::report();
    heap::with_256_scopes(&provider)?;
    parsers::report();
    Ok(std::fs::write(chart_path, chart::draw(&shift::report()))?)
}
