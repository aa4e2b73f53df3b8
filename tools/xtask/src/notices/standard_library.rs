//! The notices of Rust's standard library, which is linked into everything and is in no lock file of ours.

use std::path::Path;

use anyhow::Result;
use xshell::{Shell, cmd};

use super::text::section;
use crate::setup::Missing;

pub const FILE: &str = "RUST-STANDARD-LIBRARY.html";

/// Rust's page quotes its dependencies' licences, but only names those of its own files.
const OWN_LICENCES: [&str; 5] = ["Apache-2.0", "MIT", "BSD-2-Clause", "Unicode-3.0", "LLVM-exception"];

/// How the names begin of the crates on Rust's page that only other systems link: Windows, WebAssembly, UEFI and so on.
const FOR_OTHER_SYSTEMS: [&str; 10] =
    ["windows", "wasi", "wit-", "dlmalloc", "fortanix", "hermit", "moto-", "r-efi", "vex-", "unwinding"];

pub struct Notices {
    /// The page that the Rust project publishes with each toolchain, less the crates for other systems.
    pub copyrights: String,
    pub licences: String,
}

pub fn notices(sh: &Shell) -> Result<Notices> {
    let folder = Path::new(&cmd!(sh, "rustc --print sysroot").read()?).join("share/doc/rust");
    let Ok(copyrights) = sh.read_file(folder.join("COPYRIGHT-library.html")) else {
        return Err(Missing("Rust from rustup, which brings the standard library's notices".into()).into());
    };
    let mut licences = String::new();
    for name in OWN_LICENCES {
        let title = format!("Rust's standard library: {name} (see {FILE})");
        licences += &section(&title, &sh.read_file(folder.join(format!("licenses/{name}.txt")))?);
    }
    Ok(Notices { copyrights: without_other_systems(&copyrights), licences })
}

/// Each crate's part of the page begins with a heading such as `<h3>📦 libc-0.2.178</h3>`.
fn without_other_systems(page: &str) -> String {
    const HEADING: &str = "<h3>📦 ";
    let (crates, end) = page.split_at(page.rfind("</body>").unwrap_or(page.len()));
    let is_linked = |part: &&str| !FOR_OTHER_SYSTEMS.iter().any(|name| part.starts_with(name));
    crates.split(HEADING).filter(is_linked).collect::<Vec<_>>().join(HEADING) + end
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_crates_for_other_systems_are_left_out() {
        let page = "Rust<h3>📦 hermit-abi-1</h3>a<h3>📦 libc-1</h3>b<h3>📦 windows-sys-1</h3>c</body>";
        assert_eq!(super::without_other_systems(page), "Rust<h3>📦 libc-1</h3>b</body>");
    }
}
