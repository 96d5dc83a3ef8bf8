//! Faults on the job's own loopback. Rules add up until `heal`.

use super::{
    RUNTIME,
    cluster::{Node, PORT},
    plant::DEVICE_ADDRESS,
    tool,
};
use anyhow::Result;
use std::{
    collections::BTreeMap,
    net::IpAddr,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};
use tokio::{net::UdpSocket, task::JoinSet, time::sleep};

const RELAY_PORT: u16 = 7500;

/// Datagrams are dropped on arrival, so that the sender is told nothing, as with a cut cable.
pub fn filter(arriving: &[String], leaving: &[String]) -> Result<()> {
    let chain = |hook: &str, rules: &[String]| {
        let rules = String::from_iter(rules.iter().map(|rule| format!("{rule}; ")));
        format!("chain on_{hook} {{ type filter hook {hook} priority 0; {rules}}}; ")
    };
    let chains = chain("prerouting", arriving) + &chain("output", leaving);
    tool("nft", &[format!("table ip faults {{ {chains}}}")])
}

pub fn heal() -> Result<()> {
    tool("nft", &["add table ip faults; delete table ip faults"])
}

/// Nothing that `from` sends reaches `to`. Clients and devices still reach both.
pub fn mute(from: &[Node], to: &[Node]) -> Result<()> {
    filter(&[dropping(from, to)], &[])
}

pub fn partition(one: &[Node], other: &[Node]) -> Result<()> {
    filter(&[dropping(one, other), dropping(other, one)], &[])
}

fn dropping(from: &[Node], to: &[Node]) -> String {
    let list = |nodes: &[Node]| {
        Vec::from_iter(nodes.iter().map(|node| node.address(1).to_string())).join(", ")
    };
    format!("ip saddr {{ {} }} ip daddr {{ {} }} meta l4proto udp drop", list(from), list(to))
}

/// The whole network that this link of `node` is on.
pub fn cut_link(node: Node, link: u8) -> Result<()> {
    filter(&[format!("ip daddr 127.{}.{link}.0/24 meta l4proto udp drop", node.site)], &[])
}

pub fn cut_field_link(node: Node) -> Result<()> {
    let (group, port) = (node.group(), DEVICE_ADDRESS.port());
    filter(&[], &[format!("meta skgid {group} tcp dport {port} drop")])
}

pub fn lose(percent: u8) -> Result<()> {
    filter(&[format!("meta l4proto udp numgen random mod 100 < {percent} drop")], &[])
}

/// Delays and reorders every datagram between the nodes, until dropped. Not every kernel has netem.
pub struct Delay {
    carried_bytes: BTreeMap<Node, Arc<AtomicU64>>,
    _relays: JoinSet<()>,
}

impl Delay {
    /// Each datagram takes from `least` to twice that.
    pub fn start(nodes: &[Node], least: Duration) -> Result<Self> {
        let mut sockets = BTreeMap::new();
        for node in nodes {
            let socket = RUNTIME.block_on(UdpSocket::bind((node.address(1), RELAY_PORT)))?;
            sockets.insert(IpAddr::from(node.address(1)), Arc::new(socket));
        }
        let (mut relays, mut carried_bytes) = (JoinSet::new(), BTreeMap::new());
        for node in nodes {
            let carried = Arc::clone(carried_bytes.entry(*node).or_default());
            let relay = relay(node.address(1).into(), sockets.clone(), least, carried);
            relays.spawn_on(relay, RUNTIME.handle());
        }
        let rules = [
            format!("udp sport {RELAY_PORT} udp sport set {PORT} accept"),
            format!("udp sport {PORT} udp dport {PORT} udp dport set {RELAY_PORT}"),
        ];
        filter(&rules, &[])?;
        Ok(Self { carried_bytes, _relays: relays })
    }

    pub fn bytes_to(&self, node: Node) -> u64 {
        self.carried_bytes[&node].load(Ordering::Relaxed)
    }
}

impl Drop for Delay {
    fn drop(&mut self) {
        let _ = heal();
    }
}

/// Takes what was sent to `to`, and passes it on from the sender's own address.
async fn relay(
    to: IpAddr,
    sockets: BTreeMap<IpAddr, Arc<UdpSocket>>,
    least: Duration,
    carried_bytes: Arc<AtomicU64>,
) {
    let mut buffer = vec![0; 1 << 16];
    while let Ok((size, from)) = sockets[&to].recv_from(&mut buffer).await {
        let Some(sender) = sockets.get(&from.ip()).cloned() else { continue };
        let datagram = buffer[..size].to_vec();
        carried_bytes.fetch_add(size as u64, Ordering::Relaxed);
        tokio::spawn(async move {
            sleep(least.mul_f64(1.0 + fastrand::f64())).await;
            let _ = sender.send_to(&datagram, (to, PORT)).await;
        });
    }
}
