//! What a new project would change: the engine's own account, and the keys that only drivers read.

use crate::Program;
use bumpless_engine::{Change, Diff, Layout};
use bumpless_project::{Project, Table};
use std::collections::BTreeMap;

const SECTIONS: [&str; 5] = ["devices", "servers", "exports", "peers", "history"];

impl Program {
    /// `running` is `None` for a cluster's first project.
    pub fn changes_from(&self, running: Option<&Self>) -> Diff {
        let nothing = Layout::default();
        let mut diff = running.map_or(&nothing, |old| &old.layout).diff(&self.layout);
        let Some(running) = running else { return diff };
        let mut before = keys(&running.project, &self.project);
        for (name, new) in keys(&self.project, &running.project) {
            let old = before.remove(&name);
            if old.as_ref() != Some(&new) {
                diff.changes.push(Change { subject: "key", name, old, new: Some(new) });
            }
        }
        let removed = before.into_iter().map(|(name, old)| Change {
            subject: "key",
            name,
            old: Some(old),
            new: None,
        });
        diff.changes.extend(removed);
        diff
    }
}

/// By dotted path. A point that `other` lacks is left out, since the engine reports it whole.
fn keys(project: &Project, other: &Project) -> BTreeMap<String, String> {
    let mut keys = BTreeMap::from([
        ("name".to_owned(), project.name.clone()),
        ("timezone".to_owned(), project.time_zone.iana_name().unwrap_or("UTC").to_owned()),
        (
            "settings.warm_start_after".to_owned(),
            bumpless_signal::format_duration(project.settings.warm_start_after),
        ),
    ]);
    for name in SECTIONS {
        if let Some(table) = project.section(name) {
            flatten(name, table, &mut keys);
        }
    }
    for (side, own, others) in
        [("inputs", &project.inputs, &other.inputs), ("outputs", &project.outputs, &other.outputs)]
    {
        let shared: std::collections::BTreeSet<_> =
            others.iter().map(|point| &point.name).collect();
        for point in own.iter().filter(|point| shared.contains(&point.name)) {
            let path = format!("{side}.{}", point.name);
            flatten(&path, &point.table, &mut keys);
            keys.remove(&format!("{path}.from"));
        }
    }
    keys
}

fn flatten(path: &str, table: &Table, keys: &mut BTreeMap<String, String>) {
    for entry in table.iter() {
        let path = format!("{path}.{}", entry.key);
        match entry.value.as_table() {
            Some(inner) => flatten(&path, inner, keys),
            None => drop(keys.insert(path, entry.value.to_value().to_string())),
        }
    }
}
