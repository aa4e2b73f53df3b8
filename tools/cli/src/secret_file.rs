//! The file that keeps the secret of `serve`'s URL, so that an app's URL is the same from one day to the next.

use std::{
    fs::{self, Metadata},
    io::{self, ErrorKind, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, anyhow, ensure};
use etcetera::BaseStrategy;
use fleet_token_provider::UrlSecret;
use tempfile::NamedTempFile;

use crate::files;

/// Where the file is, in the user's own configuration folder.
pub fn path() -> Result<PathBuf> {
    let folders = etcetera::choose_base_strategy().context("could not find your configuration folder")?;
    Ok(folders.config_dir().join("fleet-token").join("serve-secret"))
}

/// The secret in the file, which is made if it is missing. A file that cannot be used is left as it is.
pub fn read_or_make(path: &Path) -> Result<UrlSecret> {
    let name = path.display();
    if path.symlink_metadata().is_err() {
        make(path).with_context(|| format!("could not make {name}, for the URL's secret"))?;
    }
    read(path).map_err(|cause| {
        anyhow!("cannot use {name}, which keeps the URL's secret: {cause}. Delete it to get a new URL")
    })
}

/// The file appears whole or not at all, and only its owner can read it. Of two starts at once, the first one's is kept.
fn make(path: &Path) -> io::Result<()> {
    let folder = path.parent().ok_or(ErrorKind::NotFound)?;
    fs::create_dir_all(folder)?;
    let mut draft = NamedTempFile::new_in(folder)?;
    writeln!(draft, "{}", UrlSecret::generate()?.expose())?;
    draft.as_file().sync_all()?;
    match draft.persist_noclobber(path) {
        Err(failed) if failed.error.kind() != ErrorKind::AlreadyExists => Err(failed.error),
        _ => Ok(()),
    }
}

fn read(path: &Path) -> Result<UrlSecret> {
    let metadata = path.metadata()?;
    ensure!(metadata.is_file(), "it is not a file");
    let secret = UrlSecret::parse(files::read_text(path, "the secret")?.trim());
    let secret = secret.context("it is damaged, and does not hold 32 hexadecimal digits")?;
    ensure!(is_private(&metadata), "other users can open it, and only its owner should (`chmod 600`)");
    Ok(secret)
}

#[cfg(unix)]
fn is_private(metadata: &Metadata) -> bool {
    std::os::unix::fs::MetadataExt::mode(metadata) & 0o077 == 0
}

/// Windows keeps other users out of the whole folder.
#[cfg(not(unix))]
fn is_private(_: &Metadata) -> bool {
    true
}

#[cfg(test)]
mod tests {
    use std::{sync::Barrier, thread};

    #[test]
    fn starts_at_the_same_moment_agree_on_one_secret() -> anyhow::Result<()> {
        let (folder, together) = (tempfile::tempdir()?, Barrier::new(8));
        let path = folder.path().join("new/secret");
        let start = || {
            together.wait();
            super::read_or_make(&path).map(|secret| secret.expose().to_owned()).ok()
        };
        let secrets = thread::scope(|scope| {
            [(); 8].map(|()| scope.spawn(start)).map(|thread| thread.join().ok().flatten())
        });
        let kept = std::fs::read_to_string(&path)?;
        assert_eq!(secrets, [(); 8].map(|()| Some(kept.trim().to_owned())));
        assert_eq!(folder.path().join("new").read_dir()?.count(), 1);
        Ok(())
    }
}
