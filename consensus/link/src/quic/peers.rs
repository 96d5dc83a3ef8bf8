//! Sessions with the nodes of other clusters, on the same UDP ports.

use super::dial::{dial, no_socket_for, sockets_for};
use super::frames::{FrameReader, FrameWriter, framed};
use super::hello::{Callee, Session, refuse};
use super::{LinkError, address, port::Port};
use crate::{ClusterId, PeerCard};
use futures_util::future::select_ok;
use std::{collections::BTreeMap, sync::Arc};
use tokio::sync::mpsc;

/// Sessions that may wait to be served. Later ones are refused.
const WAITING_LIMIT_SESSIONS: usize = 64;

#[derive(Clone)]
pub struct PeerPort(Arc<Port>);

impl PeerPort {
    pub(super) fn new(port: Arc<Port>) -> Self {
        Self(port)
    }

    /// The clusters to trust, by the names that this one knows them by. Sessions with any other are
    /// cut.
    pub fn set_peers(&self, peers: BTreeMap<String, PeerCard>) {
        self.0.trust.set_peers(peers);
    }

    pub fn card(&self, name: &str) -> Option<PeerCard> {
        self.0.trust.peer_named(name)
    }

    /// The sessions that peers open from now on. It replaces an earlier receiver.
    pub fn listen(&self) -> mpsc::Receiver<PeerSession> {
        let (sender, receiver) = mpsc::channel(WAITING_LIMIT_SESSIONS);
        *self.0.peer_inbox.lock() = Some(sender);
        receiver
    }

    /// Tries from every local address, since any of them may be the one with a route.
    pub async fn dial(&self, cluster: ClusterId, address: &str) -> Result<PeerSession, LinkError> {
        let port = &*self.0;
        let mut attempts = Vec::new();
        for to in address::resolve(address).await? {
            for from in sockets_for(port, 0, to) {
                attempts.push(Box::pin(dial(port, from, to, Callee::Peer(cluster))));
            }
        }
        if attempts.is_empty() {
            return Err(no_socket_for(address));
        }
        Ok(PeerSession::new(port, select_ok(attempts).await?.0))
    }
}

pub(super) fn hand_over(port: &Port, session: Arc<Session>) {
    let inbox = port.peer_inbox.lock().clone();
    if inbox.is_none_or(|inbox| inbox.try_send(PeerSession::new(port, session.clone())).is_err()) {
        refuse(&session.connection, &LinkError("the node is not serving peers now".into()));
    }
}

/// Dropping it closes the connection at once: nothing unsent follows.
pub struct PeerSession {
    session: Arc<Session>,
    name: String,
}

impl PeerSession {
    fn new(port: &Port, session: Arc<Session>) -> Self {
        let cluster = session.identity.cluster;
        Self { name: port.trust.name_of_peer(cluster).unwrap_or(cluster.to_string()), session }
    }

    /// The name that this cluster knows the other by.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn cluster(&self) -> ClusterId {
        self.session.identity.cluster
    }

    /// How often the other cluster has been recovered.
    pub fn generation(&self) -> u32 {
        self.session.hello.generation
    }

    /// The other side learns of the stream with its first message.
    pub async fn open(&self) -> Result<(FrameWriter, FrameReader), LinkError> {
        self.session.connection.open_bi().await.map(framed).map_err(LinkError::from_causes)
    }

    pub async fn accept(&self) -> Result<(FrameWriter, FrameReader), LinkError> {
        self.session.connection.accept_bi().await.map(framed).map_err(LinkError::from_causes)
    }

    pub async fn closed(&self) -> LinkError {
        LinkError::from_causes(self.session.connection.closed().await)
    }

    /// Closes the session, and tells the other side why.
    pub fn refuse(&self, why: &str) {
        refuse(&self.session.connection, &LinkError(why.into()));
    }
}
