//! One ABI's native library, in the two forms that are published.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use super::elf::{self, Abi};
use crate::native;

pub const FILE_NAME: &str = "libfleet_token_broker.so";

/// Puts among Gradle's `inputs` the stripped library that an app ships, and the same with its functions' names, files
/// and lines, for reading a crash. The build id ties the two together. `strip` is LLVM's, which knows every processor.
pub fn lay_out(sh: &Shell, abi: Abi, linked: &Path, strip: &Path, inputs: &Path) -> Result<()> {
    let (name, with_symbols) = (abi.name, sh.read_binary_file(linked)?);
    ensure!(elf::has_section(&with_symbols, ".debug_line")?, "the {name} library has no line tables");
    native::refuse_jitter_entropy(&with_symbols)?;
    sh.write_file(inputs.join("symbols").join(name).join(FILE_NAME), with_symbols)?;

    let shipped = sh.create_dir(inputs.join("jni").join(name))?.join(FILE_NAME);
    cmd!(sh, "{strip} --strip-all -o {shipped} {linked}").quiet().run()?;
    let stripped = sh.read_binary_file(shipped)?;
    ensure!(!elf::has_section(&stripped, ".symtab")?, "the {name} library is not stripped");
    elf::inspect(&stripped, abi).with_context(|| format!("the {name} library would not load"))
}
