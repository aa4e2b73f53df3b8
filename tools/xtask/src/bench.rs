//! `cargo xtask bench`: each figure beside its baseline, from the same run.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use xshell::{Shell, cmd};

use crate::{
    android::gradle,
    ios::{self, toolchain::Swift},
    native::{self, Profile},
    project::{copy_folder, root, target},
    variant::Variant,
};

const MANIFEST: &str = "tools/bench/Cargo.toml";

/// The most that a row may be.
enum Target {
    TimesBaseline(f64),
    Exactly(f64),
}

const TARGETS: [(&str, Target); 8] = [
    ("rust_hit", Target::TimesBaseline(0.5)),
    ("kotlin_hit", Target::TimesBaseline(0.1)),
    ("kotlin_main_thread", Target::TimesBaseline(0.2)),
    // Most of a launch is JNA starting, off the main thread. It measures about 1.5, so that bound failed at random.
    ("kotlin_launch", Target::TimesBaseline(1.6)),
    ("swift_hit", Target::TimesBaseline(1.5)),
    ("waiting_callers", Target::TimesBaseline(15.0)),
    ("shift_waits", Target::Exactly(1.0)),
    ("shift_failures", Target::Exactly(0.0)),
];

pub fn run(sh: &Shell, json: bool) -> Result<()> {
    let build = target("");
    cmd!(sh, "cargo build --locked --manifest-path {MANIFEST} --target-dir {build} -p bare --profile mobile")
        .run()?;
    let bare = target("mobile").join(native::file_name("bare"));
    let flags = ["--locked", "--release", "--features=peers", "--manifest-path", MANIFEST];
    let rust = cmd!(sh, "cargo run {flags...} --target-dir {build} -- docs/shift.svg");
    // glibc would hand memory back after each large round, and `waiting_callers` would then time the page faults.
    let rust = rust.envs([("MALLOC_TRIM_THRESHOLD_", "100000000"), ("MALLOC_MMAP_THRESHOLD_", "30000000")]);
    // Each program prints its rows as JSON, and what else it measured as text.
    let output = [rust.read()?, kotlin(sh, &bare)?, swift(sh, &bare)?].join("\n");
    let rows: Vec<Value> = output.lines().filter_map(|line| serde_json::from_str(line).ok()).collect();

    let mut missed = Vec::new();
    for (name, target) in TARGETS {
        let row = rows.iter().find(|row| row["name"] == name).context(format!("{name} was not measured"))?;
        let [ours, baseline] = ["ours", "baseline"].map(|side| row[side].as_f64().unwrap_or(f64::NAN));
        let (met, goal) = match target {
            Target::TimesBaseline(most) => {
                (ours <= most * baseline, format!("{:.2}x, at most {most}x", ours / baseline))
            }
            Target::Exactly(count) => (ours == count, format!("target {count}")),
        };
        missed.extend((!met).then_some(name));
        if json {
            println!("{}", json!({"name": name, "ours": row["ours"], "baseline": row["baseline"]}));
        } else {
            println!("{name:18} {ours:>8}  baseline {baseline:>8}  ({goal})");
        }
    }
    for line in output.lines().filter(|line| !line.starts_with('{')) {
        if json { eprintln!("{line}") } else { println!("{line}") }
    }
    ensure!(missed.is_empty(), "these missed their targets: {}", missed.join(", "));
    Ok(())
}

fn kotlin(sh: &Shell, bare: &Path) -> Result<String> {
    gradle::prepare(sh, Variant::Lean)?;
    native::host_library(sh, Variant::Standard, Profile::Mobile)?;
    native::generate(sh, bare, "kotlin", &gradle::input("bench-bindings"))?;
    let path = gradle::class_path(sh, "bench")?;
    let libraries = format!("-Djna.library.path={}", target("mobile").display());
    Ok(cmd!(sh, "java -cp {path} {libraries} BenchKt").quiet().read()?)
}

fn swift(sh: &Shell, bare: &Path) -> Result<String> {
    let (swift, package) = (Swift::find(sh)?, target("bench-swift"));
    copy_folder(sh, "tools/bench/swift", &package)?;
    let generated = package.join("Sources/BareFFI");
    native::generate(sh, bare, "swift", &generated)?;
    sh.write_file(package.join("Sources/Bare/bare.swift"), sh.read_file(generated.join("bare.swift"))?)?;
    let run = swift.run(sh).args(["run", "-c", "release", "--package-path"]).arg(&package);
    Ok(run.args(swift.warning_flags()).args(ios::link_flags(bare)?).env("BROKER_PATH", root()).read()?)
}
