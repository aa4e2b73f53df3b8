//! Whether a dynamic library would load from its framework, and whether its dSYM could explain a crash.

use anyhow::{Context, Result, ensure};
use object::{
    Endianness, FileKind, Object, ObjectSection, macho,
    read::macho::{FatArch, LoadCommandVariant, MachOFatFile32, MachOFile64},
};

use super::slice::Slice;
use crate::native;

/// Checks one processor's library: its install name, its system, its alignment, and that it exports all that `header`
/// declares.
pub fn inspect(library: &[u8], slice: Slice, header: &str) -> Result<()> {
    let file = MachOFile64::<Endianness>::parse(library)?;
    let (endian, mut commands) = (file.endian(), file.macho_load_commands()?);
    let (mut install_name, mut system) = (None, None);
    while let Some(command) = commands.next()? {
        match command.variant()? {
            LoadCommandVariant::IdDylib(id) => install_name = Some(command.string(endian, id.dylib.name)?),
            LoadCommandVariant::BuildVersion(build) => {
                system = Some((build.platform.get(endian), build.minos.get(endian)))
            }
            LoadCommandVariant::Symtab(symbols) => {
                // Xcode 27's linker and macOS 27's loader refuse any other offset.
                let offset = symbols.stroff.get(endian);
                ensure!(offset % 8 == 0, "its string pool is misaligned, at {offset}: did Rust strip it?");
            }
            _ => {}
        }
    }
    let install_name = String::from_utf8_lossy(install_name.context("it is not a dynamic library")?);
    ensure!(install_name == slice.install_name(), "its install name is {install_name}");
    // The App Store refuses a framework whose binary and `Info.plist` disagree on the oldest system.
    let (platform, version) = (slice.platform(), slice.minimum_version());
    ensure!(
        system == Some((platform_number(slice), version << 16)),
        "it is not built for {platform} {version}.0"
    );

    let exports = file.exports()?;
    let is_exported =
        |name: &str| exports.iter().any(|export| export.name() == format!("_{name}").as_bytes());
    for function in declared_functions(header) {
        ensure!(is_exported(function), "it lacks {function}");
    }
    ensure!(
        !is_exported("rust_eh_personality"),
        "it exports Rust's runtime, which another Rust library has too"
    );
    Ok(())
}

/// Checks that a dSYM's DWARF file has lines of `source`, for each of its processors.
pub fn expect_line_tables(dwarf: &[u8], source: &str) -> Result<()> {
    let processors = match FileKind::parse(dwarf)? {
        FileKind::MachOFat32 => {
            let fat = MachOFatFile32::parse(dwarf)?;
            fat.arches().iter().map(|arch| arch.data(dwarf)).collect::<Result<_, _>>()?
        }
        _ => vec![dwarf],
    };
    for processor in processors {
        let file = MachOFile64::<Endianness>::parse(processor)?;
        // DWARF 4 keeps the files' names in the first of these, and DWARF 5 in the second.
        let names_source = ["__debug_line", "__debug_line_str"]
            .into_iter()
            .filter_map(|name| file.section_by_name(name)?.data().ok())
            .any(|table| native::holds(table, source));
        ensure!(names_source, "the dSYM has no lines of {source} for {:?}", file.architecture());
    }
    Ok(())
}

/// A copy of `library` with the fault that Rust's stripping causes.
pub fn with_misaligned_string_pool(library: &[u8]) -> Result<Vec<u8>> {
    let file = MachOFile64::<Endianness>::parse(library)?;
    let mut commands = file.macho_load_commands()?;
    while let Some(command) = commands.next()? {
        if let Some(symbols) = command.symtab()? {
            let field = std::ptr::from_ref(&symbols.stroff).addr() - library.as_ptr().addr();
            let mut damaged = library.to_vec();
            damaged[field..field + 4].copy_from_slice(&(symbols.stroff.get(file.endian()) - 4).to_le_bytes());
            return Ok(damaged);
        }
    }
    anyhow::bail!("the library has no symbol table")
}

fn platform_number(slice: Slice) -> u32 {
    match slice {
        Slice::Device => macho::PLATFORM_IOS,
        Slice::Simulator => macho::PLATFORM_IOSSIMULATOR,
        Slice::Mac => macho::PLATFORM_MACOS,
    }
}

fn declared_functions(header: &str) -> impl Iterator<Item = &str> {
    let names = header.lines().filter_map(|line| line.split_once('(')?.0.rsplit([' ', '*']).next());
    names.filter(|name| name.starts_with("uniffi_") || name.starts_with("ffi_"))
}
