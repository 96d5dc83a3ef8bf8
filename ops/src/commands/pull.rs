use crate::{
    Context,
    output::{self, printable, printable_lines},
};
use anyhow::{Context as _, Result, bail, ensure};
use bumpless_proto::v1::{ProjectFile, PullRequest};
use serde_json::json;
use std::{
    fs,
    io::{IsTerminal, Write},
    path::{Component, Path, PathBuf},
};

/// Fetch the running project, with the values that operators have tuned
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bumpless pull > tank.toml
  bumpless pull --out as-running")]
pub(crate) struct Args {
    /// Write the files into this folder. Needed for a project of several files
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace files that are there already
    #[arg(long, requires = "out")]
    overwrite: bool,
    /// Fetch this revision, exactly as it was applied
    #[arg(long, value_name = "NUMBER")]
    revision: Option<u64>,
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    let request = PullRequest { revision: args.revision };
    let answer = context.with_client(async |client| Ok(client.pull(request).await?))?;
    let (revision, files) = (answer.revision, &answer.files[..]);
    for warning in &answer.warnings {
        note!("warning: {}", printable(warning));
    }
    match (&args.out, files) {
        (Some(dir), _) => {
            let paths = write(dir, files, args.overwrite)?;
            let paths: Vec<_> = paths.iter().map(|path| path.display().to_string()).collect();
            let sentence = format!("Wrote revision {revision}:\n  {}", paths.join("\n  "));
            context.report(json!({ "revision": revision, "written": paths }), &sentence)
        }
        (None, _) if context.json => {
            let files = files.iter().map(|file| json!({ "name": file.name, "text": file.text }));
            output::json(&json!({ "revision": revision, "files": files.collect::<Vec<_>>() }))
        }
        (None, [only]) if std::io::stdout().is_terminal() => {
            Ok(say!("{}", printable_lines(&only.text))?)
        }
        (None, [only]) => Ok(output::stdout().write_all(only.text.as_bytes())?),
        (None, _) => bail!("the project has {} files: name a folder with --out", files.len()),
    }
}

fn write(dir: &Path, files: &[ProjectFile], overwrite: bool) -> Result<Vec<PathBuf>> {
    let names: Vec<_> = files.iter().map(|file| file.name.as_str()).collect();
    let paths: Vec<_> = lay_out(&names)?.iter().map(|path| dir.join(path)).collect();
    for (name, path) in names.iter().zip(&paths) {
        if name.starts_with('/') {
            let (name, copy) = (printable(name), printable(&path.display().to_string()));
            note!("warning: the project includes {name} by its full path, not the copy {copy}");
        }
        let free = overwrite || path.symlink_metadata().is_err();
        ensure!(free, "{} already exists: add --overwrite to replace it", path.display());
    }
    for (path, file) in paths.iter().zip(files) {
        replace(path, &file.text).with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(paths)
}

/// A full disk leaves the old file whole.
fn replace(path: &Path, text: &str) -> std::io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let draft = path.with_added_extension("draft");
    let written = fs::write(&draft, text).and_then(|()| fs::rename(&draft, path));
    written.inspect_err(|_| drop(fs::remove_file(&draft)))
}

/// Paths that stay inside the folder. Where includes lie above the main file, it moves down.
fn lay_out(names: &[&str]) -> Result<Vec<PathBuf>> {
    let ups = |name: &str| name.split('/').take_while(|part| *part == "..").count();
    let depth = names.iter().map(|name| ups(name)).max().unwrap_or(0);
    let place = |name: &&str| {
        let rest: PathBuf =
            Path::new(name.trim_start_matches('/')).components().skip(ups(name)).collect();
        let plain = rest.components().all(|part| matches!(part, Component::Normal(_)));
        ensure!(plain && rest.file_name().is_some(), "a file cannot be named {name:?}");
        Ok(std::iter::repeat_n("project", depth - ups(name)).collect::<PathBuf>().join(rest))
    };
    names.iter().map(place).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_file_lands_outside_the_folder() {
        let paths = lay_out(&["tank.toml", "../lib/pump.toml", "/srv/io.csv"]).unwrap();
        assert_eq!(
            paths,
            ["project/tank.toml", "lib/pump.toml", "project/srv/io.csv"].map(PathBuf::from)
        );
        for name in ["/../tank.toml", "lib/../../tank.toml", "..", ""] {
            assert!(lay_out(&[name]).is_err(), "{name}");
        }
    }
}
