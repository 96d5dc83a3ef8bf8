//! The first exchange on a connection, and the session that it opens.

use super::LinkError;
use super::frames::framed;
use super::port::Port;
use crate::{ClusterId, Identity, NodeId};
use bumpless_signal::codec;
use quinn::Connection;
use serde::{Deserialize, Serialize};
use std::{ops::RangeInclusive, sync::Arc};

/// The versions that this release speaks, covering every message that crosses a connection.
pub(crate) const PROTOCOLS: RangeInclusive<u16> = 1..=1;

const HELLO_LIMIT_BYTES: usize = 4096;

/// What a connection is for, told by its ALPN name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Member,
    Peer,
}

impl Purpose {
    pub const ALL: [Self; 2] = [Self::Member, Self::Peer];

    pub fn alpn(self) -> Vec<u8> {
        match self {
            Self::Member => b"bumpless-node".into(),
            Self::Peer => b"bumpless-peer".into(),
        }
    }
}

/// Later releases may append fields, which this one skips.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Hello {
    oldest_protocol: u16,
    newest_protocol: u16,
    /// Peers fence by it. Members must meet across generations, so that the old ones learn to stop.
    pub generation: u32,
    /// Differs at each start of the process.
    pub boot: u64,
}

impl Hello {
    pub fn new(generation: u32, boot: u64) -> Self {
        let (oldest_protocol, newest_protocol) = PROTOCOLS.into_inner();
        Self { oldest_protocol, newest_protocol, generation, boot }
    }

    /// The newest version that both speak. The reasons read the same on either side.
    fn agree(&self, other: &Self) -> Result<u16, LinkError> {
        let protocol = self.newest_protocol.min(other.newest_protocol);
        if protocol < self.oldest_protocol.max(other.oldest_protocol) {
            return Err(LinkError(format!(
                "no common protocol between versions {}-{} and {}-{}: upgrade the older node",
                self.oldest_protocol,
                self.newest_protocol,
                other.oldest_protocol,
                other.newest_protocol
            )));
        }
        Ok(protocol)
    }
}

/// An admitted connection. Dropping it closes the connection.
pub(super) struct Session {
    pub connection: Connection,
    pub purpose: Purpose,
    pub identity: Identity,
    pub node: NodeId,
    pub hello: Hello,
    pub protocol: u16,
}

impl Drop for Session {
    fn drop(&mut self) {
        self.connection.close(0u32.into(), b"no longer needed");
    }
}

/// Whom a dial must reach.
#[derive(Clone, Copy)]
pub(super) enum Callee {
    Member(NodeId),
    Peer(ClusterId),
}

pub(super) fn refuse(connection: &Connection, why: &LinkError) {
    connection.close(1u32.into(), why.0.as_bytes());
}

/// Opens a session on a connection that was dialled to `callee`, or that came in.
pub(super) async fn greet(
    port: &Port,
    connection: Connection,
    callee: Option<Callee>,
) -> Result<Arc<Session>, LinkError> {
    let refused = |why: &LinkError| refuse(&connection, why);
    let session = exchange(port, &connection, callee).await.inspect_err(refused)?;
    let session = Arc::new(session);
    port.trust.admit(&session).inspect_err(refused)?;
    Ok(session)
}

async fn exchange(
    port: &Port,
    connection: &Connection,
    callee: Option<Callee>,
) -> Result<Session, LinkError> {
    let unproved = || LinkError("the handshake proved no identity".into());
    let (purpose, identity) = presented(connection).ok_or_else(unproved)?;
    let node = port.trust.judge(purpose, &identity)?;
    let streams = match callee {
        None => connection.accept_bi().await,
        Some(Callee::Member(id)) if id != node => {
            let name = identity.holder.name();
            return Err(LinkError(format!("node {id} was dialled, but {name} ({node}) answered")));
        }
        Some(Callee::Peer(cluster)) if cluster != identity.cluster => {
            let found = identity.cluster;
            return Err(LinkError(format!("cluster {cluster} was dialled, but {found} answered")));
        }
        Some(_) => connection.open_bi().await,
    };
    let (mut writer, mut reader) = framed(streams.map_err(LinkError::from_causes)?);
    let own = *port.hello.lock();
    writer.send(codec::encode(&own).into()).await?;
    writer.finish();
    let message = reader.receive(HELLO_LIMIT_BYTES).await?;
    let (hello, _) = codec::decode_prefix(&message).map_err(LinkError::from_causes)?;
    let protocol = own.agree(&hello)?;
    Ok(Session { connection: connection.clone(), purpose, identity, node, hello, protocol })
}

fn presented(connection: &Connection) -> Option<(Purpose, Identity)> {
    let handshake = connection.handshake_data()?;
    let alpn = handshake.downcast::<quinn::crypto::rustls::HandshakeData>().ok()?.protocol?;
    let chain = connection.peer_identity()?;
    let chain = chain.downcast::<Vec<rustls::pki_types::CertificateDer>>().ok()?;
    let purpose = Purpose::ALL.into_iter().find(|purpose| purpose.alpn() == alpn)?;
    Some((purpose, Identity::from_der(chain.first()?).ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn speaking(oldest_protocol: u16, newest_protocol: u16) -> Hello {
        Hello { oldest_protocol, newest_protocol, generation: 0, boot: 0 }
    }

    #[test]
    fn the_newest_common_version_is_agreed() {
        assert_eq!(speaking(1, 3).agree(&speaking(2, 5)), Ok(3));
        let refusal = speaking(1, 1).agree(&speaking(2, 5)).unwrap_err();
        assert!(refusal.0.contains("1-1 and 2-5"), "{refusal}");
    }

    #[test]
    fn the_hello_keeps_its_wire_form() {
        assert_eq!(codec::encode(&Hello::new(2, 9)), [1, 1, 2, 9]);
    }
}
