//! Reading the small files that users hand us. They may hold secrets, so errors never quote them.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use anyhow::{Result, anyhow, ensure};

const MAX_BYTES: u64 = 1024 * 1024;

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

/// The same for text that should be ASCII, in whichever encoding an editor or PowerShell saved it.
pub fn read_ascii(path: &Path, what: &str) -> Result<String> {
    read_text_lossy(path, what)
}

/// The same for any text: UTF-8 or UTF-16, with or without a byte-order mark. A code page cannot be told from another, so
/// it is refused rather than guessed.
pub fn read_text(path: &Path, what: &str) -> Result<String> {
    let text = unicode(&read(path, what)?).map(without_marks);
    text.ok_or_else(|| anyhow!("the file with {what} is neither UTF-8 nor UTF-16: save it as UTF-8"))
}

/// [`read_text`] for a file of which only some lines count. What only a code page could mean becomes U+FFFD.
pub fn read_text_lossy(path: &Path, what: &str) -> Result<String> {
    let bytes = read(path, what)?;
    Ok(without_marks(unicode(&bytes).unwrap_or_else(|| String::from_utf8_lossy(&bytes).into_owned())))
}

fn unicode(bytes: &[u8]) -> Option<String> {
    let wide = |unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = bytes.as_chunks();
        String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>())
            .ok()
            .filter(|_| odd.is_empty())
    };
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => wide(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => wide(u16::from_be_bytes),
        _ => String::from_utf8(bytes.to_vec()).ok(),
    };
    text.filter(|text| !text.contains('\0'))
}

/// Windows tools begin a file with a byte-order mark, and old ones end it with Ctrl-Z.
fn without_marks(text: String) -> String {
    text.trim_start_matches('\u{feff}').trim_end_matches('\x1a').to_owned()
}
