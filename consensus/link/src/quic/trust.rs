//! Whom this node believes. TLS asks at each handshake, and open sessions are judged again at each
//! change.

use super::LinkError;
use super::hello::{Purpose, Session, refuse};
use crate::certs::certificate_der;
use crate::{ClusterId, Credentials, Identity, NodeId, PeerCard, Serial};
use parking_lot::Mutex;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{ResolvesClientCert, WebPkiServerVerifier};
use rustls::crypto::{CryptoProvider, verify_tls13_signature};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::server::{ClientHello, ResolvesServerCert, WebPkiClientVerifier};
use rustls::sign::CertifiedKey;
use rustls::{DigitallySignedStruct, DistinguishedName, Error, RootCertStore, SignatureScheme};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Weak};
use std::time::Duration;

#[derive(Debug)]
pub(super) struct Trust {
    pub provider: Arc<CryptoProvider>,
    state: Mutex<State>,
}

#[derive(Debug)]
struct State {
    credentials: Credentials,
    removed: BTreeSet<NodeId>,
    revoked: BTreeSet<Serial>,
    peers: BTreeMap<String, PeerCard>,
    sessions: Vec<Weak<Session>>,
}

impl State {
    fn peer(&self, cluster: ClusterId) -> Option<(&String, &PeerCard)> {
        self.peers.iter().find(|(_, card)| card.cluster() == cluster)
    }

    fn judge(&self, purpose: Purpose, identity: &Identity) -> Result<NodeId, LinkError> {
        let Identity { cluster, holder, serial, .. } = identity;
        let refused = |why: &str| Err(LinkError(format!("{} {why}", holder.name())));
        let Some(node) = identity.node_id() else { return refused("is a user, not a node") };
        let is_ours = *cluster == self.credentials.identity().cluster;
        match purpose {
            Purpose::Member if !is_ours => refused("belongs to another cluster"),
            Purpose::Member if self.removed.contains(&node) => {
                refused("was removed from the cluster")
            }
            Purpose::Member if self.revoked.contains(serial) => {
                refused("has a revoked certificate")
            }
            Purpose::Member => Ok(node),
            Purpose::Peer if is_ours => refused("belongs to this cluster, which is not a peer"),
            Purpose::Peer if self.peer(*cluster).is_none() => {
                refused("belongs to a cluster that is not a peer")
            }
            Purpose::Peer if self.peers.values().any(|card| excluded_by(card, identity)) => {
                refused("is locked out by its own cluster's card")
            }
            Purpose::Peer => Ok(node),
        }
    }
}

fn excluded_by(card: &PeerCard, identity: &Identity) -> bool {
    card.cluster() == identity.cluster
        && identity.node_id().is_some_and(|node| card.excludes(node, identity.serial))
}

impl Trust {
    pub fn new(credentials: Credentials) -> Self {
        let state = State {
            credentials,
            removed: BTreeSet::new(),
            revoked: BTreeSet::new(),
            peers: BTreeMap::new(),
            sessions: Vec::new(),
        };
        Self { provider: crate::certs::provider().into(), state: state.into() }
    }

    pub fn judge(&self, purpose: Purpose, identity: &Identity) -> Result<NodeId, LinkError> {
        self.state.lock().judge(purpose, identity)
    }

    /// Judges and registers under one lock, so that no change can slip between the two.
    pub fn admit(&self, session: &Arc<Session>) -> Result<(), LinkError> {
        let mut state = self.state.lock();
        state.judge(session.purpose, &session.identity)?;
        state.sessions.retain(|session| session.strong_count() > 0);
        state.sessions.push(Arc::downgrade(session));
        Ok(())
    }

    pub fn set_credentials(&self, credentials: Credentials) -> Result<(), LinkError> {
        let mut state = self.state.lock();
        let (old, new) = (&state.credentials, &credentials);
        if old.identity().node_id() != new.identity().node_id()
            || certificate_der(old.authority_pem()).ok()
                != certificate_der(new.authority_pem()).ok()
        {
            return Err(LinkError("the certificate is not this node's".into()));
        }
        state.credentials = credentials;
        Ok(())
    }

