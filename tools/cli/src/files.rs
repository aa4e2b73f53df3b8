//! Reading the small files that users hand us. They may hold secrets, so errors never quote them.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use anyhow::{Result, anyhow, ensure};

const MAX_BYTES: u64 = 1024 * 1024;
/// How the message ends for a file, or a line of one, in any other encoding.
pub const NOT_UNICODE: &str = "is neither UTF-8 nor UTF-16 with a byte-order mark: save it as UTF-8";

/// The file's bytes, or standard input's for `-`. `what` names it in errors.
pub fn read(path: &Path, what: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut fill = |from: &mut dyn Read| from.take(MAX_BYTES + 1).read_to_end(&mut bytes);
    let read =
        if path == "-" { fill(&mut io::stdin()) } else { File::open(path).and_then(|mut f| fill(&mut f)) };
    read.map_err(|cause| {
        // People paste the secret itself where its file's name belongs.
        let name = path.to_string_lossy();
        let is_header = name.rfind(':') > Some(1) || name.to_lowercase().contains("bearer ");
        if name.len() > 200 || name.contains("eyJ") || name.contains(['{', '\n']) || is_header {
            anyhow!("{what} must be given as a file's name, or as - for standard input, not as its contents")
        } else {
            anyhow!("could not read {what} from {name}: {cause}")
        }
    })?;
    ensure!(bytes.len() as u64 <= MAX_BYTES, "the file with {what} is larger than 1 MiB");
    Ok(bytes)
}

/// The same as text. A byte that only a code page could mean becomes U+FFFD, which matters only on a line that is used.
pub fn read_text(path: &Path, what: &str) -> Result<String> {
    let text = decode(&read(path, what)?);
    ensure!(!text.contains('\0'), "the file with {what} {NOT_UNICODE}");
    Ok(text)
}

/// UTF-8, or UTF-16 after a byte-order mark, as PowerShell writes it. Windows' `copy` may end a file with Ctrl-Z.
pub fn decode(bytes: &[u8]) -> String {
    encoding_rs::UTF_8.decode(bytes).0.trim_end_matches('\x1a').to_owned()
}
