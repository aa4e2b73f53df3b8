//! `cargo xtask fuzz`: libFuzzer on the parsers, with a stable toolchain.

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

use crate::{native, project::target, setup};

/// Each target, and the fixture that it starts from.
const TARGETS: [(&str, &str); 7] = [
    ("reply", "reply.txt"),
    ("token", "claims.txt"),
    ("record", "record-1.txt"),
    ("template", "template.txt"),
    ("body", "body.txt"),
    ("form", "form.txt"),
    ("number", "number.txt"),
];
const COVERAGE: [&str; 4] = ["level=4", "inline-8bit-counters", "pc-table", "trace-compares"];
const TERSE: [&str; 3] = ["-verbosity=0", "-print_funcs=0", "-print_final_stats=1"];

pub fn run(sh: &Shell, seconds: u32) -> Result<()> {
    setup::need(sh, &["c++"], &["g++"], "a C++ compiler")?;
    // Naming the target keeps the instrumentation out of build scripts.
    let (host, build) = (native::host_triple(sh)?, target("fuzz"));
    let flags: String =
        COVERAGE.iter().map(|flag| format!(" -Cllvm-args=-sanitizer-coverage-{flag}")).collect();
    cmd!(sh, "cargo build --locked --release -p fleet-token-fuzz --features engine --target {host} --target-dir {build}")
        .env("RUSTFLAGS", format!("-Cdebug-assertions -Coverflow-checks -Cpasses=sancov-module{flags}"))
        .run()?;

    let fuzzer = build.join(host).join("release/fleet-token-fuzz");
    for (name, fixture) in TARGETS {
        let corpus = sh.create_dir(build.join("corpus").join(name))?;
        let seed = sh.read_file(format!("tests/fixtures/{fixture}"))?;
        sh.write_file(corpus.join("last-line"), seed.lines().last().unwrap_or_default())?;
        sh.write_file(corpus.join("whole"), seed)?;
        let limits =
            [format!("-max_total_time={seconds}"), format!("-artifact_prefix={}/{name}-", build.display())];
        cmd!(sh, "{fuzzer} {corpus} {limits...} -max_len=20000 -timeout=2 {TERSE...}")
            .env("FUZZ_TARGET", name)
            .run()
            .with_context(|| format!("the {name} fuzzer found something: make its input a test"))?;
    }
    Ok(())
}
