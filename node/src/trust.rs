//! Whom this node believes, and the certificate that it shows, kept in step with the replicated
//! records and the node's folder.

use crate::{
    folder::{Folder, Peers, read_peers},
    platform::Warnings,
};
use anyhow::{Result, ensure};
use bumpless_control::Controller;
use bumpless_link::{Credentials, PeerCard, QuicTransport, Serial};
use std::{collections::BTreeMap, path::PathBuf, sync::Arc, time::Duration};
use tokio::{sync::watch, task::spawn_blocking, time::sleep};

/// `peer.NAME` holds that peer's card. An empty one withdraws a card in the folder.
pub(crate) const PEER_RECORD: &str = "peer.";
/// `revoked.SERIAL` is empty. It is a record of its own, so that no registration can undo it.
pub(crate) const REVOKED_RECORD: &str = "revoked.";
const RECORDS_ROUND: Duration = Duration::from_millis(100);
const FOLDER_ROUND: Duration = Duration::from_secs(1);

pub(crate) type Records = BTreeMap<String, Vec<u8>>;

pub(crate) struct Trust {
    folder: PathBuf,
    transport: Arc<QuicTransport>,
    pub credentials: watch::Sender<Credentials>,
    pub peers_in_folder: watch::Sender<Peers>,
}

pub(crate) fn revoked(records: &Records) -> impl Iterator<Item = Serial> {
    records.keys().filter_map(|key| key.strip_prefix(REVOKED_RECORD)?.parse().ok())
}

impl Trust {
    pub fn new(folder: &Folder, transport: Arc<QuicTransport>, peers: Peers) -> Arc<Self> {
        Arc::new(Self {
            folder: folder.path.clone(),
            transport,
            credentials: watch::Sender::new(folder.credentials.clone()),
            peers_in_folder: watch::Sender::new(peers),
        })
    }

    /// A record prevails over a card in the folder.
    pub fn peers(&self, records: &Records) -> Peers {
        let mut peers = self.peers_in_folder.borrow().clone();
        for (key, text) in records {
            if let Some(name) = key.strip_prefix(PEER_RECORD) {
                match PeerCard::from_text(&String::from_utf8_lossy(text)) {
                    Ok(card) => peers.insert(name.to_owned(), card),
                    Err(_) => peers.remove(name),
                };
            }
        }
        peers
    }

    /// The same key under another certificate, which must be this node's.
    pub fn renewed(&self, certificate_pem: &str) -> Result<Credentials> {
        let old = self.credentials.borrow().clone();
        let new = old.with_certificate(certificate_pem)?;
        ensure!(new.identity().holder == old.identity().holder, "it is not this node's");
        Ok(new)
    }

    pub async fn install(self: Arc<Self>, credentials: Credentials) -> Result<()> {
        spawn_blocking(move || {
            credentials.save(&self.folder)?;
            self.read_credentials()
        })
        .await?
    }

    fn read_credentials(&self) -> Result<()> {
        let credentials = Credentials::load(&self.folder)?;
        let serial = credentials.identity().serial;
        if serial != self.credentials.borrow().identity().serial {
            self.transport.set_credentials(credentials.clone())?;
            self.credentials.send_replace(credentials);
            tracing::info!("this node now presents certificate {serial}");
        }
        Ok(())
    }

    fn read_folder(&self) -> Result<()> {
        let peers = read_peers(&self.folder).map(|peers| {
            self.peers_in_folder.send_if_modified(|old| std::mem::replace(old, peers) != *old);
        });
        self.read_credentials().and(peers)
    }

    /// Takes up a certificate or a card that is copied in. What is unreadable changes nothing.
    pub async fn follow_folder(self: Arc<Self>, warnings: Warnings) {
        loop {
            sleep(FOLDER_ROUND).await;
            let trust = self.clone();
            let fault = spawn_blocking(move || trust.read_folder().err()).await.ok().flatten();
            let message = fault.map(|fault| format!("its folder needs mending: {fault:#}"));
            warnings.set("folder", 3, message);
        }
    }

    pub async fn follow_records(self: Arc<Self>, controller: Controller) {
        let (summary, mut in_folder) = (controller.summary(), self.peers_in_folder.subscribe());
        let mut followed = None;
        loop {
            let records = summary.borrow().records.clone();
            let folder_changed = in_folder.borrow_and_update().has_changed();
            if folder_changed || followed.as_ref().is_none_or(|old| !Arc::ptr_eq(old, &records)) {
                self.transport.peer_port().set_peers(self.peers(&records));
                self.transport.revoke(&revoked(&records).collect::<Vec<_>>());
                followed = Some(records);
            }
            sleep(RECORDS_ROUND).await;
        }
    }
}
