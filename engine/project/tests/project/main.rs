mod composites;
mod files;
mod fuzz;
mod model;
mod point_lists;
mod tuned;

use bumpless_project::{Bundle, Diagnostics, File, Project, Table};

fn bundle(files: &[(&str, &str)]) -> Bundle {
    let file = |(name, text): &(&str, &str)| File { name: name.to_string(), text: (*text).into() };
    Bundle { files: files.iter().map(file).collect() }
}

fn load_all(files: &[(&str, &str)]) -> (Project, Diagnostics) {
    let mut diagnostics = Diagnostics::new();
    (Project::load(&bundle(files), &mut diagnostics), diagnostics)
}

#[track_caller]
fn valid(files: &[(&str, &str)]) -> Project {
    let (project, diagnostics) = load_all(files);
    assert!(diagnostics.is_empty(), "{diagnostics}");
    project
}

/// Each fault as `file:line message | help`.
fn faults(files: &[(&str, &str)]) -> Vec<String> {
    let (_, diagnostics) = load_all(files);
    let lines = diagnostics.iter().map(|fault| {
        let place = fault.place.as_ref().expect("every fault has a place");
        let help = fault.help.as_ref().map(|help| format!(" | {help}")).unwrap_or_default();
        format!("{}:{} {}{help}", place.file, place.line, fault.message)
    });
    lines.collect()
}

fn keys(table: &Table) -> String {
    let keys = table.iter().map(|entry| format!("{}={}", entry.key, entry.value.to_value()));
    keys.collect::<Vec<_>>().join(" ")
}

fn blocks(project: &Project) -> Vec<String> {
    let blocks = project.blocks.iter();
    blocks
        .map(|block| format!("{}: {} {}", block.name, block.type_name, keys(&block.keys)))
        .collect()
}
