//! Writing the crates' notices as plain text.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::PathBuf,
};

use anyhow::{Context, Result, ensure};

use super::about::{Licence, Package, Survey, Surveyed};
use crate::project::files_under;

const HEADING: &str = "\
The native code in this package is built from the Rust crates below, and from Rust's standard library.
Each crate is used unchanged, and its source is at the address beside it.
";

/// Lists the `linked` crates, and then each text once, under the crates that it belongs to.
pub fn render(linked: &BTreeSet<String>, survey: &Survey) -> Result<String> {
    let mut page = format!("{HEADING}\n");
    let mut owners = BTreeMap::<String, (String, BTreeSet<&str>)>::new();
    for label in linked {
        let found = survey.crates.iter().find(|surveyed| surveyed.package.label() == *label);
        let Surveyed { package, license } = found.with_context(|| format!("cargo-about left out {label}"))?;
        page +=
            format!("{label} ({license}) {}", package.repository.as_deref().unwrap_or_default()).trim_end();
        page.push('\n');
        for text in texts_of(package, survey)? {
            // Many crates have one licence, and only lay it out differently.
            let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
            let (_, crates) =
                owners.entry(words).or_insert_with(|| (text.trim_end().into(), BTreeSet::new()));
            crates.insert(label);
        }
    }
    for (text, crates) in owners.into_values() {
        page += &section(&Vec::from_iter(crates).join("\n"), &text);
    }
    Ok(page)
}

pub fn section(title: &str, text: &str) -> String {
    let rule = "=".repeat(80);
    format!("\n{rule}\n{title}\n{rule}\n\n{text}\n")
}

fn texts_of(package: &Package, survey: &Survey) -> Result<Vec<String>> {
    let label = package.label();
    let applies = |licence: &&Licence| licence.used_by.iter().any(|user| user.package.label() == label);
    let licences: Vec<_> = survey.licenses.iter().filter(applies).collect();
    ensure!(!licences.is_empty(), "cargo-about found no licence for {label}");
    let all_recognised = licences.iter().all(|licence| licence.source_path.is_some());
    let mut texts: Vec<_> = licences.iter().map(|licence| licence.text.clone()).collect();
    for file in files_to_copy(package, all_recognised)? {
        texts.push(String::from_utf8_lossy(&fs::read(file)?).into_owned());
    }
    Ok(texts)
}

/// What cargo-about passes over: notices that are not licences, a licence file that it did not recognise, and the
/// licences of bundled C code. aws-lc's one file, for instance, names a dozen copyright holders.
fn files_to_copy(package: &Package, all_recognised: bool) -> Result<Vec<PathBuf>> {
    let folder = package.manifest_path.parent().context("a manifest is in no folder")?;
    let bundles_c = package.links.is_some();
    let mut files = if bundles_c {
        files_under(folder)?
    } else {
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?
    };
    files.retain(|file| {
        let name = file.file_name().unwrap_or_default().to_string_lossy().to_uppercase();
        let is_notice = name.starts_with("NOTICE") || name.starts_with("COPYRIGHT");
        let is_licence = name.starts_with("LICEN") || name.starts_with("COPYING");
        file.is_file() && (is_notice || (is_licence && (bundles_c || !all_recognised)))
    });
    Ok(files)
}
