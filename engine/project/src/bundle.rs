//! A project's files as text: what `apply` sends, and what a cluster keeps of each revision.

use crate::{Diagnostics, Span, Table, include, text};
use serde::{Deserialize, Serialize};
use std::{collections::BTreeSet, path::Path, sync::Arc};

const FILE_LIMIT: usize = 10_000;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bundle {
    /// The main file comes first.
    pub files: Vec<File>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct File {
    /// Its path from the main file's folder, with `/` between the parts. It may begin with `../`.
    pub name: String,
    pub text: Arc<str>,
}

impl Bundle {
    pub fn from_text(name: &str, text: &str) -> Self {
        Self { files: vec![File { name: name.to_owned(), text: text.into() }] }
    }

    /// Reads a main file and everything that it includes. A folder stands for its `project.toml`.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Diagnostics> {
        let path = path.as_ref();
        let path = if path.is_dir() { &path.join("project.toml") } else { path };
        let mut diagnostics = Diagnostics::new();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let mut bundle = match text::read(path, None) {
            Ok(text) => Self::from_text(&name, &text),
            Err(error) => {
                diagnostics
                    .error(Span::default(), format!("cannot read {}: {error}", path.display()));
                return Err(diagnostics);
            }
        };
        let complete = bundle.read_includes(path.parent().unwrap_or(path), &mut diagnostics);
        // Any other fault is found again by `Project::load`, along with the rest.
        if complete { Ok(bundle) } else { Err(diagnostics) }
    }

    fn read_includes(&mut self, folder: &Path, diagnostics: &mut Diagnostics) -> bool {
        let mut seen: BTreeSet<_> = self.files.iter().map(|file| file.name.clone()).collect();
        let (mut next, mut total_bytes, mut complete) = (0, self.files[0].text.len(), true);
        while let Some(File { name, text }) = self.files.get(next).cloned() {
            next += 1;
            if (next > 1 && include::is_point_list(&name)) || !text.contains("include") {
                continue;
            }
            let mut root = Table::parse(&name, text, diagnostics);
            for include in include::take(&mut root, &name, diagnostics) {
                if !seen.insert(include.name.clone()) {
                    continue;
                }
                match text::read(&folder.join(&include.name), include.encoding.as_deref()) {
                    Ok(text) => {
                        total_bytes += text.len();
                        self.files.push(File { name: include.name, text: text.into() });
                    }
                    Err(error) => {
                        complete = false;
                        let message = format!("cannot read {}: {error}", include.name);
                        let mend = diagnostics.error(include.span, message);
                        if matches!(error, text::TextError::Undecodable { .. }) {
                            let file = "{ file = \"...\", encoding = \"windows-1251\" }";
                            mend.help(format!("or name it here: {file}"));
                        }
                    }
                }
                if seen.len() > FILE_LIMIT || total_bytes as u64 > text::FILE_LIMIT_BYTES {
                    let limit = format!(
                        "{FILE_LIMIT} files of {} MiB in all",
                        text::FILE_LIMIT_BYTES >> 20
                    );
                    diagnostics.error(include.span, format!("a project may have at most {limit}"));
                    return false;
                }
            }
        }
        complete
    }
}
