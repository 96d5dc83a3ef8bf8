//! Writes the values that operators have tuned back into a project's files.

use crate::{Bundle, Diagnostics, Project, include::is_point_list};
use bumpless_signal::{Value, format_duration};
use std::collections::BTreeMap;
use toml_edit::{DocumentMut, InlineTable, Item, TableLike};

impl Bundle {
    /// Gives these files with each `block.pin` set to its value and all else as it was, comments
    /// included, and then the names that have no place in them.
    pub fn with_tuned(
        &self,
        tuned: impl IntoIterator<Item = (String, Value)>,
    ) -> (Self, Vec<String>) {
        let mut tuned: BTreeMap<_, _> = tuned.into_iter().collect();
        if self.files.iter().any(|file| file.text.contains("composites")) {
            prefer_instance_pins(&mut tuned, Project::load(self, &mut Diagnostics::new()));
        }
        let mut bundle = self.clone();
        for file in bundle.files.iter_mut().filter(|file| !is_point_list(&file.name)) {
            let Ok(mut document) = file.text.parse::<DocumentMut>() else { continue };
            let Some(blocks) = document.get_mut("blocks").and_then(Item::as_table_like_mut) else {
                continue;
            };
            let before = tuned.len();
            tuned.retain(|name, value| {
                let place = name.split_once('.').and_then(|(block, path)| {
                    set(blocks.get_mut(block)?.as_table_like_mut()?, path, value)
                });
                place.is_none()
            });
            if tuned.len() < before {
                file.text = document.to_string().into();
            }
        }
        (bundle, tuned.into_keys().collect())
    }
}

/// Inner pins that were all tuned alike through an instance's pin are written as that pin.
fn prefer_instance_pins(tuned: &mut BTreeMap<String, Value>, project: Project) {
    let mut aliases = project.aliases;
    aliases.sort_by_key(|alias| alias.name.matches('.').count());
    for alias in aliases.into_iter().filter(|alias| alias.is_input) {
        let Some(value) = tuned.get(&alias.targets[0]).cloned() else { continue };
        if alias.targets.iter().all(|target| tuned.get(target) == Some(&value)) {
            alias.targets.iter().for_each(|target| drop(tuned.remove(target)));
            tuned.insert(alias.name, value);
        }
    }
}

fn set(table: &mut dyn TableLike, path: &str, value: &Value) -> Option<()> {
    if let Some((inner, rest)) = path.split_once('.') {
        let mut dotted = InlineTable::new();
        dotted.set_dotted(true);
        let item = table.entry(inner).or_insert(Item::Value(dotted.into()));
        return set(item.as_table_like_mut()?, rest, value);
    }
    let mut new = to_toml(value);
    match table.get_mut(path) {
        Some(Item::Value(old)) => {
            *new.decor_mut() = old.decor().clone();
            *old = new;
        }
        _ => {
            // In `{ a = 1 }` the space before the brace belongs to the last value.
            if let Some(last) = table.iter_mut().last().and_then(|(_, item)| item.as_value_mut())
                && last.decor().suffix().and_then(|suffix| suffix.as_str()) == Some(" ")
            {
                last.decor_mut().set_suffix("");
            }
            table.insert(path, Item::Value(new));
        }
    }
    Some(())
}

fn to_toml(value: &Value) -> toml_edit::Value {
    match value {
        Value::Bool(on) => (*on).into(),
        Value::Int(whole) => (*whole).into(),
        Value::Real(real) => (*real).into(),
        Value::Duration(time) => format_duration(*time).into(),
        Value::Text(text) if text.starts_with('$') => format!("${text}").into(),
        Value::Text(text) => text.into(),
        Value::List(items) => items.iter().map(to_toml).collect(),
        Value::Table(fields) => fields.iter().map(|(key, value)| (key, to_toml(value))).collect(),
    }
}
