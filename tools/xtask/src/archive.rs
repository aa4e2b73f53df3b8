//! The files of a package, in memory.

use std::{fs, path::Path};

use anyhow::Result;

use crate::project::files_under;

/// A name inside an archive, and its bytes.
pub type Entry = (String, Vec<u8>);

/// Every file under these folders, named from its folder.
pub fn entries_under(folders: &[impl AsRef<Path>]) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    for folder in folders {
        for file in files_under(folder.as_ref())? {
            entries.push((file.strip_prefix(folder)?.to_string_lossy().replace('\\', "/"), fs::read(&file)?));
        }
    }
    Ok(entries)
}
