//! Whether a shared library would load on an Android device.

use anyhow::{Result, ensure};
use object::{
    Endianness, FileKind, Object,
    elf::{self, FileHeader32, FileHeader64},
    read::elf::{FileHeader, ProgramHeader},
};

pub const PAGE_BYTES: u64 = 16 * 1024;
/// What the Kotlin side looks up first.
pub const SYMBOLS: [&str; 2] =
    ["fleet_token_broker_claim_bindings", "ffi_fleet_token_broker_uniffi_contract_version"];

#[derive(Clone, Copy)]
pub struct Abi {
    pub name: &'static str,
    pub triple: &'static str,
    pub machine: u16,
}

/// Those of JNA's AAR that the NDK still builds for. With one missing, an app would install there and every call fail.
pub const ABIS: [Abi; 4] = [
    Abi { name: "arm64-v8a", triple: crate::cross::ANDROID, machine: elf::EM_AARCH64 },
    Abi { name: "armeabi-v7a", triple: "armv7-linux-androideabi", machine: elf::EM_ARM },
    Abi { name: "x86_64", triple: "x86_64-linux-android", machine: elf::EM_X86_64 },
    Abi { name: "x86", triple: "i686-linux-android", machine: elf::EM_386 },
];

/// Checks the processor, the page alignment, the build id and our symbols, and says whether the NDK linked it.
pub fn inspect(library: &[u8], abi: Abi) -> Result<bool> {
    for symbol in SYMBOLS {
        ensure!(library.windows(symbol.len()).any(|bytes| bytes == symbol.as_bytes()), "it lacks {symbol}");
    }
    match FileKind::parse(library)? {
        FileKind::Elf32 => inspect_headers::<FileHeader32<Endianness>>(library, abi),
        _ => inspect_headers::<FileHeader64<Endianness>>(library, abi),
    }
}

fn inspect_headers<Elf: FileHeader<Endian = Endianness>>(library: &[u8], abi: Abi) -> Result<bool> {
    let header = Elf::parse(library)?;
    let endian = header.endian()?;
    ensure!(header.e_type(endian) == elf::ET_DYN, "it is not a shared library");
    ensure!(header.e_machine(endian) == abi.machine, "it is for another processor");
    let (mut from_ndk, mut has_build_id) = (false, false);
    for segment in header.program_headers(endian, library)? {
        let aligned = segment.p_type(endian) != elf::PT_LOAD || segment.p_align(endian).into() >= PAGE_BYTES;
        ensure!(aligned, "it is not aligned to 16 KB pages");
        // The NDK's start-up object leaves this note in everything that is linked against the real Bionic.
        if let Some(mut notes) = segment.notes(endian, library)? {
            while let Some(note) = notes.next()? {
                from_ndk |= note.name() == b"Android";
                has_build_id |=
                    note.name() == elf::ELF_NOTE_GNU && note.n_type(endian) == elf::NT_GNU_BUILD_ID;
            }
        }
    }
    ensure!(has_build_id, "it has no build id, by which a crash is matched with its symbols");
    Ok(from_ndk)
}

pub fn has_symbol_table(library: &[u8]) -> Result<bool> {
    Ok(object::File::parse(library)?.symbols().next().is_some())
}

pub fn has_line_tables(library: &[u8]) -> Result<bool> {
    Ok(object::File::parse(library)?.section_by_name(".debug_line").is_some())
}

/// A 64-bit file with just the headers that are checked.
#[cfg(test)]
pub fn sample(machine: u16, alignment: u64, note: &[u8; 8], gnu_note: u32) -> Vec<u8> {
    let mut file = b"\x7fELF\x02\x01\x01".to_vec();
    file.resize(16, 0);
    file.extend([elf::ET_DYN, machine, 1, 0].into_iter().flat_map(u16::to_le_bytes));
    file.extend([0_u64, 64, 0].into_iter().flat_map(u64::to_le_bytes));
    file.extend([0_u16, 0, 64, 56, 2, 64, 0, 0].into_iter().flat_map(u16::to_le_bytes));
    for segment in
        [[elf::PT_LOAD.into(), 0, 0, 0, 0, 0, alignment], [elf::PT_NOTE.into(), 176, 0, 0, 36, 36, 4]]
    {
        file.extend(segment.into_iter().flat_map(u64::to_le_bytes));
    }
    file.extend([8_u32, 0, 1].into_iter().flat_map(u32::to_le_bytes).chain(*note));
    file.extend([4, 0, gnu_note].into_iter().flat_map(u32::to_le_bytes).chain(*b"GNU\0"));
    file.extend(SYMBOLS.concat().bytes());
    file
}
