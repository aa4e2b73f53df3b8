//! What `lib.rs` exports, read from the source so that the record does not change with the toolchain.

use std::fs;

use anyhow::Result;
use quote::ToTokens;
use syn::{Attribute, ImplItem, Item, TraitItem, UseTree, Visibility};

use super::Surface;
use crate::project::{files_under, root};

pub fn surface() -> Result<Surface> {
    let mut items = Vec::new();
    let source = root().join("src");
    for file in files_under(&source)?.iter().filter(|file| !file.starts_with(source.join("ffi"))) {
        items.extend(syn::parse_file(&fs::read_to_string(file)?)?.items);
    }
    let mut exported = Vec::new();
    for item in syn::parse_file(&fs::read_to_string(source.join("lib.rs"))?)?.items {
        if let Item::Use(import) = item {
            names(&import.tree, &mut exported);
        }
    }
    let facts = items.iter().filter_map(facts).filter(|(name, _)| exported.contains(name));
    let lines = facts.flat_map(|(name, facts)| facts.into_iter().map(move |fact| format!("{name}: {fact}")));
    Ok(lines.collect())
}

fn names(tree: &UseTree, found: &mut Vec<String>) {
    match tree {
        UseTree::Path(path) => names(&path.tree, found),
        UseTree::Group(group) => group.items.iter().for_each(|tree| names(tree, found)),
        other => found.push(text(other)),
    }
}

/// The type that an item is about, and what a user may rely on.
fn facts(item: &Item) -> Option<(String, Vec<String>)> {
    let public = |visibility: &Visibility| matches!(visibility, Visibility::Public(_));
    Some(match item {
        Item::Struct(it) => {
            let fields = it.fields.iter().filter(|field| public(&field.vis));
            let fields = fields.map(|field| format!("field {}: {}", text(&field.ident), text(&field.ty)));
            (text(&it.ident), header("struct", &it.attrs).chain(fields).collect())
        }
        Item::Enum(it) => {
            let variants = it.variants.iter().map(|it| format!("variant {}{}", it.ident, text(&it.fields)));
            (text(&it.ident), header("enum", &it.attrs).chain(variants).collect())
        }
        // One line, since a new required method breaks every implementer.
        Item::Trait(it) => {
            let required = it.items.iter().filter_map(|item| match item {
                TraitItem::Fn(method) if method.default.is_none() => Some(text(&method.sig)),
                _ => None,
            });
            let required = required.collect::<Vec<_>>().join("; ");
            (text(&it.ident), vec![format!("trait: {} {{ {required} }}", text(&it.supertraits))])
        }
        Item::Type(it) => (text(&it.ident), vec![format!("type = {}", text(&it.ty))]),
        Item::Impl(it) => {
            let members = it.items.iter().filter_map(|item| match item {
                ImplItem::Fn(method) if public(&method.vis) => {
                    Some(text(&method.sig).replace("mut self", "self"))
                }
                ImplItem::Const(it) if public(&it.vis) => {
                    Some(format!("const {}: {}", it.ident, text(&it.ty)))
                }
                _ => None,
            });
            // By its bare name, so that a derived trait and a written one are the same fact.
            let implemented =
                it.trait_.iter().map(|(_, path, _)| format!("impl {}", text(&path.segments.last())));
            (text(&it.self_ty), members.chain(implemented).collect())
        }
        _ => return None,
    })
}

fn header(keyword: &str, attributes: &[Attribute]) -> impl Iterator<Item = String> {
    let open =
        if attributes.iter().any(|it| it.path().is_ident("non_exhaustive")) { "non_exhaustive " } else { "" };
    let derives = attributes.iter().filter(|it| it.path().is_ident("derive"));
    let derives = derives.filter_map(|it| it.meta.require_list().ok());
    let derives = derives.flat_map(|list| {
        text(&list.tokens).split(", ").map(|name| format!("impl {name}")).collect::<Vec<_>>()
    });
    [format!("{open}{keyword}")].into_iter().chain(derives)
}

fn text(tokens: &impl ToTokens) -> String {
    let spaced = tokens.to_token_stream().to_string();
    // Each of these loses its spaces.
    let loose = [" :: ", " <", "< ", " >", " ,", " :", "& ", " ("];
    let tight = loose.into_iter().fold(spaced, |text, mark| text.replace(mark, mark.trim()));
    tight.replace(",)", ")").replace("->(", "-> (")
}
