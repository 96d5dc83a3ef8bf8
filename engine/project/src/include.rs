//! `include`: which files a project names, and how they join into one document.

use crate::{Bundle, Data, Diagnostics, Entry, Node, Reader, Span, Table, point_list};
use std::collections::{BTreeMap, BTreeSet};

pub(crate) struct Include {
    /// As [`crate::File::name`].
    pub(crate) name: String,
    pub(crate) span: Span,
    pub(crate) encoding: Option<String>,
    /// Of a point list: columns to pass over, and keys for the rows that do not give them.
    pub(crate) ignore: Vec<String>,
    pub(crate) defaults: Table,
}

pub(crate) fn is_point_list(name: &str) -> bool {
    let name = name.to_lowercase();
    [".csv", ".tsv", ".txt"].iter().any(|ending| name.ends_with(ending))
}

/// Takes `include` out of the file named `from`.
pub(crate) fn take(root: &mut Table, from: &str, diagnostics: &mut Diagnostics) -> Vec<Include> {
    let items = match root.remove("include") {
        Some(Node { data: Data::List(items), .. }) => items,
        other => other.into_iter().collect(),
    };
    items.iter().filter_map(|item| read(item, from, diagnostics)).collect()
}

fn read(item: &Node, from: &str, diagnostics: &mut Diagnostics) -> Option<Include> {
    let Some(table) = item.as_table() else {
        let name = join(from, item.read("a file to include", diagnostics)?);
        let defaults = Table::default();
        return Some(Include { name, span: item.span, encoding: None, ignore: vec![], defaults });
    };
    let mut reader = Reader::new(table, "an include", diagnostics);
    let (file, encoding) = (reader.required("file"), reader.optional("encoding"));
    let (mut ignore, mut defaults) = (Vec::new(), table.clone());
    defaults.entries.retain(|entry| !["file", "encoding", "ignore"].contains(&&*entry.key));
    if file.is_some_and(is_point_list) {
        ignore = reader.optional("ignore").unwrap_or_default();
    } else {
        reader.finish();
    }
    Some(Include { name: join(from, file?), span: item.span, encoding, ignore, defaults })
}

/// Resolves `path` from the folder of `from` by the names alone: a node has no folders to ask.
fn join(from: &str, path: &str) -> String {
    let mut parts: Vec<_> =
        if path.starts_with('/') { vec!["", ""] } else { from.split('/').collect() };
    parts.pop();
    for part in path.split(['/', '\\']) {
        match part {
            "" | "." => {}
            ".." if parts.last().is_some_and(|last| !["..", ""].contains(last)) => {
                parts.pop();
            }
            _ => parts.push(part),
        }
    }
    parts.join("/")
}

/// The main file, then its includes depth first. A file that is named twice counts once.
pub(crate) fn merge(bundle: &Bundle, diagnostics: &mut Diagnostics) -> Table {
    let Some(main) = bundle.files.first() else {
        diagnostics.error(Span::default(), "the project has no files");
        return Table::default();
    };
    let files: BTreeMap<_, _> = bundle.files.iter().map(|file| (&*file.name, file)).collect();
    let mut root = Table::parse(&main.name, main.text.clone(), diagnostics);
    // Applying a file that was cut short would stop a whole plant.
    if root.entries.is_empty() && !diagnostics.has_errors() {
        diagnostics.error(root.span, "the project is empty").help("`bumpless new DIR` starts one");
    }
    let mut seen = BTreeSet::from([main.name.clone()]);
    let mut waiting = take(&mut root, &main.name, diagnostics);
    waiting.reverse();
    while let Some(include) = waiting.pop() {
        let Some(file) = files.get(&*include.name) else {
            diagnostics
                .error(include.span, format!("{} is not among the project's files", include.name));
            continue;
        };
        if !seen.insert(include.name.clone()) {
            continue;
        }
        let mut table = if is_point_list(&file.name) {
            point_list::read(file, &include, diagnostics)
        } else {
            Table::parse(&file.name, file.text.clone(), diagnostics)
        };
        waiting.extend(take(&mut table, &file.name, diagnostics).into_iter().rev());
        root.entries.append(&mut table.entries);
    }
    if seen.len() > 1 {
        unite(&mut root, "", diagnostics);
    }
    root
}

/// Joins the entries that share a key. Sections, servers and lists grow; nothing is overridden.
fn unite(table: &mut Table, path: &str, diagnostics: &mut Diagnostics) {
    let mut places = BTreeMap::new();
    let mut grown = BTreeSet::new();
    for Entry { key, key_span, value } in std::mem::take(&mut table.entries) {
        let at = *places.entry(key.clone()).or_insert(table.entries.len());
        let Some(first) = table.entries.get_mut(at) else {
            table.entries.push(Entry { key, key_span, value });
            continue;
        };
        match (&mut first.value.data, value.data) {
            (Data::Table(first), Data::Table(more)) if ["", "servers."].contains(&path) => {
                first.entries.extend(more.entries);
                grown.insert(at);
            }
            (Data::List(first), Data::List(more)) if path != "constants." => first.extend(more),
            _ => {
                let help = format!("the other is at {}", diagnostics.location(first.key_span));
                diagnostics.error(key_span, format!("`{path}{key}` is defined twice")).help(help);
            }
        }
    }
    for at in grown {
        if let Entry { key, value: Node { data: Data::Table(inner), .. }, .. } =
            &mut table.entries[at]
        {
            unite(inner, &format!("{path}{key}."), diagnostics);
        }
    }
}
