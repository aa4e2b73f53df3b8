//! One ABI's native library, in the two forms that are published.

use std::path::Path;

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use super::elf::{self, Abi};
use crate::native;

pub struct Library {
    pub abi: Abi,
    /// What an app ships.
    pub stripped: Vec<u8>,
    /// The same with its functions' names, files and lines, for reading a crash. The build id ties the two together.
    pub with_symbols: Vec<u8>,
}

impl Library {
    /// `strip` is LLVM's, which knows every processor.
    pub fn split(sh: &Shell, abi: Abi, linked: &Path, strip: &Path) -> Result<Self> {
        let stripped = linked.with_extension("stripped.so");
        cmd!(sh, "{strip} --strip-all -o {stripped} {linked}").quiet().run()?;
        let (stripped, with_symbols) = (sh.read_binary_file(stripped)?, sh.read_binary_file(linked)?);
        let name = abi.name;
        ensure!(elf::has_line_tables(&with_symbols)?, "the {name} library was linked without line tables");
        ensure!(!elf::has_symbol_table(&stripped)?, "the {name} library is not stripped");
        native::refuse_jitter_entropy(&with_symbols)?;
        Ok(Self { abi, stripped, with_symbols })
    }
}
