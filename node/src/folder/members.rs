//! `members.toml`: the members as the node last knew them, once they differ from `node.toml`'s.
//!
//! It lies outside `data/`, so that a founder whose data is lost does not found the cluster again.

use super::{Folder, Member, render};
use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use std::{
    fs::{self, File},
    io::Write,
    path::Path,
};

const MEMBERS_FILE: &str = "members.toml";
const FORMAT_VERSION: u32 = 1;

#[derive(Deserialize)]
struct Remembered {
    version: u32,
    members: Vec<Member>,
}

impl Folder {
    /// The members as far as the folder at `path` knows. It takes no lock.
    pub fn read_members(path: &Path) -> Result<Vec<Member>> {
        let file = path.join(MEMBERS_FILE);
        if matches!(file.try_exists(), Ok(false)) {
            return Ok(Self::read_settings(path)?.members);
        }
        let read = || {
            let Remembered { version, members } =
                toml::from_str(&bumpless_project::text::read(&file, None)?)?;
            ensure!(
                version == FORMAT_VERSION,
                "this file has format version {version}, and this release reads version \
                 {FORMAT_VERSION}"
            );
            ensure!(!members.is_empty(), "it lists no member");
            Ok(members)
        };
        read().with_context(|| file.display().to_string())
    }

    pub(crate) fn remember_members(path: &Path, members: &[Member]) -> Result<()> {
        let (file, draft) = (path.join(MEMBERS_FILE), path.join(".members.draft"));
        let members: String = members.iter().map(render::member).collect();
        let write = || {
            let mut out = File::create(&draft)?;
            writeln!(out, "# The members as this node last knew them. The node rewrites this.")?;
            write!(out, "version = {FORMAT_VERSION}\n{members}")?;
            out.sync_all()?;
            fs::rename(&draft, &file)?;
            File::open(path)?.sync_all()
        };
        write().with_context(|| format!("cannot write {}", file.display()))
    }
}
