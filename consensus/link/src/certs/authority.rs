//! The one key that signs a cluster's certificates.

use super::credentials::{AUTHORITY_FILE, read_ascii, write_file};
use super::identity::parse;
use super::{
    CertError, ClusterId, Credentials, Holder, Identity, Role, SERVER_NAME, certificate_der,
    random_u128,
};
use crate::NodeId;
use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, ExtendedKeyUsagePurpose, IsCa,
    Issuer, KeyPair, KeyUsagePurpose, PublicKeyData, SanType, SubjectPublicKeyInfo,
};
use std::net::IpAddr;
use std::path::Path;
use std::time::{Duration, SystemTime};
use x509_parser::prelude::GeneralName;

const YEAR_S: u64 = 31_557_600;
pub const NODE_LIFETIME: Duration = Duration::from_secs(20 * YEAR_S);
pub const USER_LIFETIME: Duration = Duration::from_secs(5 * YEAR_S);
const AUTHORITY_LIFETIME: Duration = Duration::from_secs(100 * YEAR_S);

/// The start of 2026: a clock that reads earlier has been reset.
const EARLIEST_TODAY: Duration = Duration::from_secs(1_767_225_600);

const KEY_FILE: &str = "ca-key.pem";

pub struct Authority {
    cluster: ClusterId,
    certificate_pem: String,
    issuer: Issuer<'static, KeyPair>,
}

impl Authority {
    /// Makes the authority of a new cluster.
    pub fn generate() -> Result<Self, CertError> {
        let cluster = ClusterId(random_u128());
        let mut params = params(&format!("Bumpless cluster {cluster}"), AUTHORITY_LIFETIME)?;
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
        params.subject_alt_names = vec![SanType::URI(cluster.authority_uri().try_into()?)];
        let key = new_key()?;
        let certificate_pem = params.self_signed(&key)?.pem();
        Ok(Self { cluster, certificate_pem, issuer: Issuer::new(params, key) })
    }

    /// Reads `ca.pem` and `ca-key.pem`.
    pub fn load(folder: &Path) -> Result<Self, CertError> {
        let (certificate_path, key_path) = (folder.join(AUTHORITY_FILE), folder.join(KEY_FILE));
        let certificate_pem = read_ascii(&certificate_path)?;
        let cluster = ClusterId::of_authority(&certificate_pem)
            .map_err(|error| CertError::at(&certificate_path, error))?;
        let key = KeyPair::from_pem(&read_ascii(&key_path)?)
            .map_err(|error| CertError::at(&key_path, error))?;
        let der = certificate_der(&certificate_pem)?;
        if parse(&der)?.public_key().raw != key.subject_public_key_info() {
            return Err(CertError::at(key_path, format!("not the key of {AUTHORITY_FILE}")));
        }
        Ok(Self { cluster, certificate_pem, issuer: Issuer::from_ca_cert_der(&der, key)? })
    }

    /// Writes `ca.pem`, and `ca-key.pem` with mode 0600.
    pub fn save(&self, folder: &Path) -> Result<(), CertError> {
        write_file(&folder.join(KEY_FILE), &self.issuer.key().serialize_pem(), 0o600)?;
        write_file(&folder.join(AUTHORITY_FILE), &self.certificate_pem, 0o644)
    }

    pub fn cluster(&self) -> ClusterId {
        self.cluster
    }

    pub fn certificate_pem(&self) -> &str {
        &self.certificate_pem
    }

    /// The hosts of `addresses` (`host:port`) are named beside [`SERVER_NAME`], so that a stock
    /// gRPC client needs no name override.
    pub fn issue_node(
        &self,
        id: NodeId,
        name: &str,
        addresses: &[String],
        lifetime: Duration,
    ) -> Result<Credentials, CertError> {
        let mut hosts = vec![SanType::DnsName(SERVER_NAME.try_into()?)];
        for address in addresses {
            let host = address.rsplit_once(':').map_or(address.as_str(), |(host, _)| host);
            hosts.push(match host.trim_matches(['[', ']']).parse() {
                Ok(ip) => SanType::IpAddress(ip),
                Err(_) => SanType::DnsName(host.try_into()?),
            });
        }
        self.issue(&Holder::Node { id, name: name.into() }, hosts, lifetime)
    }

