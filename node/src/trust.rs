//! Keeps the QUIC port's trust in step with the replicated records and the node's folder.

use anyhow::{Context, Result};
use bumpless_control::Controller;
use bumpless_link::{PeerCard, QuicTransport};
use std::{collections::BTreeMap, fs, path::Path, sync::Arc, time::Duration};

/// A record `peer.NAME` holds that peer's card. An empty one withdraws a card in the folder.
pub(crate) const PEER_RECORD: &str = "peer.";
const PEERS_FOLDER: &str = "peers";
const ROUND: Duration = Duration::from_millis(100);

/// The cards `peers/NAME.toml`.
pub(crate) fn read_cards(node_folder: &Path) -> Result<BTreeMap<String, PeerCard>> {
    let folder = node_folder.join(PEERS_FOLDER);
    let mut cards = BTreeMap::new();
    if folder.exists() {
        for file in fs::read_dir(&folder).with_context(|| folder.display().to_string())? {
            let path = file?.path();
            if let Some(name) =
                path.file_name().and_then(|name| name.to_str()?.strip_suffix(".toml"))
            {
                cards.insert(name.to_owned(), PeerCard::load(&path)?);
            }
        }
    }
    Ok(cards)
}

pub(crate) async fn follow_records(
    controller: Controller,
    transport: Arc<QuicTransport>,
    on_disk: BTreeMap<String, PeerCard>,
) {
    let summary = controller.summary();
    let mut followed = None;
    loop {
        let records = summary.borrow().records.clone();
        if followed.as_ref().is_none_or(|old| !Arc::ptr_eq(old, &records)) {
            let mut cards = on_disk.clone();
            for (key, text) in records.iter() {
                if let Some(name) = key.strip_prefix(PEER_RECORD) {
                    match PeerCard::from_text(&String::from_utf8_lossy(text)) {
                        Ok(card) => cards.insert(name.to_owned(), card),
                        Err(_) => cards.remove(name),
                    };
                }
            }
            transport.peer_port().set_peers(cards);
            followed = Some(records);
        }
        tokio::time::sleep(ROUND).await;
    }
}
