//! Certificates, and calls between nodes over QUIC with mutual TLS.

mod certs;
mod transport;

pub use certs::{
    Authority, CertError, ClusterId, Credentials, Holder, Identity, NODE_LIFETIME, Role,
    SERVER_NAME, Serial, USER_LIFETIME,
};
pub use transport::{
    CallError, Channel, LinkHealth, MESSAGE_LIMIT_BYTES, Member, MemberHealth, NodeId,
    QUEUE_LIMIT_CALLS, Request, Transport,
};
