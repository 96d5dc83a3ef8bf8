use crate::{
    Context,
    output::{self, printable, printable_lines},
};
use anyhow::{Result, anyhow};
use bumpless_engine::Engine;
use bumpless_project::{Bundle, Diagnostics, Project};
use serde_json::json;
use std::path::{Path, PathBuf};

/// Find every error in a project, as `apply` would
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The project's main file
    project: PathBuf,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    let (loaded, diagnostics) = load(&args.project);
    let loaded = loaded.filter(|_| !args.strict || diagnostics.is_empty());
    let project = loaded.as_ref().map(|(project, _)| project);
    report(&diagnostics);
    if context.json {
        let summary = project.map(|project| {
            json!({
                "name": project.name,
                "tasks": project.tasks.len(),
                "blocks": project.blocks.len(),
                "inputs": project.inputs.len(),
                "outputs": project.outputs.len(),
            })
        });
        output::json(&json!({
            "valid": project.is_some(),
            "project": summary,
            "errors": diagnostics.error_count(),
            "warnings": diagnostics.warning_count(),
            "diagnostics": diagnostics,
        }))?;
    } else if let Some(project) = project {
        let parts = [
            counted(project.tasks.len(), "task"),
            counted(project.blocks.len(), "block"),
            counted(project.inputs.len(), "input"),
            counted(project.outputs.len(), "output"),
        ];
        say!("{} is valid: {}", printable(&project.name), parts.join(", "))?;
    }
    project.map(drop).ok_or_else(|| refusal(&args.project, &diagnostics))
}

/// Gives the project only if it has no errors.
pub(super) fn load(path: &Path) -> (Option<(Project, Engine)>, Diagnostics) {
    let bundle = match Bundle::read(path) {
        Ok(bundle) => bundle,
        Err(diagnostics) => return (None, diagnostics),
    };
    let mut diagnostics = Diagnostics::new();
    let library = bumpless_library::library();
    let (project, engine) = bumpless_node::validate(&bundle, &library, &mut diagnostics);
    (engine.filter(|_| !diagnostics.has_errors()).map(|engine| (project, engine)), diagnostics)
}

pub(super) fn report(diagnostics: &Diagnostics) {
    if !diagnostics.is_empty() {
        note!("{}\n", printable_lines(&diagnostics.to_string()));
    }
}

pub(super) fn refusal(path: &Path, diagnostics: &Diagnostics) -> anyhow::Error {
    match diagnostics.error_count() {
        0 => anyhow!("{} has {}", path.display(), counted(diagnostics.warning_count(), "warning")),
        errors => anyhow!("{} has {}", path.display(), counted(errors, "error")),
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
