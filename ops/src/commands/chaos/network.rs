//! Relays that carry the nodes' datagrams, so that a partition needs no privilege.
//!
//! Each node advertises a relay's address and listens on another. A datagram leaves by its sender's
//! relay, so that every node sees the others at the addresses that they advertise.

use crate::sandbox::reserve_port;
use anyhow::Result;
use std::{
    net::{SocketAddr, UdpSocket},
    sync::{
        Arc,
        atomic::{AtomicU8, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};
use tokio::net::TcpSocket;

/// How long a relay's thread may outlive the network.
const IDLE_CHECK: Duration = Duration::from_millis(100);

pub(super) struct Network(Arc<Vec<Relay>>);

struct Relay {
    node: SocketAddr,
    socket: UdpSocket,
    /// By sender.
    loss_percent: Vec<AtomicU8>,
    /// Clients try the advertised address too. This refuses them, and keeps strangers off the port.
    _unanswered: TcpSocket,
}

impl Network {
    /// `nodes` are where the nodes listen. From here on a node is known by its place among them.
    pub fn between(nodes: &[SocketAddr]) -> Result<Self> {
        let reserved: Vec<_> = nodes.iter().map(|_| reserve_port()).collect::<Result<_>>()?;
        let mut relays = Vec::new();
        for (&node, reserved) in nodes.iter().zip(reserved) {
            let (address, socket) = (reserved.address, reserved.keep_udp());
            socket.set_read_timeout(Some(IDLE_CHECK))?;
            let unanswered = TcpSocket::new_v4()?;
            unanswered.set_reuseaddr(true)?;
            unanswered.bind(address)?;
            unanswered.set_reuseaddr(false)?;
            let loss_percent = nodes.iter().map(|_| AtomicU8::new(0)).collect();
            relays.push(Relay { node, socket, loss_percent, _unanswered: unanswered });
        }
        let relays = Arc::new(relays);
        for to in 0..nodes.len() {
            let relays = Arc::downgrade(&relays);
            thread::Builder::new().name("relay".into()).spawn(move || {
                let mut buffer = vec![0; 1 << 16];
                while let Some(relays) = relays.upgrade() {
                    carry_one(&relays, &relays[to], &mut buffer);
                }
            })?;
        }
        Ok(Self(relays))
    }

    pub fn advertised(&self) -> Result<Vec<SocketAddr>> {
        self.0.iter().map(|relay| Ok(relay.socket.local_addr()?)).collect()
    }

    /// Loses `percent` of the datagrams from one node to another where `on` says so, and none
    /// elsewhere.
    pub fn lose(&self, percent: u8, on: impl Fn(usize, usize) -> bool) {
        for (to, relay) in self.0.iter().enumerate() {
            for (from, loss) in relay.loss_percent.iter().enumerate() {
                loss.store(if on(from, to) { percent } else { 0 }, Relaxed);
            }
        }
    }

    pub fn mend(&self) {
        self.lose(0, |_, _| true);
    }
}

fn carry_one(relays: &[Relay], to: &Relay, buffer: &mut [u8]) {
    if let Ok((size, sender)) = to.socket.recv_from(buffer)
        && let Some(from) = relays.iter().position(|relay| relay.node == sender)
        && fastrand::u8(..100) >= to.loss_percent[from].load(Relaxed)
    {
        // A datagram that cannot be sent is one more that is lost.
        let _ = relays[from].socket.send_to(&buffer[..size], to.node);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_stops_one_direction_of_one_link() {
        let nodes = [(); 3].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
        let network = Network::between(&nodes.each_ref().map(|it| it.local_addr().unwrap()));
        let network = network.unwrap();
        let advertised = network.advertised().unwrap();
        let send = |from: usize, to: usize| nodes[from].send_to(b"x", advertised[to]).unwrap();
        let heard_by = |node: usize| {
            nodes[node].set_read_timeout(Some(Duration::from_secs(60))).unwrap();
            nodes[node].recv_from(&mut [0]).unwrap().1
        };
        network.lose(100, |from, to| (from, to) == (0, 1));
        // One relay takes these two in order.
        send(0, 1);
        send(2, 1);
        assert_eq!(heard_by(1), advertised[2]);
        send(1, 0);
        assert_eq!(heard_by(0), advertised[1]);
        network.mend();
        send(0, 1);
        assert_eq!(heard_by(1), advertised[0]);
    }
}
