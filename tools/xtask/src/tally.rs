//! Counting a suite's tests, for the line that it ends with.

use std::{
    io::{BufRead, BufReader},
    process::{Command, Stdio},
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

use anyhow::{Context, Result, ensure};
use xshell::Cmd;

#[derive(Default)]
pub struct Tally {
    passed: AtomicUsize,
    failed: AtomicUsize,
}

impl Tally {
    /// Runs tests, shows their report as it comes, and counts them. A run of no tests is a failure.
    pub fn run(&self, tests: Cmd) -> Result<()> {
        let (mut process, mut any_passed) = (Command::from(tests).stdout(Stdio::piped()).spawn()?, false);
        for line in BufReader::new(process.stdout.take().context("no output")?).split(b'\n') {
            let line = String::from_utf8_lossy(&line?).into_owned();
            println!("{line}");
            let (passed, failed) = counts_in(&line).unwrap_or_default();
            self.add(passed, failed);
            any_passed |= passed > 0;
        }
        let status = process.wait()?;
        ensure!(status.success(), "the tests failed: {status}");
        ensure!(any_passed, "no test ran");
        Ok(())
    }

    /// Counts one check, which has just been made.
    pub fn check<T>(&self, outcome: Result<T>) -> Result<T> {
        self.add(outcome.is_ok().into(), outcome.is_err().into());
        outcome
    }

    /// How many passed, and how many failed.
    pub fn counts(self) -> (usize, usize) {
        (self.passed.into_inner(), self.failed.into_inner())
    }

    fn add(&self, passed: usize, failed: usize) {
        self.passed.fetch_add(passed, Relaxed);
        self.failed.fetch_add(failed, Relaxed);
    }
}

/// How many tests a line from cargo, JUnit, Gradle, XCTest or Node says have passed, and have failed.
fn counts_in(line: &str) -> Option<(usize, usize)> {
    let words: Vec<_> = line.split([' ', '(', ',']).filter(|word| !word.is_empty()).collect();
    let number = |word: &str| word.parse::<usize>().ok();
    match words[..] {
        ["test", "result:", _, passed, "passed;", failed, ..] => number(passed).zip(number(failed)),
        ["OK", passed, "test)" | "tests)"] => Some((number(passed)?, 0)),
        ["Tests", "run:", all, "Failures:", bad] => {
            Some((number(all)?.saturating_sub(number(bad)?), number(bad)?))
        }
        [_, ">", .., "PASSED"] | ["Test", "Case", .., "passed", _, "seconds)" | "seconds)."] => Some((1, 0)),
        [_, ">", .., "FAILED"] | ["Test", "Case", .., "failed", _, "seconds)" | "seconds)."] => Some((0, 1)),
        ["ℹ", "pass", passed] => Some((number(passed)?, 0)),
        ["ℹ", "fail" | "cancelled", failed] => Some((0, number(failed)?)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use xshell::{Shell, cmd};

    use super::*;

    #[test]
    fn each_runners_report_is_counted() {
        for (line, expected) in [
            ("test result: FAILED. 7 passed; 2 failed; 1 ignored", Some((7, 2))),
            ("OK (12 tests)", Some((12, 0))),
            ("Tests run: 12,  Failures: 2", Some((10, 2))),
            ("StoreTest > aLostKeyIsAMiss[26] PASSED", Some((1, 0))),
            ("StoreTest > aLostKeyIsAMiss FAILED", Some((0, 1))),
            ("Test Case 'BrokerTests.testClose' passed (0.1 seconds)", Some((1, 0))),
            ("Test Case '-[Tests.BrokerTests testClose]' failed (0.1 seconds).", Some((0, 1))),
            ("ℹ pass 9", Some((9, 0))),
            ("ℹ cancelled 2", Some((0, 2))),
            ("> Task :tests:test FAILED", None),
        ] {
            assert_eq!(counts_in(line), expected, "{line}");
        }
    }

    #[test]
    fn a_run_of_no_tests_is_a_failure_and_so_is_one_that_dies() {
        let (sh, tally) = (Shell::new().unwrap(), Tally::default());
        assert!(tally.run(cmd!(sh, "echo 'OK (0 tests)'")).is_err());
        assert!(tally.run(cmd!(sh, "sh -c 'echo OK, 3 tests\\); exit 1'")).is_err());
        assert_eq!(tally.counts(), (3, 0));
    }
}
