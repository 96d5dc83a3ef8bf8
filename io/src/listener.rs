//! Who may connect to a server, and who gives way when it is full.

use parking_lot::Mutex;
use std::{io, net::IpAddr, net::SocketAddr, str::FromStr, sync::Arc, time::Duration};
use tokio::{
    net::{TcpListener, TcpStream},
    task::{AbortHandle, JoinHandle, JoinSet},
    time::Instant,
};

/// An address, or a network such as `10.1.0.0/16`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Network {
    address: IpAddr,
    prefix_bits: u32,
}

impl Network {
    fn contains(&self, other: IpAddr) -> bool {
        let differing = match (self.address, other.to_canonical()) {
            (IpAddr::V4(a), IpAddr::V4(b)) => u128::from(a.to_bits() ^ b.to_bits()) << 96,
            (IpAddr::V6(a), IpAddr::V6(b)) => a.to_bits() ^ b.to_bits(),
            _ => return false,
        };
        differing.leading_zeros() >= self.prefix_bits
    }
}

impl FromStr for Network {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let wrong = || format!("`{text}` is no address like 10.1.2.3 or network like 10.1.0.0/16");
        let (address, prefix) = text.split_once('/').map_or((text, None), |(a, p)| (a, Some(p)));
        let address: IpAddr = address.trim().parse().map_err(|_| wrong())?;
        let all_bits = if address.is_ipv4() { 32 } else { 128 };
        match prefix.map_or(Ok(all_bits), |prefix| prefix.trim().parse()) {
            Ok(prefix_bits) if prefix_bits <= all_bits => Ok(Self { address, prefix_bits }),
            _ => Err(wrong()),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Admission {
    /// `None` lets anybody in.
    pub allow: Option<Vec<Network>>,
    pub max_connections: usize,
    /// A full server drops a client that has been silent this long, or has never spoken, in favour
    /// of a newcomer. If there is none, it drops the newcomer.
    pub evict_after: Duration,
}

/// When a connection last did something that shows a real client.
#[derive(Clone, Default)]
pub struct Activity(Arc<Mutex<Option<Instant>>>);

impl Activity {
    pub fn touch(&self) {
        *self.0.lock() = Some(Instant::now());
    }

    fn last(&self) -> Option<Instant> {
        *self.0.lock()
    }
}

/// A running server. Dropping it closes the port and every connection.
pub struct Serving {
    address: SocketAddr,
    task: JoinHandle<()>,
}

impl Serving {
    /// Listens, runs `converse` for each client admitted, and `background` beside them.
    pub async fn start<F: Future<Output = ()> + Send + 'static>(
        address: SocketAddr,
        admission: Admission,
        background: impl Future<Output = ()> + Send + 'static,
        converse: impl Fn(TcpStream, SocketAddr, Activity) -> F + Send + 'static,
    ) -> io::Result<Self> {
        let listener = TcpListener::bind(address).await.map_err(|error| {
            io::Error::new(error.kind(), format!("cannot listen on {address}: {error}"))
        })?;
        let address = listener.local_addr()?;
        let task = tokio::spawn(async move {
            tokio::join!(background, accept(listener, admission, converse));
        });
        Ok(Self { address, task })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Returns once the port is free to be bound again.
    pub async fn stop(mut self) {
        self.task.abort();
        let _ = (&mut self.task).await;
    }
}

impl Drop for Serving {
    fn drop(&mut self) {
        self.task.abort();
    }
}

async fn accept<F: Future<Output = ()> + Send + 'static>(
    listener: TcpListener,
    admission: Admission,
    converse: impl Fn(TcpStream, SocketAddr, Activity) -> F,
) {
    let mut tasks = JoinSet::new();
    let mut seats: Vec<(AbortHandle, Activity)> = Vec::new();
    loop {
        let Ok((stream, client)) = listener.accept().await else {
            // Out of file descriptors, most likely: trying again at once would spin.
            tokio::time::sleep(Duration::from_millis(50)).await;
            continue;
        };
        while tasks.try_join_next().is_some() {}
        seats.retain(|(task, _)| !task.is_finished());
        let allow = admission.allow.as_ref();
        if allow.is_some_and(|allow| !allow.iter().any(|network| network.contains(client.ip()))) {
            tracing::debug!(%client, "refused a client that is not on the allow-list");
            continue;
        }
        if seats.len() >= admission.max_connections {
            let idlest = seats.iter().map(|(_, activity)| activity.last()).zip(0..).min();
            match idlest {
                Some((last, seat)) if last.is_none_or(|t| t.elapsed() >= admission.evict_after) => {
                    seats.remove(seat).0.abort();
                }
                _ => {
                    tracing::debug!(%client, "refused a client: every connection is in use");
                    continue;
                }
            }
        }
        let _ = stream.set_nodelay(true);
        let activity = Activity::default();
        seats.push((tasks.spawn(converse(stream, client, activity.clone())), activity));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_network_holds_the_addresses_under_its_prefix() {
        for (network, address, inside) in [
            ("10.1.0.0/16", "10.1.255.3", true),
            ("10.1.0.0/16", "10.0.255.3", false),
            ("10.1.2.3", "10.1.2.3", true),
            ("10.1.2.3", "10.1.2.2", false),
            ("10.1.2.3", "::ffff:10.1.2.3", true),
            ("0.0.0.0/0", "192.0.2.1", true),
            ("0.0.0.0/32", "192.0.2.1", false),
            ("fd00::/8", "fd12::1", true),
            ("fd00::/8", "10.1.2.3", false),
        ] {
            let parsed: Network = network.parse().unwrap();
            assert_eq!(parsed.contains(address.parse().unwrap()), inside, "{network} {address}");
        }
        assert!("10.0.0.0/33".parse::<Network>().is_err());
    }
}
