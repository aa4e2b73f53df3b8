//! Imports in `src/` run one way: between the layers, and between the files.
#![allow(clippy::unwrap_used)]

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

use syn::{
    Expr, ItemMod, ItemUse, Macro, Token, UseTree, VisRestricted,
    punctuated::Punctuated,
    visit::{self, Visit},
};

/// Each may use only those before it.
const LAYERS: [&str; 10] =
    ["values", "rules", "wire", "cache", "system", "source", "store", "broker", "ffi", "internals"];

/// A module's path, such as `["cache", "plan"]`. That of `lib.rs` is empty.
type Module = Vec<String>;
type Imports = BTreeMap<Module, BTreeSet<Module>>;

/// The code of each module.
fn read_modules(folder: &Path, parent: &[String], found: &mut BTreeMap<Module, String>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let is_parent = name == "mod" || name == "lib";
        let module: Module = parent.iter().cloned().chain((!is_parent).then_some(name)).collect();
        if path.is_dir() {
            read_modules(&path, &module, found);
        } else {
            found.insert(module, fs::read_to_string(path).unwrap());
        }
    }
}

/// Every path in some code but for its unit tests, with `a::{b, c}` spelt out as `a::b` and `a::c`.
fn paths(code: &str) -> Vec<Module> {
    let mut paths = Paths(Vec::new());
    paths.visit_file(&syn::parse_file(code).unwrap());
    paths.0
}

struct Paths(Vec<Module>);

impl Paths {
    fn add_tree(&mut self, prefix: &[String], tree: &UseTree) {
        let with = |name: &syn::Ident| [prefix, &[name.to_string()]].concat();
        match tree {
            UseTree::Path(path) => self.add_tree(&with(&path.ident), &path.tree),
            UseTree::Group(group) => group.items.iter().for_each(|item| self.add_tree(prefix, item)),
            UseTree::Name(name) => self.0.push(with(&name.ident)),
            UseTree::Rename(name) => self.0.push(with(&name.ident)),
            UseTree::Glob(_) => self.0.push(prefix.to_vec()),
        }
    }
}

impl Visit<'_> for Paths {
    fn visit_item_use(&mut self, item: &ItemUse) {
        self.add_tree(&[], &item.tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.0.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &Macro) {
        let arguments = call.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated);
        arguments.iter().flatten().for_each(|argument| self.visit_expr(argument));
    }

    fn visit_item_mod(&mut self, module: &ItemMod) {
        if module.ident != "tests" {
            visit::visit_item_mod(self, module);
        }
    }

    /// A visibility, such as `pub(in crate::cache)`, is no import.
    fn visit_vis_restricted(&mut self, _: &VisRestricted) {}
}

fn imports(modules: &BTreeMap<Module, String>) -> Imports {
    let resolve = |from: &Module, path: Module| {
        let ups = path.iter().take_while(|word| *word == "super").count();
        let (start, rest) = if path[0] == "crate" {
            (&[][..], &path[1..])
        } else {
            (&from[..from.len() - ups], &path[ups..])
        };
        let whole = [start, rest].concat();
        (0..=whole.len()).rev().map(|length| whole[..length].to_vec()).find(|to| modules.contains_key(to))
    };
    let imports_of = |from: &Module, code: &str| {
        paths(code).into_iter().filter_map(|path| resolve(from, path)).filter(|to| to != from).collect()
    };
    modules.iter().map(|(from, code)| (from.clone(), imports_of(from, code))).collect()
}

/// The modules that are in a circle, or that import one.
fn tangled(mut imports: Imports) -> Vec<String> {
    while let Some(free) =
        imports.keys().find(|from| imports[*from].iter().all(|to| !imports.contains_key(to)))
    {
        imports.remove(&free.clone());
    }
    imports.keys().map(|module| module.join("::")).collect()
}

fn imports_of_src() -> Imports {
    let mut modules = BTreeMap::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut modules);
    imports(&modules)
}

#[test]
fn no_file_is_in_an_import_circle() {
    assert_eq!(tangled(imports_of_src()), [""; 0]);
}

#[test]
fn a_layer_uses_only_those_below_it() {
    let height =
        |module: &Module| module.first().map(|top| LAYERS.iter().position(|layer| layer == top).unwrap());
    for (from, imported) in imports_of_src().into_iter().filter(|(from, _)| !from.is_empty()) {
        // Only `ffi` may go through `lib.rs`, as any user of the library does.
        let is_allowed =
            |to: &Module| if to.is_empty() { from[0] == "ffi" } else { height(to) <= height(&from) };
        assert!(imported.iter().all(is_allowed), "{from:?} imports {imported:?}");
    }
}

#[test]
fn a_circle_is_found_however_its_imports_are_written() {
    let circle = |last: &str| {
        let files = [("a", "use b::B;"), ("a b", "use crate::{a::{c::{C, D}}, x};"), ("a c", last)];
        let modules =
            files.map(|(name, code)| (name.split(' ').map(String::from).collect(), code.to_owned()));
        tangled(imports(&modules.into()))
    };
    for harmless in ["use std::fmt;", "pub(in crate::a) struct C;", "mod tests { use crate::a::A; }"] {
        assert_eq!(circle(harmless), [""; 0], "{harmless}");
    }
    for import in [
        "use super::A;",
        "use super::*;",
        "use crate::a::b as other;",
        "fn f() { crate::a::b::g() }",
        "fn f(_: Vec<super::A>) {}",
        "fn f() { assert!(super::g()) }",
    ] {
        assert_eq!(circle(import), ["a", "a::b", "a::c"], "{import}");
    }
}
