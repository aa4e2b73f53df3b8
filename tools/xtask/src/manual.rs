//! `cargo xtask manual`: holds what the manual shows to code that is compiled, so that it keeps working.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use xshell::Shell;

use crate::project::tracked_files;

/// The code that uses the product as a reader would. Every source file under these is compiled or type-checked.
const USERS_CODE: [&str; 11] = [
    "examples/",
    "tests/",
    "android/recipes/src/",
    "android/sample/src/",
    "android/tests/src/",
    "ios/FakesOnly/",
    "ios/Manual/",
    "ios/Sample/",
    "ios/Tests/",
    "tools/cli/tests/",
    "tools/provider/tests/",
];

/// Each language's labels for a block, and the endings of its files.
const LANGUAGES: [(&[&str], &[&str]); 5] = [
    (&["rust"], &[".rs"]),
    (&["kotlin"], &[".kt"]),
    (&["swift"], &[".swift"]),
    (&["java"], &[".java"]),
    (&["ts", "typescript", "js", "javascript"], &[".ts", ".mts", ".js", ".mjs"]),
];

/// These pages name what is internal, or what has gone.
const NOT_GUIDES: [&str; 4] = ["architecture.md", "contributing.md", "figures.md", "upgrading.md"];

/// The names in the guides that belong to a platform, a protocol or somebody else's library.
const NOT_OURS: &str = include_str!("../other-peoples-names.txt");

pub fn check(sh: &Shell) -> Result<()> {
    let (mut pages, mut code) = (Vec::new(), Vec::new());
    for file in tracked_files(sh)? {
        let is_source = LANGUAGES.iter().any(|(_, endings)| ends_with_any(&file, endings));
        if file.ends_with(".md") {
            pages.push((sh.read_file(&file)?, file));
        } else if is_source && USERS_CODE.iter().any(|folder| file.starts_with(folder)) {
            code.push((sh.read_file(&file)?, file));
        }
    }
    let mut faults = String::new();
    for (text, page) in &pages {
        for snippet in stray_snippets(text, &code) {
            faults += &format!("\n{page} has this snippet:\n{snippet}");
        }
    }
    let used = words_outside_comments(&code);
    for (text, page) in pages.iter().filter(|(_, page)| !ends_with_any(page, &NOT_GUIDES)) {
        for name in names(text).difference(&used) {
            faults += &format!("\n{page} names `{name}`");
        }
    }
    ensure!(
        faults.is_empty(),
        "nothing compiles these:{faults}\nUse each under {}.\n\
         A name that is not ours goes in tools/xtask/other-peoples-names.txt.",
        USERS_CODE.join(", ")
    );
    Ok(())
}

/// A source file's text, and its path.
type Source = (String, String);

/// The blocks that stand in no file of their language, whatever their layout.
fn stray_snippets<'a>(page: &'a str, code: &[Source]) -> Vec<&'a str> {
    let squeeze = |code: &str| code.split_whitespace().collect::<String>();
    let stray = |block: &'a str| {
        let (label, snippet) = block.split_once('\n')?;
        let (_, endings) = LANGUAGES.iter().find(|(labels, _)| labels.contains(&label))?;
        let mut files = code.iter().filter(|(_, path)| ends_with_any(path, endings));
        (!files.any(|(text, _)| squeeze(text).contains(&squeeze(snippet)))).then_some(snippet)
    };
    page.split("```").skip(1).step_by(2).filter_map(stray).collect()
}

/// The names in spans such as `Type.member`, `Type::member` and `call(…)`. Those in capitals are variables and the like.
fn names(page: &str) -> BTreeSet<&str> {
    let spans = page.split("```").step_by(2).flat_map(|prose| prose.split('`').skip(1).step_by(2));
    let paths = spans.filter_map(|span| span.split('(').next()?.split(" {").next());
    let is_path = |path: &&str| path.chars().all(|it| it.is_ascii_alphanumeric() || "_.:".contains(it));
    let is_ours = |name: &&str| name.contains(char::is_lowercase) && !NOT_OURS.lines().any(|it| it == *name);
    paths.filter(is_path).flat_map(words).filter(is_ours).collect()
}

fn words_outside_comments(code: &[Source]) -> BTreeSet<&str> {
    let is_code = |line: &&str| !["//", "/*", "* "].iter().any(|mark| line.trim_start().starts_with(mark));
    code.iter().flat_map(|(text, _)| text.lines()).filter(is_code).flat_map(words).collect()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|it: char| !it.is_alphanumeric() && it != '_')
}

fn ends_with_any(path: &str, endings: &[&str]) -> bool {
    endings.iter().any(|ending| path.ends_with(ending))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_snippet_must_stand_in_a_file_of_its_own_language() {
        let code = [("fun main() {\n    a(1)\n}".into(), "App.kt".into()), ("b()".into(), "web.ts".into())];
        let page = "```kotlin\na( 1 )\n```\n```sh\nc\n```kotlin\nprose\n```kotlin\nb()\n```\n```js\nb()\n```";
        assert_eq!(stray_snippets(page, &code), ["b()\n"]);
    }

    #[test]
    fn a_name_counts_as_used_only_in_code() {
        let page = "| `Broker.signIn(user)` | `account { id }`, `A_VARIABLE`, `--flag` | `Scope::gone` |\n```sh\n`x`\n```";
        let code = [("// gone\nBroker(Scope).signIn { account }".into(), "App.kt".into())];
        assert_eq!(Vec::from_iter(names(page).difference(&words_outside_comments(&code))), [&"gone"]);
    }
}
