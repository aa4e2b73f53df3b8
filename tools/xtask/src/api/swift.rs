//! The public declarations in the Swift sources. The formatter's layout makes them safe to read by line.
//!
//! No generated type can be among them: the compiler forbids it after an `internal import`.

use std::fs;

use anyhow::Result;

use super::Surface;
use crate::project::{files_under, root};

pub fn surface() -> Result<Surface> {
    let mut surface = Surface::new();
    let files = files_under(&root().join("ios/Sources"))?;
    for file in files.iter().filter(|file| file.extension() == Some("swift".as_ref())) {
        surface.extend(declarations(&fs::read_to_string(file)?));
    }
    Ok(surface)
}

fn declarations(source: &str) -> Vec<String> {
    // For each enclosing type: its indentation, its name, and whether its members are public unmarked.
    let (mut found, mut enclosing) = (Vec::new(), Vec::<(usize, String, bool)>::new());
    let mut lines =
        source.lines().filter(|line| !line.trim().is_empty() && !line.trim().starts_with(['/', '#']));
    while let Some(line) = lines.next() {
        let indent = line.len() - line.trim_start().len();
        enclosing.retain(|(outer, ..)| *outer < indent);
        let implied = enclosing.last().is_some_and(|(.., open)| *open);
        let mut text = line.trim().to_owned();
        if !(text.starts_with("public ") || text.starts_with("extension ") || implied) {
            continue;
        }
        while text.matches('(').count() > text.matches(')').count() {
            text = format!("{text} {}", lines.next().unwrap_or(")").trim());
        }
        let text = text.split(" {").next().unwrap_or_default().replace("( ", "(").replace(" )", ")");
        let is_constant = text.contains(" let ");
        let text = if is_constant { text.split(" = ").next().unwrap_or_default().to_owned() } else { text };
        // An extension is part of the surface only if it adds a conformance.
        if !text.starts_with("extension ") || text.contains(':') {
            found.push(enclosing.iter().map(|(_, name, _)| format!("{name}: ")).collect::<String>() + &text);
        }
        let mut words = text
            .split([' ', ':'])
            .skip_while(|w| !["class", "struct", "enum", "protocol", "extension"].contains(w));
        if let (Some(keyword), Some(name)) = (words.next(), words.next()) {
            enclosing.push((indent, name.to_owned(), ["enum", "protocol"].contains(&keyword)));
        }
    }
    found
}

#[cfg(test)]
mod tests {
    #[test]
    fn public_members_requirements_and_cases_are_found() {
        let source = "public protocol P {\n    func a()\n}\nextension B {\n    func hidden() {}\n    public func b(\n        x: Int\n    ) {\n        body()\n    }\n}\nextension B: P {}";
        assert_eq!(
            super::declarations(source),
            ["public protocol P", "P: func a()", "B: public func b(x: Int)", "extension B: P"]
        );
    }
}