    pub fn issue_user(
        &self,
        name: &str,
        role: Role,
        lifetime: Duration,
    ) -> Result<Credentials, CertError> {
        self.issue(&Holder::User { name: name.into(), role }, Vec::new(), lifetime)
    }

    /// A certificate with a new serial and expiry for the same holder and key, so that no private
    /// key has to travel. See [`Credentials::with_certificate`].
    pub fn renew(&self, certificate_pem: &str, lifetime: Duration) -> Result<String, CertError> {
        let der = certificate_der(certificate_pem)?;
        check_issued(&der, &self.certificate_pem)?;
        let old = parse(&der)?;
        let names = old.subject_alternative_name().ok().flatten();
        let hosts = names.iter().flat_map(|names| &names.value.general_names).filter_map(host);
        let key = SubjectPublicKeyInfo::from_der(old.public_key().raw)?;
        let params = self.leaf(&Identity::from_der(&der)?.holder, hosts.collect(), lifetime)?;
        Ok(params.signed_by(&key, &self.issuer)?.pem())
    }

    fn issue(
        &self,
        holder: &Holder,
        hosts: Vec<SanType>,
        lifetime: Duration,
    ) -> Result<Credentials, CertError> {
        let key = new_key()?;
        let certificate = self.leaf(holder, hosts, lifetime)?.signed_by(&key, &self.issuer)?;
        Credentials::from_pem(&self.certificate_pem, &certificate.pem(), &key.serialize_pem())
    }

    fn leaf(
        &self,
        holder: &Holder,
        hosts: Vec<SanType>,
        lifetime: Duration,
    ) -> Result<CertificateParams, CertError> {
        let mut params = params(holder.name(), lifetime)?;
        params.subject_alt_names = hosts;
        params.subject_alt_names.push(SanType::URI(holder.uri(self.cluster)?.try_into()?));
        params.is_ca = IsCa::ExplicitNoCa;
        params.use_authority_key_identifier_extension = true;
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ClientAuth];
        if matches!(holder, Holder::Node { .. }) {
            params.extended_key_usages.push(ExtendedKeyUsagePurpose::ServerAuth);
        }
        Ok(params)
    }
}

/// P-256 is many times faster in ring than P-384, and handshakes share a thread with heartbeats.
fn new_key() -> Result<KeyPair, CertError> {
    Ok(KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256)?)
}

fn params(common_name: &str, lifetime: Duration) -> Result<CertificateParams, CertError> {
    if lifetime > AUTHORITY_LIFETIME {
        return Err(CertError::Invalid("a certificate lasts at most 100 years".into()));
    }
    let today = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().max(EARLIEST_TODAY);
    let mut params = CertificateParams::default();
    // Valid since 1970, so that a machine whose clock was reset still accepts it.
    params.not_before = rcgen::date_time_ymd(1970, 1, 1);
    params.not_after = params.not_before + Duration::from_secs((today + lifetime).as_secs());
    // The top bits 01 keep the number positive and exactly 16 bytes long.
    params.serial_number = Some((random_u128() >> 2 | 1 << 126).to_be_bytes().to_vec().into());
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, common_name);
    Ok(params)
}

fn host(name: &GeneralName) -> Option<SanType> {
    match *name {
        GeneralName::DNSName(name) => name.try_into().ok().map(SanType::DnsName),
        GeneralName::IPAddress(bytes) => <[u8; 4]>::try_from(bytes)
            .map(IpAddr::from)
            .or_else(|_| <[u8; 16]>::try_from(bytes).map(IpAddr::from))
            .ok()
            .map(SanType::IpAddress),
        _ => None,
    }
}

/// Checks the signature and the cluster named, but not the expiry.
pub(super) fn check_issued(certificate: &[u8], authority_pem: &str) -> Result<(), CertError> {
    let cluster = ClusterId::of_authority(authority_pem)?;
    let authority = certificate_der(authority_pem)?;
    let signed = parse(certificate)?.verify_signature(Some(parse(&authority)?.public_key()));
    if signed.is_ok() && Identity::from_der(certificate)?.cluster == cluster {
        Ok(())
    } else {
        Err(CertError::Invalid(format!("the certificate was not issued by cluster {cluster}")))
    }
}