    pub fn lock_out(&self, removed: &[NodeId]) {
        self.change(|state| state.removed.extend(removed));
    }

    pub fn revoke(&self, serials: &[Serial]) {
        self.change(|state| state.revoked.extend(serials));
    }

    pub fn set_peers(&self, peers: BTreeMap<String, PeerCard>) {
        self.change(|state| state.peers = peers);
    }

    pub fn peer_named(&self, name: &str) -> Option<PeerCard> {
        self.state.lock().peers.get(name).cloned()
    }

    pub fn name_of_peer(&self, cluster: ClusterId) -> Option<String> {
        self.state.lock().peer(cluster).map(|(name, _)| name.clone())
    }

    fn change(&self, edit: impl FnOnce(&mut State)) {
        let mut state = self.state.lock();
        edit(&mut state);
        for session in state.sessions.iter().filter_map(Weak::upgrade) {
            if let Err(why) = state.judge(session.purpose, &session.identity) {
                refuse(&session.connection, &why);
            }
        }
    }

    /// Only the authority of the cluster that a certificate names may vouch for it. With all
    /// authorities in one store, a peer could sign itself into this cluster.
    fn root_for(&self, certificate: &CertificateDer) -> Result<Arc<RootCertStore>, Error> {
        let cluster = Identity::from_der(certificate).map_err(general)?.cluster;
        let state = self.state.lock();
        let authority = match state.peer(cluster) {
            _ if cluster == state.credentials.identity().cluster => {
                state.credentials.authority_pem()
            }
            Some((_, card)) => card.authority_pem(),
            None => return Err(general(format!("another cluster, {cluster}, is not trusted"))),
        };
        let mut roots = RootCertStore::empty();
        roots.add(certificate_der(authority).map_err(general)?)?;
        Ok(roots.into())
    }

    fn own_key(&self) -> Option<Arc<CertifiedKey>> {
        Some(self.state.lock().credentials.certified_key.clone())
    }
}

fn general(why: impl ToString) -> Error {
    Error::General(why.to_string())
}

/// A moment at which every certificate is valid. Neither a wrong clock nor a missed renewal may
/// stop a plant, so links ignore expiry: removal and revocation are what lock a node out.
fn timeless() -> UnixTime {
    UnixTime::since_unix_epoch(Duration::from_secs(1))
}

/// The part that rustls's two verifier traits have in common.
macro_rules! signature_checks {
    () => {
        fn verify_tls12_signature(
            &self,
            _: &[u8],
            _: &CertificateDer,
            _: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            Err(general("QUIC needs TLS 1.3"))
        }

        fn verify_tls13_signature(
            &self,
            message: &[u8],
            certificate: &CertificateDer,
            signature: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            let algorithms = &self.provider.signature_verification_algorithms;
            verify_tls13_signature(message, certificate, signature, algorithms)
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            self.provider.signature_verification_algorithms.supported_schemes()
        }
    };
}

impl ServerCertVerifier for Trust {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        _intermediates: &[CertificateDer],
        name: &ServerName,
        ocsp: &[u8],
        _now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let root = self.root_for(certificate)?;
        let verifier = WebPkiServerVerifier::builder_with_provider(root, self.provider.clone());
        verifier.build().map_err(general)?.verify_server_cert(
            certificate,
            &[],
            name,
            ocsp,
            timeless(),
        )
    }

    signature_checks!();
}

impl ClientCertVerifier for Trust {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        certificate: &CertificateDer,
        _intermediates: &[CertificateDer],
        _now: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        let root = self.root_for(certificate)?;
        let verifier = WebPkiClientVerifier::builder_with_provider(root, self.provider.clone());
        verifier.build().map_err(general)?.verify_client_cert(certificate, &[], timeless())
    }

    signature_checks!();
}

impl ResolvesServerCert for Trust {
    fn resolve(&self, _: ClientHello) -> Option<Arc<CertifiedKey>> {
        self.own_key()
    }
}

impl ResolvesClientCert for Trust {
    fn resolve(&self, _: &[&[u8]], _: &[SignatureScheme]) -> Option<Arc<CertifiedKey>> {
        self.own_key()
    }

    fn has_certs(&self) -> bool {
        true
    }
}
