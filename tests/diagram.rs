//! The diagram in `docs/architecture.md` has the states and the reasons that the code has, and no others.
#![allow(clippy::unwrap_used)]

use std::{collections::BTreeSet, fs};

fn read(path: &str) -> String {
    fs::read_to_string(format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap().replace("\r\n", "\n")
}

/// The lines between the first `opening` and the `closing` that follows it.
fn block<'a>(text: &'a str, opening: &str, closing: &str) -> impl Iterator<Item = &'a str> + use<'a> {
    text.split_once(opening).unwrap().1.split_once(closing).unwrap().0.lines().map(str::trim)
}

fn variants(source: &str, name: &str) -> BTreeSet<String> {
    let items = syn::parse_file(source).unwrap().items.into_iter();
    let variants = items.flat_map(|item| match item {
        syn::Item::Enum(found) if found.ident == name => found.variants,
        _ => Default::default(),
    });
    variants.map(|variant| variant.ident.to_string()).collect()
}

#[test]
fn the_diagram_and_the_enums_agree() {
    let (page, plan) = (read("docs/architecture.md"), read("src/cache/plan.rs"));
    let diagram = |name: &str| block(&page, &format!("    state {name} {{\n"), "\n    }").collect::<Vec<_>>();
    for (name, source) in [("Freshness", &read("src/values/freshness.rs")), ("Plan", &plan)] {
        let arrows = diagram(name).into_iter().filter(|line| line.contains("-->"));
        let states = arrows.flat_map(|arrow| arrow.split(':').next().unwrap().split("-->")).map(str::trim);
        let states: BTreeSet<_> = states.filter(|state| *state != "[*]").map(String::from).collect();
        assert_eq!(states, variants(source, name));
    }
    for state in ["Idle", "Wait", "Fetch"] {
        let label = format!("{state} : ");
        let reasons = diagram("Plan").into_iter().filter_map(|line| line.strip_prefix(&label));
        let reasons = reasons.flat_map(|line| line.split(", ")).filter(|reason| *reason != state);
        assert_eq!(
            reasons.map(String::from).collect::<BTreeSet<_>>(),
            variants(&plan, &format!("Why{state}"))
        );
    }
}

#[test]
fn each_function_that_the_call_is_followed_through_is_in_its_file() {
    let page = read("docs/architecture.md");
    let rows: Vec<_> = block(&page, "## One call", "\n## ").filter(|line| line.starts_with("| [`")).collect();
    assert!(rows.len() > 5);
    for row in rows {
        let (function, rest) = row["| [`".len()..].split_once("`](../").unwrap();
        let (name, file) = (function.rsplit("::").next().unwrap(), rest.split_once(')').unwrap().0);
        assert!(read(file).contains(&format!("fn {name}(")), "{row}");
    }
}
