//! One attempt to open a session.

use super::hello::{Callee, Purpose, Session, greet};
use super::{LinkError, port::Port};
use crate::SERVER_NAME;
use quinn::Endpoint;
use std::{net::SocketAddr, sync::Arc, time::Duration};

/// The longest that a handshake and hello may take, in either direction.
pub(super) const GREETING_TIMEOUT: Duration = Duration::from_secs(5);

/// The local sockets that could reach `target`, beginning with that of link number `link`.
pub(super) fn sockets_for(
    port: &Port,
    link: usize,
    target: SocketAddr,
) -> impl Iterator<Item = &Endpoint> {
    let (before, from) = port.endpoints.split_at(link.min(port.endpoints.len() - 1));
    from.iter().chain(before).filter(move |endpoint| {
        endpoint.local_addr().is_ok_and(|local| {
            local.is_ipv4() == target.is_ipv4() || local.is_ipv6() && local.ip().is_unspecified()
        })
    })
}

pub(super) fn no_socket_for(address: &str) -> LinkError {
    LinkError(format!("this node has no address of the same IP version as {address}"))
}

pub(super) async fn dial(
    port: &Port,
    endpoint: &Endpoint,
    target: SocketAddr,
    callee: Callee,
) -> Result<Arc<Session>, LinkError> {
    let config = port.client_config(match callee {
        Callee::Member(_) => Purpose::Member,
        Callee::Peer(_) => Purpose::Peer,
    });
    let connecting = {
        let _home = port.runtime.enter();
        endpoint.connect_with(config, target, SERVER_NAME).map_err(LinkError::from_causes)?
    };
    let open = async {
        greet(port, connecting.await.map_err(LinkError::from_causes)?, Some(callee)).await
    };
    tokio::time::timeout(GREETING_TIMEOUT, open).await.map_err(LinkError::from_causes)?
}
