//! Keeps a session open to one address of a member.

use crate::quic::dial::{dial, no_socket_for, sockets_for};
use crate::quic::hello::{Callee, Session};
use crate::quic::{LinkError, address, port::Port};
use crate::{LinkHealth, NodeId};
use futures_util::future::{Fuse, FusedFuture, FutureExt};
use futures_util::stream::{FuturesUnordered, StreamExt};
use parking_lot::Mutex;
use std::{net::SocketAddr, pin::pin, sync::Arc, time::Duration};
use tokio::sync::Notify;
use tokio::time::{Instant, sleep, sleep_until};
use tokio_util::sync::{CancellationToken, DropGuard};

/// A new attempt starts this often while the earlier ones go on. An attempt's own retransmissions
/// back off, so alone it would notice a mended cable late.
const ATTEMPT_INTERVAL: Duration = Duration::from_millis(100);
const ATTEMPT_LIMIT: usize = 16;
/// A failure that comes sooner than a timeout is a refusal, which will not end soon.
const REFUSED_INTERVAL: Duration = Duration::from_millis(500);
const RESOLVE_INTERVAL: Duration = Duration::from_secs(1);
/// Bounds the rate of handshakes with a node that closes each session at once.
const SHORTEST_SESSION: Duration = Duration::from_millis(20);

pub(super) struct Link {
    shared: Arc<Shared>,
    _stop: DropGuard,
}

struct Shared {
    node: NodeId,
    number: usize,
    address: String,
    session: Mutex<Result<Arc<Session>, LinkError>>,
    dial_now: Notify,
}

impl Link {
    pub fn start(port: &Arc<Port>, node: NodeId, number: usize, address: String) -> Self {
        let session = Mutex::new(Err(LinkError("connecting".into())));
        let shared = Arc::new(Shared { node, number, address, session, dial_now: Notify::new() });
        let stop = CancellationToken::new();
        let task = shared.clone().maintain(port.clone());
        port.spawn(stop.clone().run_until_cancelled_owned(task).map(drop));
        Self { shared, _stop: stop.drop_guard() }
    }

    pub fn is(&self, number: usize, address: &str) -> bool {
        self.shared.number == number && self.shared.address == address
    }

    pub fn session(&self) -> Result<Arc<Session>, LinkError> {
        let session = self.shared.session.lock().clone()?;
        session
            .connection
            .close_reason()
            .map_or(Ok(session), |why| Err(LinkError::from_causes(why)))
    }

    /// Dials at once. A session that is open serves until the new one is.
    pub fn refresh(&self) {
        self.shared.dial_now.notify_one();
    }

    pub fn health(&self) -> LinkHealth {
        let address = self.shared.address.clone();
        match self.session() {
            Ok(session) => LinkHealth {
                address,
                fault: None,
                round_trip_us: session.connection.rtt().as_micros() as u64,
                protocol: session.protocol,
            },
            Err(why) => LinkHealth { address, fault: Some(why.0), round_trip_us: 0, protocol: 0 },
        }
    }
}

impl Shared {
    async fn maintain(self: Arc<Self>, port: Arc<Port>) {
        let mut targets = Vec::new();
        loop {
            let session = self.connect(&port, &mut targets).await;
            if self.session.lock().is_err() {
                tracing::info!(node = self.node, address = self.address, "link up");
            }
            *self.session.lock() = Ok(session.clone());
            let soonest = Instant::now() + SHORTEST_SESSION;
            tokio::select! {
                why = session.connection.closed() => self.note(LinkError::from_causes(why)),
                () = self.dial_now.notified() => {}
            }
            sleep_until(soonest).await;
        }
    }

    /// `targets` outlives the call, so that a dead name server cannot keep a known node away.
    async fn connect(&self, port: &Port, targets: &mut Vec<SocketAddr>) -> Arc<Session> {
        let mut attempts = FuturesUnordered::new();
        let mut resolving = pin!(Fuse::terminated());
        let mut resolve_after = Duration::ZERO;
        let mut next_attempt = Instant::now();
        let mut turn = 0;
        loop {
            if resolving.is_terminated() {
                let lookup = sleep(resolve_after).then(|()| address::resolve(&self.address));
                resolving.set(lookup.fuse());
                resolve_after = RESOLVE_INTERVAL;
            }
            let ready = !targets.is_empty() && attempts.len() < ATTEMPT_LIMIT;
            tokio::select! {
                found = &mut resolving => match found {
                    Ok(found) => *targets = found,
                    Err(why) if targets.is_empty() => self.note(why),
                    Err(_) => {}
                },
                () = self.dial_now.notified() => next_attempt = Instant::now(),
                () = sleep_until(next_attempt), if ready => {
                    next_attempt = Instant::now() + ATTEMPT_INTERVAL;
                    let routes: Vec<_> = (targets.iter())
                        .filter_map(|&to| Some((sockets_for(port, self.number, to).next()?, to)))
                        .collect();
                    match routes.get(turn % routes.len().max(1)) {
                        Some(&(from, to)) => {
                            let began = Instant::now();
                            let attempt = dial(port, from, to, Callee::Member(self.node));
                            attempts.push(attempt.map(move |outcome| (began, outcome)));
                        }
                        None => self.note(no_socket_for(&self.address)),
                    }
                    turn += 1;
                }
                Some((began, outcome)) = attempts.next() => match outcome {
                    Ok(session) => return session,
                    Err(why) => {
                        next_attempt = next_attempt.max(began + REFUSED_INTERVAL);
                        self.note(why);
                    }
                },
            }
        }
    }

    /// Records why the link is down, unless an older session still carries it.
    fn note(&self, why: LinkError) {
        let mut session = self.session.lock();
        match &*session {
            Ok(open) if open.connection.close_reason().is_none() => return,
            Err(known) if *known == why => return,
            _ => tracing::warn!(node = self.node, address = self.address, "link down: {why}"),
        }
        *session = Err(why);
    }
}
