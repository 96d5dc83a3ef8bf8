//! The cards of other clusters, kept in the replicated records.

use super::{Answer, Api, Caller, answer, at_most, brief, request_id, users};
use crate::{
    folder::check_peer,
    trust::{self, PEER_RECORD},
};
use bumpless_link::PeerCard;
use bumpless_proto::v1::{self, peer_service_server::PeerService};
use bumpless_replication::{Action, RequestId};
use tonic::{Request, Status};

const CARD_LIMIT_BYTES: usize = 64 << 10;

fn record(name: &str, card: Option<&PeerCard>, note: String) -> Action {
    let text = card.map(PeerCard::to_text).unwrap_or_default();
    Action::Record { key: format!("{PEER_RECORD}{name}"), value: Some(text.into_bytes()), note }
}

impl Api {
    /// Puts the cards that only this node's folder holds in the log, where a new node finds them.
    pub(super) async fn replicate_peers(&self, caller: &Caller) -> Result<(), Status> {
        let in_folder = self.trust.peers_in_folder.borrow().clone();
        for (name, card) in in_folder {
            if !self.records().contains_key(&format!("{PEER_RECORD}{name}")) {
                let note = format!("the card of peer {name} is now kept in the log");
                self.submit(caller, "", record(&name, Some(&card), note)).await?;
            }
        }
        Ok(())
    }
}

#[tonic::async_trait]
impl PeerService for Api {
    async fn list_peers(&self, _: Request<v1::ListPeersRequest>) -> Answer<v1::ListPeersResponse> {
        self.until_current().await?;
        let peers = self.trust.peers(&self.records()).into_iter();
        let peers = peers.map(|(name, card)| v1::Peer { name, card: card.to_text() });
        answer(v1::ListPeersResponse { peers: peers.collect() })
    }

    async fn get_card(&self, _: Request<v1::GetCardRequest>) -> Answer<v1::GetCardResponse> {
        self.until_current().await?;
        let records = self.records();
        let revoked =
            trust::revoked(&records).filter(|serial| !users::is_registered(&records, *serial));
        let addresses = self.members.list().into_iter().flat_map(|member| member.addresses);
        let card =
            PeerCard::new(self.trust.credentials.borrow().authority_pem(), addresses.collect());
        let card = card.map_err(|error| Status::failed_precondition(error.to_string()))?;
        let card = card.excluding(self.members.departed(), revoked.collect());
        answer(v1::GetCardResponse { card: card.to_text() })
    }

    async fn add_peer(&self, request: Request<v1::AddPeerRequest>) -> Answer<v1::AddPeerResponse> {
        let (caller, request) = Caller::of(request)?;
        let v1::Peer { name, card } = request.peer.unwrap_or_default();
        at_most(card.len(), CARD_LIMIT_BYTES, "bytes in a card")?;
        let card = PeerCard::from_text(&card);
        let card = card.map_err(|error| Status::invalid_argument(brief(error.to_string())))?;
        self.admit_change(&caller).await?;
        check_peer(self.cluster, &self.trust.peers(&self.records()), &name, &card)
            .map_err(|error| Status::failed_precondition(brief(error.to_string())))?;
        let note =
            format!("peer {name} is cluster {} at {}", card.cluster(), card.addresses().join(", "));
        self.submit(&caller, &request.request_id, record(&name, Some(&card), note)).await?;
        answer(v1::AddPeerResponse {})
    }

    async fn remove_peer(
        &self,
        request: Request<v1::RemovePeerRequest>,
    ) -> Answer<v1::RemovePeerResponse> {
        let (caller, v1::RemovePeerRequest { request_id: id, name }) = Caller::of(request)?;
        self.admit_change(&caller).await?;
        let is_known = self.trust.peers(&self.records()).contains_key(&name);
        let earlier = request_id(&id)?.map(|id| RequestId::new(caller.name(), id));
        let is_retry =
            self.read(move |machine| earlier.and_then(|id| machine.outcome(id)).is_some());
        if !is_known && !is_retry.await? {
            let unknown = format!("there is no peer {name:?}: see `bumpless peer list`");
            return Err(Status::not_found(brief(unknown)));
        }
        self.submit(&caller, &id, record(&name, None, format!("peer {name} was removed"))).await?;
        answer(v1::RemovePeerResponse {})
    }
}
