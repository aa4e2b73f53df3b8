//! The licences and notices that go into every package that holds native code.

mod about;
mod binary;
pub mod checks;
mod standard_library;
mod text;

use std::{collections::BTreeSet, path::Path};

use anyhow::Result;
pub use binary::Binary;
use xshell::{Shell, cmd};

use crate::project::root;

const CRATES_FILE: &str = "THIRD-PARTY-NOTICES.txt";
pub const FILES: [&str; 3] = ["LICENSE", CRATES_FILE, standard_library::FILE];

/// Writes our licence and everyone else's. It fails if a crate has a licence that `about.toml` does not accept.
pub fn write(sh: &Shell, binary: &Binary, folder: &Path) -> Result<()> {
    let crates = text::render(&linked_crates(sh, binary)?, &about::survey(sh, binary)?)?;
    let rust = standard_library::notices(sh)?;
    sh.write_file(folder.join(CRATES_FILE), crates + &rust.licences)?;
    sh.write_file(folder.join(standard_library::FILE), rust.copyrights)?;
    Ok(sh.copy_file(root().join("LICENSE"), folder)?)
}

/// Each as `NAME VERSION`. Cargo's own answer, since cargo-about also lists crates that these features leave out.
fn linked_crates(sh: &Shell, binary: &Binary) -> Result<BTreeSet<String>> {
    let tree = cmd!(sh, "cargo tree --locked --edges normal,no-proc-macro --prefix none");
    let name_and_version = |line: &str| {
        let (name, rest) = line.split_once(" v")?;
        Some(format!("{name} {}", rest.split(' ').next()?))
    };
    Ok(tree.args(binary.flags()).read()?.lines().filter_map(name_and_version).collect())
}
