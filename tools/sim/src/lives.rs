//! Many phones' lives, each judged by itself.
//!
//! The hours are split between phones that each live two days from a seed of their own, so that they run in
//! parallel and any one replays alone.

use std::{
    process::ExitCode,
    sync::atomic::{AtomicU64, Ordering},
    thread,
    time::Instant,
};

use clap::Parser;
use fastrand::Rng;
use indicatif::{ProgressBar, ProgressStyle};

use crate::{day::Days, script::Life, subject::Plant, tally::Tally};

const HOURS_PER_PHONE: u64 = 48;
/// One phone in this many lives ordinary days. The others meet every fault there is.
const ORDINARY_ONE_IN: u64 = 8;

/// Checks the broker's promises through simulated faults.
#[derive(Parser)]
#[command(bin_name = "cargo xtask sim")]
struct Args {
    /// The same seed always gives the same run
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// How many hours to simulate
    #[arg(long, default_value_t = 10_000, value_parser = clap::value_parser!(u64).range(1..))]
    hours: u64,
    /// Replay this one phone
    #[arg(long)]
    phone: Option<u64>,
    /// Plant a fault in the broker, to see the judge catch it
    #[arg(long, value_name = "FAULT")]
    plant: Option<Plant>,
}

/// Reads the command line, and runs it.
pub fn simulate_lives() -> ExitCode {
    let Args { seed, hours, phone, plant } = Args::parse();
    let started = Instant::now();
    let outcome = match phone {
        Some(phone) => live(seed, phone, plant, false, HOURS_PER_PHONE).map_err(|_| phone),
        None => run_phones(seed, hours, plant),
    };
    match outcome {
        Ok(tally) => {
            let hours = if phone.is_some() { HOURS_PER_PHONE } else { hours };
            println!(
                "{tally}\nSeed {seed}: every promise held for {hours} hours ({:.0?}).",
                started.elapsed()
            );
            ExitCode::SUCCESS
        }
        Err(phone) => {
            let trace = live(seed, phone, plant, true, HOURS_PER_PHONE).err().unwrap_or_default();
            eprintln!("{trace}\nReplay with: cargo xtask sim --seed {seed} --phone {phone}");
            ExitCode::FAILURE
        }
    }
}

/// What happened to one phone, or the trace that ends in a broken promise.
fn live(seed: u64, phone: u64, plant: Option<Plant>, traced: bool, hours: u64) -> Result<Tally, String> {
    let rng = Rng::with_seed(Rng::with_seed(seed).u64(..) ^ Rng::with_seed(!phone).u64(..));
    if phone % ORDINARY_ONE_IN == ORDINARY_ONE_IN - 1 {
        Days::new(rng, plant).run(hours)
    } else {
        Life::new(rng, plant, traced).run(hours)
    }
}

/// The faults that occurred, or the first phone on which a promise broke.
fn run_phones(seed: u64, hours: u64, plant: Option<Plant>) -> Result<Tally, u64> {
    let style = ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} hours, {eta} left");
    // It draws only on a terminal.
    let progress = ProgressBar::new(hours).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let (next, end) = (AtomicU64::new(0), AtomicU64::new(hours.div_ceil(HOURS_PER_PHONE)));
    let work = || {
        let mut tally = Tally::default();
        loop {
            let phone = next.fetch_add(1, Ordering::Relaxed);
            if phone >= end.load(Ordering::Relaxed) {
                return Ok(tally);
            }
            let length = HOURS_PER_PHONE.min(hours - phone * HOURS_PER_PHONE);
            let outcome = live(seed, phone, plant, false, length);
            let Ok(counts) = outcome else {
                end.fetch_min(phone, Ordering::Relaxed);
                return Err(phone);
            };
            tally.merge(counts);
            progress.inc(length);
        }
    };
    let outcomes: Vec<Result<Tally, u64>> = thread::scope(|threads| {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let workers: Vec<_> = (0..cores).map(|_| threads.spawn(work)).collect();
        workers
            .into_iter()
            .map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    progress.finish_and_clear();
    if let Some(first) = outcomes.iter().filter_map(|outcome| outcome.as_ref().err()).min() {
        return Err(*first);
    }
    let mut total = Tally::default();
    outcomes.into_iter().flatten().for_each(|tally| total.merge(tally));
    Ok(total)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_slice_keeps_every_promise_and_meets_every_fault() {
        let tally = run_phones(1, 1200, None)
            .unwrap_or_else(|phone| panic!("cargo xtask sim --seed 1 --phone {phone}"));
        assert_eq!(tally.kinds(), 75, "{tally}");
    }

    #[test]
    fn each_planted_fault_is_caught_for_what_it_is() {
        for (plant, says) in [
            (Plant::LateRefresh, "the backend is not being asked"),
            (Plant::HintsIgnored, "hint"),
            (Plant::AllUnauthorized, "errors:"),
            (Plant::NoRenewal, "errors:"),
            (Plant::NoQuickRetries, "one transient fault failed a call"),
            (Plant::SignOutNeverEnds, "has not ended"),
            (Plant::NothingRestored, "withheld"),
            (Plant::NothingSaved, "a sound store lacks a good token"),
            (Plant::NoSpread, "not spread"),
            (Plant::NothingRemembered, "no bad token"),
            (Plant::CloseAlwaysWell, "with a save under way"),
            (Plant::FailuresUntraced, "no line says why"),
            (Plant::StrayRefusalEndsLogin, "without the app's word"),
            (Plant::SlowRenewalUnheard, "was not heard"),
            (Plant::SignOutOfItselfUnheard, "was not heard"),
            (Plant::LateLoginErases, "nobody had signed out"),
            (Plant::UnknownIsNobody, "not the one that was last read"),
            (Plant::ReadingNeverTimesOut, "more than its timeout"),
            (Plant::FastDateHeldAgainst, "withheld"),
            (Plant::RetryAfterIgnored, "before the end of Retry-After"),
            (Plant::OfflineCostsAllowance, "nothing recent calls for"),
            (Plant::VehicleWithoutTasks, "invalidated"),
        ] {
            let mut lives = (0..50).map(|phone| live(1, phone, Some(plant), false, HOURS_PER_PHONE));
            assert!(lives.any(|life| life.is_err_and(|promise| promise.contains(says))), "{plant:?}");
        }
    }

    #[test]
    fn each_fault_of_an_ordinary_day_is_caught_for_what_it_is() {
        for (plant, says) in [
            (Plant::EndedTripRetried, "nobody wants"),
            (Plant::ReleaseIgnored, "released"),
            (Plant::ForbiddenEndsLogin, "without the app's word"),
            (Plant::EndedLoginAlwaysRenewed, "logged in again"),
            (Plant::SameUserIgnored, "logged in again"),
        ] {
            let mut days = (0..20).map(|seed| Days::new(Rng::with_seed(seed), Some(plant)).run(6));
            assert!(days.any(|days| days.is_err_and(|promise| promise.contains(says))), "{plant:?}");
        }
    }

    #[test]
    fn a_seed_replays_exactly() {
        let run = |seed| live(seed, 0, None, false, HOURS_PER_PHONE).unwrap().to_string();
        assert_eq!(run(7), run(7));
        assert_ne!(run(7), run(8));
    }
}
