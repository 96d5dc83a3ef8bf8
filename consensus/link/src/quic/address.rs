//! `host:port`, where the host is an IP address or a name.

use super::LinkError;
use std::net::SocketAddr;

/// Checks the spelling alone: a name may come to resolve later.
pub fn check_address(address: &str) -> Result<(), LinkError> {
    let is_name = |host: &str| {
        host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte))
            && host.bytes().any(|byte| byte.is_ascii_alphabetic())
    };
    let usable = match address.parse::<SocketAddr>() {
        Ok(socket) => socket.port() != 0 && !socket.ip().is_unspecified(),
        Err(_) => address.rsplit_once(':').is_some_and(|(host, port)| {
            is_name(host) && port.parse::<u16>().is_ok_and(|port| port != 0)
        }),
    };
    usable.then_some(()).ok_or_else(|| {
        LinkError(format!(
            "{address:?} is not an address that others can dial: write HOST:PORT, such as \
             192.0.2.1:7400, [2001:db8::1]:7400 or plc-a:7400"
        ))
    })
}

/// IPv4 first, so that a name with both kinds gives every node the same answer.
pub(super) async fn resolve(address: &str) -> Result<Vec<SocketAddr>, LinkError> {
    let found = tokio::net::lookup_host(address).await;
    let found = found.map_err(|error| LinkError(format!("cannot resolve {address}: {error}")))?;
    let mut found: Vec<_> = found.collect();
    found.sort_by_key(SocketAddr::is_ipv6);
    Ok(found)
}
