//! A cluster's authority, and the certificates that it issues to nodes and users.

mod authority;
mod card;
mod credentials;
mod identity;

pub use authority::{Authority, NODE_LIFETIME, USER_LIFETIME};
pub use card::PeerCard;
pub use credentials::Credentials;
pub use identity::{ClusterId, Holder, Identity, Role, Serial};

use rustls::pki_types::{CertificateDer, pem::PemObject};
use std::path::PathBuf;

/// The name that every node's certificate carries, for clients to expect in TLS.
pub const SERVER_NAME: &str = "bumpless-node";

#[derive(Debug, thiserror::Error)]
pub enum CertError {
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    #[error("{0}")]
    Invalid(String),
}

impl CertError {
    fn at(path: impl Into<PathBuf>, cause: impl ToString) -> Self {
        Self::File { path: path.into(), cause: cause.to_string() }
    }
}

impl From<rcgen::Error> for CertError {
    fn from(error: rcgen::Error) -> Self {
        Self::Invalid(error.to_string())
    }
}

pub(crate) fn certificate_der(pem: &str) -> Result<CertificateDer<'static>, CertError> {
    CertificateDer::from_pem_slice(pem.as_bytes())
        .map_err(|error| CertError::Invalid(format!("not a PEM certificate: {error}")))
}

pub(crate) fn random_u128() -> u128 {
    let mut bytes = [0; 16];
    let source = provider().secure_random;
    source.fill(&mut bytes).expect("the operating system provides random numbers");
    u128::from_be_bytes(bytes)
}

#[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds with little else")]
pub(crate) fn provider() -> rustls::crypto::CryptoProvider {
    rustls::crypto::ring::default_provider()
}
