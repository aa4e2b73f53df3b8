//! Whether a shared library would load on an Android device.

use anyhow::{Result, ensure};
use object::{Architecture, File, Object, ObjectKind, ObjectSegment};

const PAGE_BYTES: u64 = 16 * 1024;
/// What the Kotlin side looks up first.
pub const SYMBOLS: [&str; 2] =
    ["fleet_token_broker_claim_bindings", "ffi_fleet_token_broker_uniffi_contract_version"];
/// The NDK's start-up object leaves this section in everything that is linked against the real Bionic.
pub const NDK_NOTE: &str = ".note.android.ident";

#[derive(Clone, Copy)]
pub struct Abi {
    pub name: &'static str,
    pub triple: &'static str,
    processor: Architecture,
}

/// Those of JNA's AAR that the NDK still builds for. With one missing, an app would install there and every call fail.
pub const ABIS: [Abi; 4] = [
    Abi { name: "arm64-v8a", triple: crate::cross::ANDROID, processor: Architecture::Aarch64 },
    Abi { name: "armeabi-v7a", triple: "armv7-linux-androideabi", processor: Architecture::Arm },
    Abi { name: "x86_64", triple: "x86_64-linux-android", processor: Architecture::X86_64 },
    Abi { name: "x86", triple: "i686-linux-android", processor: Architecture::I386 },
];

/// Checks what can be asked of a library that was linked without the NDK.
pub fn inspect(library: &[u8], abi: Abi) -> Result<()> {
    let file = File::parse(library)?;
    ensure!(file.kind() == ObjectKind::Dynamic, "it is not a shared library");
    ensure!(file.architecture() == abi.processor, "it is for another processor");
    ensure!(file.segments().all(|segment| segment.align() >= PAGE_BYTES), "it is not aligned to 16 KB pages");
    ensure!(file.build_id()?.is_some(), "it has no build id, by which a crash is matched with its symbols");
    for symbol in SYMBOLS {
        ensure!(file.exports()?.iter().any(|export| export.name() == symbol.as_bytes()), "it lacks {symbol}");
    }
    Ok(())
}

pub fn refuse_unless_it_would_load(library: &[u8], abi: Abi) -> Result<()> {
    ensure!(has_section(library, NDK_NOTE)?, "the NDK did not link it");
    inspect(library, abi)
}

pub fn has_section(library: &[u8], name: &str) -> Result<bool> {
    Ok(File::parse(library)?.section_by_name(name).is_some())
}
