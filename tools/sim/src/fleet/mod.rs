//! Many real state machines against one modelled backend, to see that they cannot flood it.

mod backend;
mod chart;
mod run;

use std::{fs, path::PathBuf, process::ExitCode, time::Instant};

use backend::{SCENARIOS, Scenario, Trouble};
use clap::Parser;
use run::{Measured, run};

use crate::{device::BIRTH, units::SECOND};

/// Puts a fleet of vans through a backend's troubles, and fails if the load or the recovery misses its target.
#[derive(Parser)]
#[command(bin_name = "cargo xtask fleet")]
struct Args {
    /// How many vans there are, or couriers' tasks. The targets for the load are scaled to them
    #[arg(long, default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    vans: u32,
    /// The same seed always gives the same run
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Print one line of JSON for each scenario
    #[arg(long)]
    json: bool,
    /// Draw the outage into this SVG file
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
}

struct Score {
    peak: u32,
    most: u32,
    last_served_seconds: u64,
    is_met: bool,
}

impl Score {
    fn of(scenario: &Scenario, measured: &Measured, vans: u32) -> Self {
        let since_it_began = &measured.load[((scenario.lasts.start - BIRTH) / SECOND) as usize..];
        let peak = since_it_began.iter().copied().max().unwrap_or(0);
        let share = f64::from(vans) / 10_000.0;
        let scaled = f64::from(scenario.most_per_second) * share;
        // Chance moves a small fleet's busiest second further, by about the square root of its load. One phone's
        // scopes ask together, which moves it further still.
        let by_chance = 4.0 * ((scaled + 1.0) * f64::from(scenario.scopes) * (1.0 - share).max(0.0)).sqrt();
        let most = (scaled + by_chance).ceil() as u32;
        let late_by = measured.last_served.saturating_sub(scenario.lasts.end);
        let is_met = peak <= most && late_by <= scenario.served_within && measured.too_early == 0;
        Self { peak, most, last_served_seconds: late_by.div_ceil(SECOND), is_met }
    }
}

/// Reads the command line, and runs it.
pub fn simulate_fleet() -> ExitCode {
    let Args { vans, seed, json, chart } = Args::parse();
    let (started, mut all_met) = (Instant::now(), true);
    for scenario in &SCENARIOS {
        let (name, measured) = (scenario.name, run(scenario, vans, seed, None));
        let Score { peak, most, last_served_seconds: last, is_met } = Score::of(scenario, &measured, vans);
        let within = scenario.served_within / SECOND;
        let text = format!(
            "{name:12} peak {peak} a second (at most {most}); last served after {last} s (at most {within}); \
             {} requests ignored a Retry-After",
            measured.too_early
        );
        if json {
            println!(r#"{{"name":"{name}","peakPerSecond":{peak},"lastServedSeconds":{last}}}"#);
        } else {
            println!("{text}");
        }
        if !is_met {
            eprintln!("Missed: {text}");
        }
        all_met &= is_met;
        if let Some(file) = chart.as_ref().filter(|_| scenario.trouble == Trouble::Outage)
            && let Err(error) = fs::write(file, chart::draw(scenario, &measured.load, vans))
        {
            eprintln!("Could not write {}: {error}", file.display());
            all_met = false;
        }
    }
    eprintln!("Seed {seed}: {vans} vans took {:.1?}.", started.elapsed());
    if all_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::subject::Plant;

    fn is_met(scenario: &Scenario, vans: u32, plant: Option<Plant>) -> bool {
        Score::of(scenario, &run(scenario, vans, 1, plant), vans).is_met
    }

    #[test]
    fn a_small_fleet_meets_every_target() {
        for scenario in &SCENARIOS {
            let vans = if scenario.trouble == Trouble::Silence { 20 } else { 100 };
            assert!(is_met(scenario, vans, None), "{}", scenario.name);
        }
    }

    #[test]
    fn a_fleet_that_is_in_step_misses_its_target() {
        assert!(!is_met(&SCENARIOS[1], 100, Some(Plant::NoSpread)));
    }

    #[test]
    fn a_request_before_the_end_of_a_retry_after_is_counted() {
        assert!(run(&SCENARIOS[1], 5, 1, Some(Plant::RetryAfterIgnored)).too_early > 0);
    }
}
