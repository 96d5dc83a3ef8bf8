//! The sockets, and the state that all of a node's connections share.

use super::answer::Copies;
use super::hello::{Hello, Purpose};
use super::{LinkError, PeerSession, QuicSettings, address, remote::Remote, trust::Trust, tuning};
use crate::{NodeId, certs::random_u128, inboxes::Inboxes};
use parking_lot::Mutex;
use quinn::crypto::rustls::{QuicClientConfig, QuicServerConfig};
use quinn::{ClientConfig, Endpoint, EndpointConfig, ServerConfig, TokioRuntime};
use std::collections::BTreeMap;
use std::net::{SocketAddr, UdpSocket};
use std::sync::{Arc, atomic::AtomicU64};
use tokio::{runtime::Handle, sync::mpsc};
use tokio_util::sync::CancellationToken;

/// Asked for; the kernel grants up to its own limit.
const SOCKET_BUFFER_BYTES: usize = 4 << 20;

pub(super) struct Port {
    pub id: NodeId,
    pub hello: Mutex<Hello>,
    pub endpoints: Vec<Endpoint>,
    pub trust: Arc<Trust>,
    pub remotes: Mutex<BTreeMap<NodeId, Arc<Remote>>>,
    pub next_call: AtomicU64,
    pub copies: Copies,
    pub inboxes: Inboxes,
    pub peer_inbox: Mutex<Option<mpsc::Sender<PeerSession>>>,
    pub runtime: Handle,
    closed: CancellationToken,
}

impl Port {
    pub async fn open(settings: QuicSettings) -> Result<Self, LinkError> {
        let not_a_node = || LinkError("the certificate is a user's, not a node's".into());
        let id = settings.credentials.identity().node_id().ok_or_else(not_a_node)?;
        if settings.bind.is_empty() {
            return Err(LinkError("a node needs an address to listen on".into()));
        }
        let trust = Arc::new(Trust::new(settings.credentials));
        let server = server_config(&trust);
        let mut endpoints = Vec::new();
        for address in &settings.bind {
            let endpoint = bind(&address::resolve(address).await?, server.clone());
            let failed = |error| LinkError(format!("cannot listen on UDP {address}: {error}"));
            endpoints.push(endpoint.map_err(failed)?);
        }
        Ok(Self {
            id,
            hello: Hello::new(0, random_u128() as u64).into(),
            endpoints,
            trust,
            remotes: Mutex::default(),
            next_call: AtomicU64::new(0),
            copies: Copies::default(),
            inboxes: Inboxes::default(),
            peer_inbox: Mutex::default(),
            runtime: Handle::current(),
            closed: CancellationToken::new(),
        })
    }

    /// Runs `task` until it ends or the port closes.
    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.runtime.spawn(self.closed.clone().run_until_cancelled_owned(task));
    }

    pub fn close(&self) {
        for endpoint in &self.endpoints {
            endpoint.close(0u32.into(), b"the node stopped");
        }
        self.closed.cancel();
        self.remotes.lock().clear();
        self.inboxes.close();
        *self.peer_inbox.lock() = None;
    }

    pub fn client_config(&self, purpose: Purpose) -> ClientConfig {
        let mut tls = rustls::ClientConfig::builder_with_provider(self.trust.provider.clone())
            .with_protocol_versions(&[&rustls::version::TLS13])
            .expect("ring has TLS 1.3")
            .dangerous()
            .with_custom_certificate_verifier(self.trust.clone())
            .with_client_cert_resolver(self.trust.clone());
        tls.alpn_protocols = vec![purpose.alpn()];
        tls.resumption = rustls::client::Resumption::disabled();
        let tls = QuicClientConfig::try_from(tls).expect("ring has QUIC's cipher");
        let mut config = ClientConfig::new(Arc::new(tls));
        config.transport_config(tuning::transport());
        config
    }
}

fn server_config(trust: &Arc<Trust>) -> ServerConfig {
    let mut tls = rustls::ServerConfig::builder_with_provider(trust.provider.clone())
        .with_protocol_versions(&[&rustls::version::TLS13])
        .expect("ring has TLS 1.3")
        .with_client_cert_verifier(trust.clone())
        .with_cert_resolver(trust.clone());
    tls.alpn_protocols = Purpose::ALL.map(Purpose::alpn).into();
    // A resumed session would skip the certificate check.
    tls.send_tls13_tickets = 0;
    let tls = QuicServerConfig::try_from(tls).expect("ring has QUIC's cipher");
    let mut config = ServerConfig::with_crypto(Arc::new(tls));
    config.transport_config(tuning::transport()).max_incoming(256);
    config
}

fn bind(addresses: &[SocketAddr], server: ServerConfig) -> std::io::Result<Endpoint> {
    // The first only: falling back to a name's other address would hide a port that is in use.
    let socket = UdpSocket::bind(addresses.get(..1).unwrap_or_default())?;
    let options = socket2::SockRef::from(&socket);
    let _ = options.set_recv_buffer_size(SOCKET_BUFFER_BYTES);
    let _ = options.set_send_buffer_size(SOCKET_BUFFER_BYTES);
    Endpoint::new(EndpointConfig::default(), Some(server), socket, Arc::new(TokioRuntime))
}
