//! Nodes that echo, and cables between them that can be cut.

use bumpless_link::*;
use bytes::Bytes;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use tokio::net::UdpSocket;

pub const ANY_PORT: &str = "127.0.0.1:0";

pub struct Node {
    pub transport: QuicTransport,
    pub credentials: Credentials,
    /// The calls echoed on the Raft channel.
    pub heard: Arc<Mutex<Vec<(NodeId, Bytes)>>>,
}

pub fn credentials(authority: &Authority, id: NodeId) -> Credentials {
    authority.issue_node(id, &format!("n{id}"), &[], NODE_LIFETIME).unwrap()
}

impl Node {
    pub async fn start(credentials: Credentials, bind: &[&str]) -> Self {
        let bind = bind.iter().map(|address| address.to_string()).collect();
        let settings = QuicSettings { credentials: credentials.clone(), bind };
        let transport = QuicTransport::start(settings).await.unwrap();
        let heard = Arc::new(Mutex::new(Vec::new()));
        let (mut calls, log) = (transport.serve(Channel::RAFT), heard.clone());
        tokio::spawn(async move {
            while let Some(call) = calls.recv().await {
                log.lock().unwrap().push((call.from, call.body.clone()));
                let _ = call.reply.send(call.body);
            }
        });
        Self { transport, credentials, heard }
    }

    pub async fn of(authority: &Authority, id: NodeId) -> Self {
        Self::start(credentials(authority, id), &[ANY_PORT]).await
    }

    pub fn address(&self) -> SocketAddr {
        self.transport.local_addresses()[0]
    }

    pub fn knows_at(&self, id: NodeId, addresses: &[SocketAddr]) {
        let addresses = addresses.iter().map(ToString::to_string).collect();
        self.transport.set_members(vec![Member { id, addresses }]);
    }

    pub fn knows(&self, other: &Node) {
        self.knows_at(other.transport.local_id(), &other.transport.local_addresses());
    }

    /// Retries while the link is down, as it may be on a machine that stalls for a second.
    pub async fn call(
        &self,
        to: NodeId,
        channel: Channel,
        body: Bytes,
    ) -> Result<Bytes, CallError> {
        let start = Instant::now();
        loop {
            match self.transport.call(to, channel, body.clone()).await {
                Err(CallError::Unreachable(why) | CallError::Lost(why))
                    if !why.contains("dropped") =>
                {
                    pause(start, &why).await;
                }
                outcome => return outcome,
            }
        }
    }

    pub async fn reaches(&self, to: NodeId) {
        assert_eq!(self.call(to, Channel::RAFT, "ping".into()).await.unwrap(), "ping");
    }

    pub fn links(&self) -> Vec<LinkHealth> {
        self.transport.health().remove(0).links
    }

    pub async fn links_become(&self, up: &[bool]) {
        let start = Instant::now();
        while !self.links().iter().map(LinkHealth::is_up).eq(up.iter().copied()) {
            pause(start, &format!("{:?}", self.links())).await;
        }
    }

    pub async fn is_refused(&self, reason: &str) {
        let start = Instant::now();
        while !self.links()[0].fault.as_ref().is_some_and(|fault| fault.contains(reason)) {
            pause(start, &format!("{reason}: {:?}", self.links())).await;
        }
    }
}

pub async fn pair() -> (Authority, Node, Node) {
    let authority = Authority::generate().unwrap();
    let (a, b) = (Node::of(&authority, 1).await, Node::of(&authority, 2).await);
    a.knows(&b);
    b.knows(&a);
    a.reaches(2).await;
    b.reaches(1).await;
    (authority, a, b)
}

pub async fn pause(start: Instant, waiting_on: &str) {
    assert!(start.elapsed() < Duration::from_secs(90), "gave up: {waiting_on}");
    tokio::time::sleep(Duration::from_millis(5)).await;
}

/// Relays one caller's packets to `target` and back.
pub struct Cable {
    pub address: SocketAddr,
    /// Whether the way there, and the way back, is cut.
    cuts: Arc<[AtomicBool; 2]>,
}

impl Cable {
    pub async fn to(target: SocketAddr) -> Self {
        let socket = UdpSocket::bind(ANY_PORT).await.unwrap();
        let cable = Self { address: socket.local_addr().unwrap(), cuts: Arc::default() };
        let cuts = cable.cuts.clone();
        tokio::spawn(async move {
            let (mut packet, mut caller) = ([0; 2048], target);
            while let Ok((length, from)) = socket.recv_from(&mut packet).await {
                let back = from == target;
                caller = if back { caller } else { from };
                if !cuts[usize::from(back)].load(Relaxed) {
                    let _ =
                        socket.send_to(&packet[..length], if back { caller } else { target }).await;
                }
            }
        });
        cable
    }

    pub fn cut(&self, there: bool, back: bool) {
        self.cuts[0].store(there, Relaxed);
        self.cuts[1].store(back, Relaxed);
    }
}
