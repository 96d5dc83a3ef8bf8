//! One side of an introduction: a cluster's folders, or the running cluster.

use crate::Context;
use anyhow::{Context as _, Result, bail, ensure};
use bumpless_client::{Client, Profile, ProfileError};
use bumpless_link::{Credentials, PeerCard};
use bumpless_node::folder::{Folder, Peers, card_path, read_peers};
use bumpless_proto::v1::{
    AddPeerRequest, GetCardRequest, ListPeersRequest, Peer, RemovePeerRequest,
};
use std::{
    fs,
    path::{Path, PathBuf},
};

pub(super) enum Site {
    /// The folders of at least one node, all of one cluster.
    Folders(Vec<PathBuf>),
    Running(Client),
}

impl Site {
    /// A profile stands for its running cluster.
    pub fn open(dir: &Path, context: &Context) -> Result<Self> {
        match Profile::load(dir) {
            Err(ProfileError::Missing(_)) => Self::folders(dir),
            profile => Ok(Self::Running(context.client_of(profile?))),
        }
    }

    pub fn folders(dir: &Path) -> Result<Self> {
        let mut nodes = vec![dir.to_owned()];
        if !Folder::is_one(dir) {
            let entries = fs::read_dir(dir).with_context(|| dir.display().to_string())?;
            nodes = entries.flatten().map(|entry| entry.path()).collect();
            nodes.retain(|path| Folder::is_one(path));
            nodes.sort();
        }
        let Some(first) = nodes.first() else {
            bail!("{} holds no node's folder: name the folder that `init` wrote", dir.display());
        };
        let cluster = Folder::read_settings(first)?.cluster;
        for node in &nodes {
            let is_same = Folder::read_settings(node)?.cluster == cluster;
            ensure!(
                is_same,
                "{} and {} are of different clusters",
                first.display(),
                node.display()
            );
        }
        Ok(Self::Folders(nodes))
    }

    /// That of the `init` folder, which usually names the cluster.
    pub fn folder_name(&self) -> Option<String> {
        let inside = match self {
            Self::Folders(nodes) => &nodes[0],
            Self::Running(client) => &client.profile().path,
        };
        Some(inside.canonicalize().ok()?.parent()?.file_name()?.to_str()?.to_owned())
    }

    pub async fn card(&self) -> Result<PeerCard> {
        Ok(match self {
            Self::Folders(nodes) => {
                let mut addresses = Vec::new();
                for node in nodes {
                    let known =
                        Folder::read_members(node)?.into_iter().flat_map(|one| one.addresses);
                    addresses.extend(known.map(|address| address.to_string()));
                }
                addresses.sort();
                addresses.dedup();
                PeerCard::new(Credentials::load(&nodes[0])?.authority_pem(), addresses)?
            }
            Self::Running(client) => {
                PeerCard::from_text(&client.get_card(GetCardRequest {}).await?.card)?
            }
        })
    }

    pub async fn peers(&self) -> Result<Peers> {
        let mut peers = Peers::new();
        match self {
            Self::Folders(nodes) => {
                for node in nodes {
                    peers.extend(read_peers(node)?);
                }
            }
            Self::Running(client) => {
                for Peer { name, card } in client.list_peers(ListPeersRequest {}).await?.peers {
                    peers.insert(name, PeerCard::from_text(&card)?);
                }
            }
        }
        Ok(peers)
    }

    /// `name` has been checked.
    pub async fn add(&self, name: &str, card: &PeerCard) -> Result<()> {
        match self {
            Self::Folders(nodes) => {
                nodes.iter().try_for_each(|node| card.save(&card_path(node, name)))?;
            }
            Self::Running(client) => {
                let peer = Some(Peer { name: name.to_owned(), card: card.to_text() });
                client.add_peer(AddPeerRequest { peer, ..Default::default() }).await?;
            }
        }
        Ok(())
    }

    pub async fn remove(&self, name: &str) -> Result<()> {
        match self {
            Self::Folders(nodes) => {
                let is_known = self.peers().await?.contains_key(name);
                ensure!(is_known, "there is no peer {name:?}: see `bumpless peer list`");
                for file in
                    nodes.iter().map(|node| card_path(node, name)).filter(|file| file.exists())
                {
                    fs::remove_file(&file).with_context(|| file.display().to_string())?;
                }
            }
            Self::Running(client) => {
                let request = RemovePeerRequest { name: name.to_owned(), ..Default::default() };
                client.remove_peer(request).await?;
            }
        }
        Ok(())
    }
}
