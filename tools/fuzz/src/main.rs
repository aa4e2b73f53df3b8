//! One fuzzer for every target, chosen by `FUZZ_TARGET`.
#![cfg_attr(feature = "engine", no_main)]

#[path = "../../../tests/pure/oracles.rs"]
mod oracles;

use std::sync::LazyLock;

static TARGET: LazyLock<fn(&[u8])> = LazyLock::new(|| match std::env::var("FUZZ_TARGET").as_deref() {
    Ok("reply") => oracles::reply,
    Ok("token") => oracles::token,
    Ok("record") => oracles::record,
    Ok("template") => oracles::template,
    Ok("body" | "form" | "number") => oracles::body,
    _ => panic!("set FUZZ_TARGET to reply, token, record, template, body, form or number"),
});

#[cfg(feature = "engine")]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| TARGET(bytes));

/// Replays the files that are named, such as an input that the fuzzer has saved.
#[cfg(not(feature = "engine"))]
fn main() -> std::io::Result<()> {
    std::env::args_os().skip(1).try_for_each(|file| std::fs::read(file).map(|bytes| TARGET(&bytes)))
}
