//! Clusters of real QUIC ports, and a master whose scans a test steps.

use crate::host::{NodeHost, State};
use bumpless_io::{Driver, Permit};
use bumpless_link::{Authority, NODE_LIFETIME, PeerCard, QuicSettings, QuicTransport};
use bumpless_peer::{Outbox, PeerDriver, Plan, Server};
use bumpless_project::{Bundle, Diagnostics, Project};
use bumpless_signal::{Sample, Scalar};
use std::sync::{Arc, atomic::Ordering};
use std::time::{Duration, Instant};

pub fn read_plan(text: &str) -> (Plan, Diagnostics) {
    let mut diagnostics = Diagnostics::new();
    let bundle = Bundle::from_text("plant.toml", &format!("name = 'plant'\n{text}"));
    (Plan::read(&Project::load(&bundle, &mut diagnostics), &mut diagnostics), diagnostics)
}

pub fn plan(text: &str) -> Plan {
    let (plan, diagnostics) = read_plan(text);
    assert!(!diagnostics.has_errors(), "{diagnostics}");
    plan
}

pub fn real(value: f64) -> Sample {
    Sample::good(Scalar::Real(value))
}

pub struct Node {
    pub transport: QuicTransport,
    host: Arc<NodeHost>,
    _server: Server,
}

impl Node {
    pub fn set_current(&self, current: bool) {
        self.host.current.store(current, Ordering::Relaxed);
    }
}

pub struct Cluster {
    authority: Authority,
    plan: Plan,
    pub state: Arc<State>,
    pub nodes: Vec<Node>,
}

impl Cluster {
    pub async fn start(size: u64, plan: Plan) -> Self {
        let authority = Authority::generate().unwrap();
        let mut cluster = Self { authority, plan, state: Arc::default(), nodes: Vec::new() };
        for id in 1..=size {
            cluster.add_node(id, 0).await;
        }
        cluster
    }

    pub async fn add_node(&mut self, id: u64, generation: u32) {
        let credentials = self.authority.issue_node(id, "n", &[], NODE_LIFETIME).unwrap();
        let settings = QuicSettings { credentials, bind: vec!["127.0.0.1:0".into()] };
        let transport = QuicTransport::start(settings).await.unwrap();
        bumpless_link::Transport::set_generation(&transport, generation);
        let host = Arc::new(NodeHost { state: self.state.clone(), current: true.into() });
        let _server = self.plan.serve(transport.peer_port(), host.clone());
        self.nodes.push(Node { transport, host, _server });
    }

    pub fn card(&self) -> PeerCard {
        let addresses = self.nodes.iter().flat_map(|node| node.transport.local_addresses());
        let addresses = addresses.map(|address| address.to_string()).collect();
        PeerCard::new(self.authority.certificate_pem(), addresses).unwrap()
    }

    pub fn trust(&self, peers: &[(&str, PeerCard)]) {
        for node in &self.nodes {
            let peers = peers.iter().map(|(name, card)| (name.to_string(), card.clone()));
            node.transport.peer_port().set_peers(peers.collect());
        }
    }

    pub fn master(&self, node: usize, term: u64) -> Master {
        self.master_with(node, Permit::new(term, || true), Outbox::default())
    }

    pub fn master_with(&self, node: usize, permit: Permit, outbox: Outbox) -> Master {
        let port = self.nodes[node].transport.peer_port();
        let driver = self.plan.start(port, permit, outbox.clone());
        let inputs = vec![Sample::bad(Scalar::Real(0.0)); 8001];
        Master { driver, outbox, inputs, outputs: Vec::new() }
    }
}

/// Input number `ONLINE` is `peer.boiler.online`.
pub const ONLINE: usize = 9;
pub const REACHABLE: usize = 8;

/// A turbine that knows a boiler, of two nodes each.
pub async fn pair(turbine: &str, boiler: &str) -> (Cluster, Cluster) {
    let mut turbine = plan(turbine);
    turbine.add_status(ONLINE, "peer.boiler.online");
    turbine.add_status(REACHABLE, "peer.boiler.reachable");
    let (turbine, boiler) =
        (Cluster::start(2, turbine).await, Cluster::start(2, plan(boiler)).await);
    turbine.trust(&[("boiler", boiler.card())]);
    boiler.trust(&[("turbine", turbine.card())]);
    (turbine, boiler)
}

pub struct Master {
    driver: PeerDriver,
    pub outbox: Outbox,
    pub inputs: Vec<Sample>,
    pub outputs: Vec<Sample>,
}

impl Master {
    pub fn scan(&mut self) {
        self.driver.read(&mut self.inputs);
        self.driver.write(&self.outputs);
    }

    pub async fn scan_until(&mut self, what: &str, mut done: impl FnMut(&Self) -> bool) {
        let start = Instant::now();
        loop {
            self.scan();
            if done(self) {
                return;
            }
            assert!(start.elapsed().as_secs() < 90, "never {what}: {:?}", self.driver.faults());
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    }

    /// Empty if there is no such fault.
    pub fn fault(&self, key: &str) -> String {
        let mut faults = self.driver.faults().into_iter().flatten();
        faults.find(|fault| fault.key == key).map(|fault| fault.message).unwrap_or_default()
    }

    pub async fn scan_until_fault(&mut self, key: &str, text: &str) {
        self.scan_until(text, |master| master.fault(key).contains(text)).await;
    }
}
