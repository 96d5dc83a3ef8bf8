//! The node's UDP ports: calls between members, and sessions with other clusters.

mod address;
mod answer;
mod dial;
mod frames;
mod hello;
mod pacing;
mod peers;
mod port;
mod remote;
mod trust;
mod tuning;

pub use address::check_address;
pub use frames::{FrameReader, FrameWriter};
pub use peers::{PeerPort, PeerSession};
#[cfg(any(test, feature = "testing"))]
pub(crate) use {hello::PROTOCOLS, tuning::IDLE_TIMEOUT};

use crate::{
    CallError, Channel, Credentials, MESSAGE_LIMIT_BYTES, Member, MemberHealth, NodeId, Request,
    Serial, Transport,
};
use async_trait::async_trait;
use bytes::Bytes;
use port::Port;
use remote::Remote;
use std::{net::SocketAddr, sync::Arc};
use tokio::sync::mpsc;

/// Why a port could not be opened, or a session failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct LinkError(String);

impl LinkError {
    /// Keeps the causes, which hold the other side's reason for refusing.
    fn from_causes(error: impl std::error::Error) -> Self {
        let causes = std::iter::successors(error.source(), |cause| cause.source());
        let text = causes.fold(error.to_string(), |text, cause| format!("{text}: {cause}"));
        Self(text.chars().filter(|letter| !letter.is_control()).collect())
    }
}

pub struct QuicSettings {
    pub credentials: Credentials,
    /// A local `host:port` for each link, which may differ from the address that others dial.
    pub bind: Vec<String>,
}

/// Its tasks run on the runtime that started it. Dropping it closes every connection.
pub struct QuicTransport {
    port: Arc<Port>,
}

impl QuicTransport {
    pub async fn start(settings: QuicSettings) -> Result<Self, LinkError> {
        let port = Arc::new(Port::open(settings).await?);
        for endpoint in &port.endpoints {
            port.spawn(answer::listen(port.clone(), endpoint.clone()));
        }
        Ok(Self { port })
    }

    pub fn local_addresses(&self) -> Vec<SocketAddr> {
        self.port.endpoints.iter().filter_map(|endpoint| endpoint.local_addr().ok()).collect()
    }

    /// Presents a renewed certificate from now on. Links between members move to new connections
    /// without failing a call, after which the old certificate can be revoked.
    pub fn set_credentials(&self, credentials: Credentials) -> Result<(), LinkError> {
        self.port.trust.set_credentials(credentials)?;
        self.port.remotes.lock().values().for_each(|remote| remote.refresh());
        Ok(())
    }

    /// Refuses these certificates, and cuts their connections. It adds to earlier calls.
    pub fn revoke(&self, serials: &[Serial]) {
        self.port.trust.revoke(serials);
    }

    /// The same UDP ports, as other clusters see them.
    pub fn peer_port(&self) -> PeerPort {
        PeerPort::new(self.port.clone())
    }
}

impl Drop for QuicTransport {
    fn drop(&mut self) {
        self.port.close();
    }
}

#[async_trait]
impl Transport for QuicTransport {
    fn local_id(&self) -> NodeId {
        self.port.id
    }

    async fn call(&self, to: NodeId, channel: Channel, body: Bytes) -> Result<Bytes, CallError> {
        if body.len() > MESSAGE_LIMIT_BYTES {
            return Err(CallError::TooLarge(body.len()));
        }
        let remote = self.port.remotes.lock().get(&to).cloned();
        let stranger = || CallError::Unreachable(format!("node {to} is not a member"));
        remote.ok_or_else(stranger)?.call(&self.port, channel, body).await
    }

    fn serve(&self, channel: Channel) -> mpsc::Receiver<Request> {
        self.port.inboxes.serve(channel)
    }

    fn set_members(&self, members: Vec<Member>) {
        let mut remotes = self.port.remotes.lock();
        remotes.retain(|id, _| members.iter().any(|member| member.id == *id));
        for member in members.into_iter().filter(|member| member.id != self.port.id) {
            let remote = remotes.entry(member.id).or_insert_with(|| Remote::new(member.id));
            remote.set_addresses(&self.port, member.addresses);
        }
    }

    fn lock_out(&self, removed: &[NodeId]) {
        self.port.trust.lock_out(removed);
    }

    fn set_generation(&self, generation: u32) {
        self.port.hello.lock().generation = generation;
    }

    fn health(&self) -> Vec<MemberHealth> {
        self.port.remotes.lock().values().map(|remote| remote.health()).collect()
    }
}
