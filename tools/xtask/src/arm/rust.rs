//! The library and its Rust tests, built for ARM.

use std::path::PathBuf;

use anyhow::Result;
use xshell::Shell;

use super::processor::Processor;
use crate::{cross, native::Profile, tally::Tally, variant::Variant};

/// Unoptimised, the tests take many minutes under QEMU. Optimising every crate takes longer still, so only those in
/// which the tests spend their time are. Ours keeps its overflow checks and debug assertions.
const OURS: &str = "fleet-token-broker-lean";
const BUSY: [&str; 3] = ["base64", "serde_json", "sha2"];
const OPTIMISED: [&str; 4] = ["opt-level=1", "codegen-units=2", "debug=false", "incremental=false"];

/// Runs the lean build's tests, and returns the folder that holds its shared library.
pub fn test(sh: &Shell, processor: Processor, tally: &Tally) -> Result<PathBuf> {
    let Processor { triple, debian, gnu, qemu, .. } = processor;
    let set = |name: &str, setting: &str| format!("--config=profile.dev.package.{name}.{setting}");
    let tests = cross::cargo_for_linux(sh, "test", triple, debian)?
        .args(BUSY.iter().chain([&OURS]).flat_map(|name| OPTIMISED.map(|setting| set(name, setting))))
        .args(BUSY.map(|name| set(name, "debug-assertions=false")))
        .env(cross::setting(triple, "LINKER"), format!("{gnu}-gcc"))
        .env(cross::setting(triple, "RUNNER"), format!("{qemu} -L /usr/{gnu}"));
    tally.run(tests.args(["--features=ffi,internals", "--no-fail-fast", "--", "--quiet"]))?;
    Ok(cross::output(Variant::Lean, triple, Profile::Dev).join("examples"))
}
