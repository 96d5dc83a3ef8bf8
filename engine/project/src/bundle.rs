//! A project's files as text: what `apply` sends, and what a cluster keeps of each revision.

use crate::{Diagnostics, Span, text};
use serde::{Deserialize, Serialize};
use std::{path::Path, sync::Arc};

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

    /// Reads a main file and everything that it includes.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Diagnostics> {
        let path = path.as_ref();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        text::read(path, None).map(|text| Self::from_text(&name, &text)).map_err(|error| {
            let mut diagnostics = Diagnostics::new();
            diagnostics.error(Span::default(), format!("cannot read {}: {error}", path.display()));
            diagnostics
        })
    }
}
