//! Named constants: the text `"$name"` stands for the value of `name` in `[constants]`.

use crate::{Data, Diagnostics, Node, Table, project::is_name, tree::DEPTH_LIMIT};
use std::collections::BTreeMap;

/// How much all uses of constants and composites together may copy.
const COPY_LIMIT_BYTES: usize = 256 << 20;

/// The name that `node` refers to, if it is a reference.
pub(crate) fn reference(node: &Node) -> Option<&str> {
    node.as_str()?.strip_prefix('$').filter(|name| is_name(name))
}

#[derive(Default)]
pub(crate) struct Constants {
    pub(crate) values: BTreeMap<String, Node>,
    copied_bytes: usize,
}

impl Constants {
    /// Constants may use each other, in any order.
    pub(crate) fn define(table: Table, diagnostics: &mut Diagnostics) -> Self {
        let mut constants = Self::default();
        let mut waiting: BTreeMap<_, _> =
            table.entries.into_iter().map(|entry| (entry.key, entry.value)).collect();
        for _ in 0..DEPTH_LIMIT {
            let ready = waiting.iter().filter(|(_, value)| !uses_any(value, &waiting));
            let ready: Vec<_> = ready.map(|(name, _)| name.clone()).collect();
            for (name, mut value) in ready.iter().filter_map(|name| waiting.remove_entry(name)) {
                constants.substitute(&mut value, &BTreeMap::new(), diagnostics);
                constants.values.insert(name, value);
            }
        }
        for (name, value) in waiting {
            let fault = format!("depends on itself, or on a chain of over {DEPTH_LIMIT} others");
            diagnostics.error(value.span, format!("the constant `{name}` {fault}"));
            constants.values.insert(name, Node { span: value.span, data: Data::Int(0) });
        }
        constants
    }

    /// Counts a copy of `node`, and says whether it may be made.
    pub(crate) fn charge(&mut self, node: &Node, diagnostics: &mut Diagnostics) -> bool {
        charge(&mut self.copied_bytes, node, diagnostics)
    }

    /// Replaces every reference in `node`. `locals` hide constants of the same name.
    pub(crate) fn substitute(
        &mut self,
        node: &mut Node,
        locals: &BTreeMap<&str, Node>,
        diagnostics: &mut Diagnostics,
    ) {
        if let Some(name) = reference(node) {
            let Some(value) = locals.get(name).or_else(|| self.values.get(name)) else {
                let names = locals.keys().copied().chain(self.values.keys().map(String::as_str));
                diagnostics
                    .error(node.span, format!("there is no constant `{name}`"))
                    .suggest(name, names)
                    .help(format!(
                        "define it under [constants], or write \"$${name}\" for the text"
                    ));
                return;
            };
            if charge(&mut self.copied_bytes, value, diagnostics) {
                // A wrong constant is best shown where it is used; a wrong pin, where it is given.
                let span = if locals.contains_key(name) { value.span } else { node.span };
                *node = Node { span, data: value.data.clone() };
            }
            return;
        }
        match &mut node.data {
            Data::Text(text) if text.starts_with("$$") => drop(text.remove(0)),
            Data::List(items) => {
                items.iter_mut().for_each(|item| self.substitute(item, locals, diagnostics));
            }
            Data::Table(table) => {
                for entry in &mut table.entries {
                    self.substitute(&mut entry.value, locals, diagnostics);
                }
            }
            _ => {}
        }
    }
}

fn uses_any(node: &Node, names: &BTreeMap<String, Node>) -> bool {
    match &node.data {
        Data::List(items) => items.iter().any(|item| uses_any(item, names)),
        Data::Table(table) => table.iter().any(|entry| uses_any(&entry.value, names)),
        _ => reference(node).is_some_and(|name| names.contains_key(name)),
    }
}

/// Counts a copy of `node`, unless it passes a limit: values made of values grow exponentially.
fn charge(copied_bytes: &mut usize, node: &Node, diagnostics: &mut Diagnostics) -> bool {
    if *copied_bytes > COPY_LIMIT_BYTES {
        return false;
    }
    let (bytes, depth) = measure(node);
    *copied_bytes += bytes;
    let limit = if *copied_bytes > COPY_LIMIT_BYTES {
        format!("{} MiB", COPY_LIMIT_BYTES >> 20)
    } else if depth > DEPTH_LIMIT {
        format!("{DEPTH_LIMIT} levels")
    } else {
        return true;
    };
    diagnostics.error(node.span, format!("constants and composites expand to more than {limit}"));
    false
}

fn measure(node: &Node) -> (usize, usize) {
    let own = (size_of::<crate::Entry>(), 1);
    let add = |(bytes, depth): (usize, usize), (more, below): (usize, usize)| {
        (bytes + more, depth.max(below + 1))
    };
    match &node.data {
        Data::Text(text) => (own.0 + text.len(), 1),
        Data::List(items) => items.iter().map(measure).fold(own, add),
        Data::Table(table) => {
            let keys: usize = table.keys().map(str::len).sum();
            table.iter().map(|entry| measure(&entry.value)).fold((own.0 + keys, 1), add)
        }
        _ => own,
    }
}
