//! Certificates, and calls between nodes over QUIC with mutual TLS.

mod certs;
mod inboxes;
mod quic;
#[cfg(any(test, feature = "testing"))]
pub mod testing;
mod transport;

pub use certs::{
    Authority, CertError, ClusterId, Credentials, Holder, Identity, NODE_LIFETIME, PeerCard, Role,
    SERVER_NAME, Serial, USER_LIFETIME,
};
pub use quic::{
    FrameReader, FrameWriter, LinkError, PeerPort, PeerSession, QuicSettings, QuicTransport,
    check_address,
};
pub use transport::{
    CallError, Channel, LinkHealth, MESSAGE_LIMIT_BYTES, Member, MemberHealth, NodeId,
    QUEUE_LIMIT_CALLS, Request, Transport,
};
