//! One holder's certificate and key, and the files that keep them.

use super::authority::check_issued;
use super::{CertError, ClusterId, Identity, certificate_der, random_u128};
use rustls::pki_types::{PrivateKeyDer, pem::PemObject};
use rustls::sign::CertifiedKey;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::{fmt, path::Path, sync::Arc};

pub(super) const AUTHORITY_FILE: &str = "ca.pem";
const CERTIFICATE_FILE: &str = "cert.pem";
const KEY_FILE: &str = "key.pem";
const FILE_LIMIT_BYTES: u64 = 64 << 10;

/// A certificate, its key and its authority, known to belong together.
#[derive(Clone)]
pub struct Credentials {
    authority_pem: String,
    certificate_pem: String,
    key_pem: String,
    identity: Identity,
    pub(crate) certified_key: Arc<CertifiedKey>,
}

impl Credentials {
    pub fn from_pem(
        authority_pem: &str,
        certificate_pem: &str,
        key_pem: &str,
    ) -> Result<Self, CertError> {
        let certificate = certificate_der(certificate_pem)?;
        let identity = Identity::from_der(&certificate)?;
        check_issued(&certificate, authority_pem)?;
        let key = PrivateKeyDer::from_pem_slice(key_pem.as_bytes())
            .map_err(|_| CertError::Invalid("the key is not a PEM private key".into()))?;
        let provider = crate::certs::provider();
        let certified_key = CertifiedKey::from_der(vec![certificate], key, &provider)
            .map_err(|_| CertError::Invalid("the key does not fit the certificate".into()))?;
        Ok(Self {
            authority_pem: authority_pem.into(),
            certificate_pem: certificate_pem.into(),
            key_pem: key_pem.into(),
            identity,
            certified_key: Arc::new(certified_key),
        })
    }

    /// Reads `ca.pem`, `cert.pem` and `key.pem`.
    pub fn load(folder: &Path) -> Result<Self, CertError> {
        let [authority_path, certificate_path, key_path] =
            [AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE].map(|name| folder.join(name));
        let authority = read_ascii(&authority_path)?;
        ClusterId::of_authority(&authority).map_err(|why| CertError::at(authority_path, why))?;
        let certificate = read_ascii(&certificate_path)?;
        certificate_der(&certificate)
            .and_then(|der| check_issued(&der, &authority))
            .map_err(|why| CertError::at(certificate_path, why))?;
        Self::from_pem(&authority, &certificate, &read_ascii(&key_path)?)
            .map_err(|why| CertError::at(key_path, why))
    }

    /// Writes `ca.pem`, `cert.pem`, and `key.pem` with mode 0600. Each is replaced atomically.
    pub fn save(&self, folder: &Path) -> Result<(), CertError> {
        write_file(&folder.join(KEY_FILE), &self.key_pem, 0o600)?;
        write_file(&folder.join(CERTIFICATE_FILE), &self.certificate_pem, 0o644)?;
        write_file(&folder.join(AUTHORITY_FILE), &self.authority_pem, 0o644)
    }

    /// The same key under a renewed certificate.
    pub fn with_certificate(&self, certificate_pem: &str) -> Result<Self, CertError> {
        Self::from_pem(&self.authority_pem, certificate_pem, &self.key_pem)
    }

    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    pub fn authority_pem(&self) -> &str {
        &self.authority_pem
    }

    pub fn certificate_pem(&self) -> &str {
        &self.certificate_pem
    }

    pub fn key_pem(&self) -> &str {
        &self.key_pem
    }
}

/// Leaves the key out.
impl fmt::Debug for Credentials {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.identity.fmt(out)
    }
}

/// These files are ASCII, so dropping every other byte undoes a byte-order mark, UTF-16 and CRLF alike.
pub(super) fn read_ascii(path: &Path) -> Result<String, CertError> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(FILE_LIMIT_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| CertError::at(path, error))?;
    if bytes.len() as u64 > FILE_LIMIT_BYTES {
        return Err(CertError::at(path, "over 64 KiB, too large for a certificate, key or card"));
    }
    let kept = bytes.into_iter().filter(|byte| matches!(byte, b'\t' | b'\n' | b' '..=b'~'));
    Ok(kept.map(char::from).collect())
}

pub(super) fn write_file(path: &Path, text: &str, mode: u32) -> Result<(), CertError> {
    let folder = path.parent().unwrap_or(path);
    let draft = folder.join(format!(".draft-{:x}", random_u128()));
    let write = || {
        fs::create_dir_all(folder)?;
        let mut file = File::options().write(true).create_new(true).mode(mode).open(&draft)?;
        file.write_all(text.as_bytes())?;
        file.sync_all()?;
        fs::rename(&draft, path)?;
        File::open(folder.join("."))?.sync_all()
    };
    write().map_err(|error| {
        let _ = fs::remove_file(&draft);
        CertError::at(path, error)
    })
}
