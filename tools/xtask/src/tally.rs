//! Counting a suite's tests, for the line that it ends with.

use std::{
    fmt,
    io::{BufRead, BufReader},
    ops::AddAssign,
    process::{Command, Stdio},
};

use anyhow::{Context, Result, ensure};
use xshell::Cmd;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub passed: usize,
    pub failed: usize,
}

impl Tally {
    /// Runs tests, shows their report as it comes, and counts them. A run of no tests is a failure.
    pub fn run(&mut self, tests: Cmd) -> Result<()> {
        let mut process = Command::from(tests).stdout(Stdio::piped()).spawn()?;
        let mut run = Self::default();
        for line in BufReader::new(process.stdout.take().context("no output")?).split(b'\n') {
            let line = String::from_utf8_lossy(&line?).into_owned();
            println!("{line}");
            run += Self::in_line(&line).unwrap_or_default();
        }
        *self += run;
        let status = process.wait()?;
        ensure!(status.success(), "the tests failed: {status}");
        ensure!(run.passed > 0, "no test ran");
        Ok(())
    }

    /// Counts one check, which has just been made.
    pub fn check<T>(&mut self, outcome: Result<T>) -> Result<T> {
        *self += Self::one(outcome.is_ok());
        outcome
    }

    fn one(passed: bool) -> Self {
        Self { passed: passed.into(), failed: (!passed).into() }
    }

    /// Reads a line from cargo, JUnit, Gradle or XCTest.
    fn in_line(line: &str) -> Option<Self> {
        let words: Vec<_> = line.split([' ', '(', ',']).filter(|word| !word.is_empty()).collect();
        let number = |word: &str| word.parse::<usize>().ok();
        match words[..] {
            ["test", "result:", _, passed, "passed;", failed, ..] => {
                Some(Self { passed: number(passed)?, failed: number(failed)? })
            }
            ["OK", passed, "test)" | "tests)"] => Some(Self { passed: number(passed)?, failed: 0 }),
            ["Tests", "run:", all, "Failures:", failed] => {
                Some(Self { passed: number(all)?.saturating_sub(number(failed)?), failed: number(failed)? })
            }
            [_, ">", .., verdict @ ("PASSED" | "FAILED")] => Some(Self::one(verdict == "PASSED")),
            ["Test", "Case", .., verdict @ ("passed" | "failed"), _, "seconds)" | "seconds)."] => {
                Some(Self::one(verdict == "passed"))
            }
            _ => None,
        }
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.passed += other.passed;
        self.failed += other.failed;
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} passed, {} failed", self.passed, self.failed)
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
            ("> Task :tests:test FAILED", None),
        ] {
            assert_eq!(Tally::in_line(line).map(|tally| (tally.passed, tally.failed)), expected, "{line}");
        }
    }

    #[test]
    fn a_run_of_no_tests_is_a_failure_and_so_is_one_that_dies() {
        let (sh, mut tally) = (Shell::new().unwrap(), Tally::default());
        assert!(tally.run(cmd!(sh, "echo 'OK (0 tests)'")).is_err());
        assert!(tally.run(cmd!(sh, "sh -c 'echo OK, 3 tests\\); exit 1'")).is_err());
        assert_eq!(tally.to_string(), "3 passed, 0 failed");
    }
}
