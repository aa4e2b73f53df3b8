//! The project's chores.

mod android;
mod arm;
mod bench;
mod command_line;
mod cross;
mod debian;
mod fuzz;
mod ios;
mod manual;
mod mutants;
mod native;
mod notices;
mod packages;
mod parallel;
mod project;
mod recipes;
mod rust;
mod setup;
mod size;
mod suite;
mod tally;
mod variant;

use std::{env, process::ExitCode};

use anyhow::Result;
use clap::{Args, Parser};
use suite::Suite;
use variant::Variant;
use xshell::{Shell, cmd};

/// The project's chores.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Set up what is needed, and run the Rust, Kotlin and Swift tests
    Test {
        /// One suite instead of those three
        suite: Option<Suite>,
        /// Only the tests whose names hold this, in the rust, kotlin or swift suite
        filter: Option<String>,
    },
    /// Run the linters, and check the manual
    Lint,
    /// Check that the manual's snippets and names stand in files that are compiled
    Manual,
    /// Build what Gradle takes from cargo, then run Gradle in android/
    #[command(disable_help_flag = true)]
    Gradle {
        #[arg(allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Format the code in every language
    Fmt,
    /// Generate the committed Swift bindings again
    Bindings,
    /// Build the Android packages into target/maven; needs the NDK
    Android {
        /// Only the packages for JVM tests on this machine, which need no NDK
        #[arg(long)]
        host_only: bool,
        /// Pack the libraries that `jvm-library` has left, and do not build this machine's again
        #[arg(long)]
        keep_jvm_libraries: bool,
        #[command(flatten)]
        build: Build,
    },
    /// Build this machine's native library for the jar of a release, which holds several
    JvmLibrary {
        #[command(flatten)]
        build: Build,
    },
    /// Build the XCFramework; needs Xcode
    Ios {
        /// Also zip it, and point Package.swift at the zip under this URL
        #[arg(long, value_name = "URL")]
        release: Option<String>,
        #[command(flatten)]
        build: Build,
    },
    /// Build the command line's release archive
    CommandLine,
    /// Simulate hours of faults and check every promise; see `cargo xtask sim --help`
    #[command(disable_help_flag = true)]
    Sim {
        #[arg(allow_hyphen_values = true)]
        flags: Vec<String>,
    },
    /// Simulate the load that a whole fleet puts on its backend; see `cargo xtask fleet --help`
    #[command(disable_help_flag = true)]
    Fleet {
        #[arg(allow_hyphen_values = true)]
        flags: Vec<String>,
    },
    /// Plant faults in the pure modules, and see how many the tests catch; flags go to cargo-mutants
    #[command(disable_help_flag = true)]
    Mutants {
        #[arg(allow_hyphen_values = true)]
        flags: Vec<String>,
    },
    /// Fuzz the parsers
    Fuzz {
        /// How long to run each
        #[arg(long, default_value_t = 180)]
        seconds: u32,
    },
    /// Measure the broker beside its peers, and draw the README's chart
    Bench {
        /// Print one line of JSON for each row that has a target
        #[arg(long)]
        json: bool,
    },
    /// Measure the arm64 Android library, what an app grows by and, with --lean, the iOS library
    Size {
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        build: Build,
    },
}

#[derive(Args)]
struct Build {
    /// The lean build, which has no HTTP client and no TLS
    #[arg(long)]
    lean: bool,
}

impl Build {
    fn variant(&self) -> Variant {
        if self.lean { Variant::Lean } else { Variant::Standard }
    }
}

fn main() -> Result<ExitCode> {
    let task = Task::parse();
    let sh = &shell()?;
    match task {
        Task::Test { suite, filter } => return suite::test(sh, suite, filter.as_deref()),
        Task::Lint => suite::lint(sh),
        Task::Manual => manual::check(sh),
        Task::Gradle { arguments } => android::run_gradle(sh, &arguments),
        Task::Fmt => [rust::format, android::format, ios::format, recipes::format]
            .iter()
            .try_for_each(|format| format(sh)),
        Task::Bindings => ios::write_bindings(sh),
        Task::Android { host_only, keep_jvm_libraries, build } => {
            android::package::build(sh, build.variant(), host_only, keep_jvm_libraries)
        }
        Task::JvmLibrary { build } => android::package::build_jvm_library(sh, build.variant()),
        Task::Ios { release, build } => ios::xcframework::build(sh, build.variant(), release.as_deref()),
        Task::CommandLine => command_line::build(sh),
        Task::Sim { flags } => simulate(sh, "fleet-token-sim", &flags),
        Task::Fleet { flags } => simulate(sh, "fleet", &flags),
        Task::Mutants { flags } => mutants::run(sh, &flags),
        Task::Fuzz { seconds } => fuzz::run(sh, seconds),
        Task::Bench { json } => bench::run(sh, json),
        Task::Size { json, build } => size::report(sh, build.variant(), json),
    }?;
    Ok(ExitCode::SUCCESS)
}

fn simulate(sh: &Shell, program: &str, flags: &[String]) -> Result<()> {
    Ok(cmd!(sh, "cargo run --locked --release -p fleet-token-sim --bin {program} -- {flags...}").run()?)
}

fn shell() -> Result<Shell> {
    let sh = Shell::new()?;
    sh.change_dir(project::root());
    // `cargo run` adds the build folder to these, where JNA would find a library that no test gave it.
    for name in ["LD_LIBRARY_PATH", "DYLD_FALLBACK_LIBRARY_PATH"] {
        if let Some(paths) = env::var_os(name) {
            let others = env::split_paths(&paths).filter(|path| !path.starts_with(project::target("")));
            sh.set_var(name, env::join_paths(others)?);
        }
    }
    Ok(sh)
}
