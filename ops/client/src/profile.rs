//! A client's folder: `profile.toml`, which says where the nodes are, and one user's keys.

use bumpless_link::{CertError, Credentials};
use serde::{Deserialize, Serialize};
use std::{
    fs::{self, DirBuilder, File},
    io::{self, Write},
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
};

const FORMAT_VERSION: u32 = 1;
const PROFILE_FILE: &str = "profile.toml";
const PROFILE_HEADING: &str = "Where a Bumpless client looks for its cluster. One node is enough.";
/// Apart from the profile, which is the user's to edit.
const LEARNED_FILE: &str = "learned.toml";
const LEARNED_HEADING: &str = "Members that the cluster has reported. The client rewrites this.";

#[derive(Debug, thiserror::Error)]
pub enum ProfileError {
    #[error(
        "{} is not a client profile: it has no {PROFILE_FILE}. `bumpless init DIR` writes one as \
         DIR/admin", .0.display()
    )]
    Missing(PathBuf),
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    #[error(transparent)]
    Keys(#[from] CertError),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NodeAddress {
    pub name: String,
    /// `host:port`, one for each link.
    pub addresses: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct NodeList {
    version: u32,
    #[serde(default)]
    nodes: Vec<NodeAddress>,
}

#[derive(Clone, Debug)]
pub struct Profile {
    pub path: PathBuf,
    pub nodes: Vec<NodeAddress>,
    pub credentials: Credentials,
}

impl Profile {
    /// Writes a new folder, which only its owner may enter. It must not exist yet.
    pub fn create(&self) -> Result<(), ProfileError> {
        DirBuilder::new()
            .mode(0o700)
            .create(&self.path)
            .and_then(|()| write_list(&self.path.join(PROFILE_FILE), PROFILE_HEADING, &self.nodes))
            .map_err(|error| at(&self.path, error))?;
        Ok(self.credentials.save(&self.path)?)
    }

    pub fn load(path: &Path) -> Result<Self, ProfileError> {
        let file = path.join(PROFILE_FILE);
        if matches!(file.try_exists(), Ok(false)) {
            return Err(ProfileError::Missing(path.to_owned()));
        }
        let nodes = read_list(&file)?;
        if nodes.iter().all(|node| node.addresses.is_empty()) {
            return Err(at(&file, "it lists no node's address"));
        }
        Ok(Self { path: path.to_owned(), nodes, credentials: Credentials::load(path)? })
    }

    /// What `remember` last stored. It is only a cache, so a damaged one counts as empty.
    pub fn learned(&self) -> Vec<NodeAddress> {
        read_list(&self.path.join(LEARNED_FILE)).unwrap_or_default()
    }

    /// Stores the members that the profile does not list, for when those that it lists are gone.
    pub fn remember(&self, members: &[NodeAddress]) -> io::Result<()> {
        let new: Vec<_> =
            members.iter().filter(|node| !self.nodes.contains(node)).cloned().collect();
        if new == self.learned() {
            return Ok(());
        }
        write_list(&self.path.join(LEARNED_FILE), LEARNED_HEADING, &new)
    }
}

fn at(path: &Path, cause: impl ToString) -> ProfileError {
    ProfileError::File { path: path.to_owned(), cause: cause.to_string() }
}

fn read_list(path: &Path) -> Result<Vec<NodeAddress>, ProfileError> {
    let text = bumpless_project::text::read(path, None).map_err(|error| at(path, error))?;
    match toml::from_str(&text).map_err(|error| at(path, error))? {
        NodeList { version: FORMAT_VERSION, nodes } => Ok(nodes),
        NodeList { version, .. } => Err(at(
            path,
            format!("it has format version {version}, and this release reads {FORMAT_VERSION}"),
        )),
    }
}

fn write_list(path: &Path, heading: &str, nodes: &[NodeAddress]) -> io::Result<()> {
    let list = NodeList { version: FORMAT_VERSION, nodes: nodes.to_vec() };
    let text = toml::to_string(&list).map_err(io::Error::other)?;
    let draft = path.with_extension(format!("{:x}", fastrand::u64(..)));
    let write = || {
        let mut file = File::create_new(&draft)?;
        write!(file, "# {heading}\n{text}")?;
        file.sync_all()?;
        fs::rename(&draft, path)
    };
    write().inspect_err(|_| drop(fs::remove_file(&draft)))
}
