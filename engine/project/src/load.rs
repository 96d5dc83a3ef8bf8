//! From the merged files to a [`Project`].

use crate::{
    Bundle, Data, Diagnostics, Entry, Node, Point, Project, Reader, Settings, Span, Table, Task,
    composite, constants::Constants, include, project::check_names,
};
use jiff::tz::{self, TimeZone};
use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

const SECTIONS: [&str; 5] = ["devices", "servers", "exports", "peers", "history"];
const DEFAULT_PERIOD: Duration = Duration::from_millis(100);
const DAY: Duration = Duration::from_secs(86_400);

pub(crate) fn bundle(bundle: &Bundle, diagnostics: &mut Diagnostics) -> Project {
    let name = bundle.files.first().map_or("", |file| &file.name);
    let root = include::merge(bundle, diagnostics);
    project(root, name.trim_end_matches(".toml"), DEFAULT_PERIOD, diagnostics)
}

pub(crate) fn blocks(blocks: &Table, period: Duration, diagnostics: &mut Diagnostics) -> Project {
    let entries = vec![Entry::table("blocks".into(), blocks.span, blocks.clone())];
    project(Table { span: blocks.span, entries }, "case", period, diagnostics)
}

fn project(
    mut root: Table,
    name: &str,
    period: Duration,
    diagnostics: &mut Diagnostics,
) -> Project {
    let constant_table = take_table(&mut root, "constants", diagnostics);
    check_names(&constant_table, "constant", diagnostics);
    let mut constants = Constants::define(constant_table, diagnostics);
    let composites = take_table(&mut root, "composites", diagnostics);
    for entry in &mut root.entries {
        constants.substitute(&mut entry.value, &BTreeMap::new(), diagnostics);
    }
    let block_table = take_table(&mut root, "blocks", diagnostics);
    let empty = Table::default();
    let mut reader = Reader::new(&root, "a project", diagnostics);
    reader.allow(&["blocks", "composites", "constants", "include"]);
    let name = reader.optional("name").unwrap_or(name).to_owned();
    let description = reader.optional("description").unwrap_or_default();
    let time_zone = time_zone(&mut reader);
    let [task_table, setting_table, input_table, output_table, devices] =
        ["tasks", "settings", "inputs", "outputs", "devices"]
            .map(|key| reader.optional(key).unwrap_or(&empty));
    for section in SECTIONS {
        reader.optional::<&Table>(section);
    }
    reader.finish();

    let tasks = tasks(task_table, period, diagnostics);
    let settings = settings(setting_table, diagnostics);
    let named = [("input", input_table), ("output", output_table), ("block", &block_table)];
    check_distinct(&named, diagnostics);
    check_names(devices, "device", diagnostics);
    let devices: BTreeSet<_> = devices.keys().collect();
    let [inputs, outputs] =
        [(input_table, false), (output_table, true)].map(|(table, is_output)| {
            table
                .iter()
                .filter_map(|entry| Point::read(entry, is_output, &devices, diagnostics))
                .collect()
        });
    let (blocks, aliases) =
        composite::expand(block_table, &composites, &tasks, &mut constants, diagnostics);
    root.entries.retain(|entry| SECTIONS.contains(&entry.key.as_str()));
    let mut project = Project {
        name,
        description,
        time_zone,
        settings,
        tasks,
        constants: constants.values,
        composites: composites.keys().map(str::to_owned).collect(),
        blocks,
        aliases,
        inputs,
        outputs,
        sections: root,
        files: diagnostics.fresh(),
    };
    crate::device_blocks::expand(&mut project, diagnostics);
    project
}

fn take_table(parent: &mut Table, key: &str, diagnostics: &mut Diagnostics) -> Table {
    match parent.remove(key) {
        Some(Node { data: Data::Table(table), .. }) => return table,
        Some(other) => drop(other.read::<&Table>(&format!("`{key}`"), diagnostics)),
        None => {}
    }
    Table::default()
}

fn time_zone(reader: &mut Reader<'_, '_>) -> TimeZone {
    let Some(name) = reader.optional::<&str>("timezone") else { return TimeZone::UTC };
    TimeZone::get(name).unwrap_or_else(|_| {
        reader
            .error("timezone", format!("there is no time zone `{name}`"))
            .suggest(name, tz::db().available().map(|zone| zone.to_string()))
            .help("write an IANA name, such as \"Europe/Kyiv\"");
        TimeZone::UTC
    })
}

fn tasks(table: &Table, default_period: Duration, diagnostics: &mut Diagnostics) -> Vec<Task> {
    check_names(table, "task", diagnostics);
    let mut tasks = Vec::new();
    for entry in table.iter() {
        let period = Reader::entry(entry, "task", diagnostics).and_then(|mut reader| {
            let period =
                reader.require("period").duration("period", Duration::from_millis(1)..=DAY);
            reader.optional::<&str>("description");
            reader.finish();
            period
        });
        let period = period.unwrap_or(default_period);
        tasks.push(Task { name: entry.key.clone(), span: entry.key_span, period });
    }
    if tasks.is_empty() {
        tasks.push(Task { name: "main".into(), span: Span::default(), period: default_period });
    }
    tasks
}

fn settings(table: &Table, diagnostics: &mut Diagnostics) -> Settings {
    let mut reader = Reader::new(table, "[settings]", diagnostics);
    let warm_start_after = reader.duration("warm_start_after", Duration::from_millis(10)..=DAY);
    reader.finish();
    Settings { warm_start_after: warm_start_after.unwrap_or(Duration::from_secs(1)) }
}

/// Inputs and outputs share one set of names. A block may share a point's, as its pins have a dot.
fn check_distinct(named: &[(&str, &Table); 3], diagnostics: &mut Diagnostics) {
    named.iter().for_each(|(noun, table)| check_names(table, noun, diagnostics));
    let inputs: BTreeMap<_, _> =
        named[0].1.iter().map(|entry| (&entry.key, entry.key_span)).collect();
    for output in named[1].1.iter() {
        if let Some(input) = inputs.get(&output.key) {
            let help = format!("rename it, or the input at {}", diagnostics.location(*input));
            let message = format!("`{}` names both an input and an output", output.key);
            diagnostics.error(output.key_span, message).help(help);
        }
    }
}
