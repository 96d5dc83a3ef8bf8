//! The cards of the clusters that a node's folder trusts: `peers/NAME.toml`.

use anyhow::{Context, Result, ensure};
use bumpless_link::{ClusterId, PeerCard};
use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

const PEERS_FOLDER: &str = "peers";
const NAME_LIMIT_CHARS: usize = 64;
const MOST_PEERS: usize = 256;

/// Cards by the names that projects use.
pub type Peers = BTreeMap<String, PeerCard>;

pub fn card_path(node_folder: &Path, name: &str) -> PathBuf {
    node_folder.join(PEERS_FOLDER).join(format!("{name}.toml"))
}

pub fn read_peers(node_folder: &Path) -> Result<Peers> {
    let folder = node_folder.join(PEERS_FOLDER);
    let mut peers = Peers::new();
    if folder.exists() {
        for file in fs::read_dir(&folder).with_context(|| folder.display().to_string())? {
            let path = file?.path();
            let name = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".toml"));
            // Editors and file copiers leave hidden files beside the real ones.
            if let Some(name) = name.filter(|name| !name.starts_with('.')) {
                peers.insert(name.to_owned(), PeerCard::load(&path)?);
            }
        }
    }
    Ok(peers)
}

/// Whether the cluster `own`, which has these `peers`, may know `card` as `name`.
pub fn check_peer(own: ClusterId, peers: &Peers, name: &str, card: &PeerCard) -> Result<()> {
    ensure!(
        (1..=NAME_LIMIT_CHARS).contains(&name.chars().count())
            && name.chars().all(|c| c.is_alphanumeric() || c == '-' || c == '_'),
        "{name:?} cannot name a peer: use 1 to {NAME_LIMIT_CHARS} letters, digits, `-` and `_`"
    );
    ensure!(card.cluster() != own, "a cluster cannot be its own peer");
    match peers.get(name) {
        Some(known) => ensure!(
            known.cluster() == card.cluster(),
            "{name} already stands for another cluster, {}: `bumpless peer remove` it first",
            known.cluster()
        ),
        None => ensure!(peers.len() < MOST_PEERS, "a cluster has at most {MOST_PEERS} peers"),
    }
    Ok(())
}
