//! `cargo xtask command-line`: the archive of `fleet-token` that a release holds.

use std::path::{Path, PathBuf};

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::{
    native,
    notices::{self, Binary},
    project::{root, target},
};

pub fn build(sh: &Shell) -> Result<()> {
    cmd!(sh, "cargo build --locked --release -p fleet-token-cli").run()?;
    let archive = pack(sh, &target("release/fleet-token"), &target(""))?;
    eprintln!("The archive is {}.", archive.display());
    Ok(())
}

/// Writes the archive into `folder`.
pub fn pack(sh: &Shell, program: &Path, folder: &Path) -> Result<PathBuf> {
    let (host, contents) = (native::host_triple(sh)?, sh.create_temp_dir()?);
    let contents = contents.path();
    sh.copy_file(program, contents.join("fleet-token"))?;
    let binary = Binary { manifest: root().join("tools/cli/Cargo.toml"), features: "", triples: &[&host] };
    notices::write(sh, &binary, contents)?;
    let archive = folder.join(format!("fleet-token-{host}.tar.gz"));
    cmd!(sh, "tar -czf {archive} -C {contents} fleet-token").args(notices::FILES).run()?;
    Ok(archive)
}
