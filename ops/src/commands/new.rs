use crate::{Context, output};
use anyhow::{Context as _, Result, ensure};
use std::{fs, io::Write, path::PathBuf};

/// Start a project: a level loop on a simulated tank, with tests
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder to write it in, which also gives the project its name
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    let absolute = std::path::absolute(&args.folder)?;
    let name = absolute.file_name().unwrap_or("tank".as_ref()).to_string_lossy();
    // A JSON string is a TOML string too.
    let name = format!("name = {}", serde_json::to_string(&output::printable(&name))?);
    let files = [
        (
            "project.toml",
            include_str!("starter/project.toml").replacen("name = \"tank\"", &name, 1),
        ),
        ("tests.toml", include_str!("starter/tests.toml").to_owned()),
        ("bumpless.schema.json", super::schema::schema()?.to_string()),
    ];
    let files = files.map(|(name, text)| (args.folder.join(name), text));
    for (path, _) in &files {
        ensure!(!path.exists(), "{} exists already, so nothing was written", path.display());
    }
    for (path, text) in &files {
        fs::create_dir_all(&args.folder)
            .and_then(|()| fs::File::create_new(path)?.write_all(text.as_bytes()))
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    let [project, tests, schema] =
        files.map(|(path, _)| output::printable(&path.to_string_lossy()));
    if context.json {
        return output::json(
            &serde_json::json!({ "project": project, "tests": tests, "schema": schema }),
        );
    }
    Ok(say!(
        "Wrote {project}, with tests and a schema for your editor. Try:\n\n  \
         bumpless check {project}\n  \
         bumpless test {tests}\n  \
         bumpless simulate {project} --for 5min --record lic.sp,tank.out,valve --svg trend.svg"
    )?)
}
