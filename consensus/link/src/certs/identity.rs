//! Who a certificate says its holder is: one URI among its alternative names, either
//! `bumpless://CLUSTER/node/ID/NAME` or `bumpless://CLUSTER/user/ROLE/NAME`.

use super::{CertError, certificate_der};
use crate::NodeId;
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};
use x509_parser::prelude::{FromDer, GeneralName, X509Certificate};

const SCHEME: &str = "bumpless://";
const NAME_LIMIT_CHARS: usize = 64;

macro_rules! hex_id {
    ($(#[$doc:meta])* $name:ident, $what:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(into = "String", try_from = "String")]
        pub struct $name(pub(super) u128);

        impl fmt::Display for $name {
            fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
                write!(out, "{:032x}", self.0)
            }
        }

        impl FromStr for $name {
            type Err = CertError;

            fn from_str(text: &str) -> Result<Self, CertError> {
                parse_hex(text, $what).map(Self)
            }
        }

        impl From<$name> for String {
            fn from(id: $name) -> String {
                id.to_string()
            }
        }

        impl TryFrom<String> for $name {
            type Error = CertError;

            fn try_from(text: String) -> Result<Self, CertError> {
                text.parse()
            }
        }
    };
}

hex_id!(
    /// Drawn at random when the cluster's authority is made.
    ClusterId,
    "cluster id"
);
hex_id!(
    /// Names one certificate, for revoking it.
    Serial,
    "serial number"
);

/// Also takes the colons that OpenSSL prints.
fn parse_hex(text: &str, what: &str) -> Result<u128, CertError> {
    let digits = text.trim().replace(':', "");
    let well_formed = digits.len() == 32 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
    u128::from_str_radix(&digits, 16).ok().filter(|_| well_formed).ok_or_else(|| {
        CertError::Invalid(format!("{text:?} is not a {what}: expected 32 hexadecimal digits"))
    })
}

/// Each role may do all that the ones before it may, so compare with `>=`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Viewer,
    Operator,
    Engineer,
    Admin,
}

impl Role {
    pub const ALL: [Self; 4] = [Self::Viewer, Self::Operator, Self::Engineer, Self::Admin];

    pub fn name(self) -> &'static str {
        match self {
            Self::Viewer => "viewer",
            Self::Operator => "operator",
            Self::Engineer => "engineer",
            Self::Admin => "admin",
        }
    }
}

impl fmt::Display for Role {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.name())
    }
}

impl FromStr for Role {
    type Err = CertError;

    fn from_str(text: &str) -> Result<Self, CertError> {
        Self::ALL.into_iter().find(|role| role.name().eq_ignore_ascii_case(text)).ok_or_else(|| {
            CertError::Invalid(format!(
                "{text:?} is not a role: use viewer, operator, engineer or admin"
            ))
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Holder {
    Node { id: NodeId, name: String },
    User { name: String, role: Role },
}

impl Holder {
    pub fn name(&self) -> &str {
        let (Self::Node { name, .. } | Self::User { name, .. }) = self;
        name
    }

    pub(super) fn uri(&self, cluster: ClusterId) -> Result<String, CertError> {
        let name = self.name();
        let allowed = |letter: char| letter.is_alphanumeric() || "._-@".contains(letter);
        if name.is_empty() || name.chars().count() > NAME_LIMIT_CHARS || !name.chars().all(allowed)
        {
            return Err(CertError::Invalid(format!(
                "{name:?} cannot name a node or user: use 1 to {NAME_LIMIT_CHARS} letters, digits \
                 and . _ - @"
            )));
        }
        let name = escape(name);
        Ok(match self {
            Self::Node { id, .. } => format!("{SCHEME}{cluster}/node/{id}/{name}"),
            Self::User { role, .. } => format!("{SCHEME}{cluster}/user/{role}/{name}"),
        })
    }
}

/// A URI in a certificate must be ASCII.
fn escape(name: &str) -> String {
    let one = |byte: u8| match byte {
        0..0x80 => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    name.bytes().map(one).collect()
}

fn unescape(text: &str) -> Option<String> {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next()?.as_bytes().to_vec();
    for piece in pieces {
        let (digits, rest) = piece.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(digits, 16).ok()?);
        bytes.extend(rest.as_bytes());
    }
    String::from_utf8(bytes).ok()
}

/// What a certificate claims. Reading it proves nothing: TLS must have verified the certificate.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity {
    pub cluster: ClusterId,
    pub holder: Holder,
    pub serial: Serial,
    pub expires_unix_s: i64,
}

impl Identity {
    pub fn from_pem(certificate_pem: &str) -> Result<Self, CertError> {
        Self::from_der(&certificate_der(certificate_pem)?)
    }

    pub fn from_der(certificate: &[u8]) -> Result<Self, CertError> {
        Self::read(&parse(certificate)?).ok_or_else(|| {
            CertError::Invalid("not the certificate of a Bumpless node or user".into())
        })
    }

    fn read(certificate: &X509Certificate) -> Option<Self> {
        let (cluster, path) = claim(certificate)?;
        let holder = match path.split('/').collect::<Vec<_>>()[..] {
            ["node", id, name] => Holder::Node { id: id.parse().ok()?, name: unescape(name)? },
            ["user", role, name] => {
                Holder::User { role: role.parse().ok()?, name: unescape(name)? }
            }
            _ => return None,
        };
        Some(Self {
            cluster,
            holder,
            serial: Serial(u128::from_be_bytes(certificate.raw_serial().try_into().ok()?)),
            expires_unix_s: certificate.validity().not_after.timestamp(),
        })
    }

    /// The name and role of a user of `cluster`. A node, or anyone from elsewhere, has none.
    pub fn user_of(&self, cluster: ClusterId) -> Option<(&str, Role)> {
        match &self.holder {
            Holder::User { name, role } if self.cluster == cluster => Some((name, *role)),
            _ => None,
        }
    }

    pub fn node_id(&self) -> Option<NodeId> {
        match self.holder {
            Holder::Node { id, .. } => Some(id),
            Holder::User { .. } => None,
        }
    }
}

impl ClusterId {
    /// Reads the id from an authority's certificate.
    pub fn of_authority(authority_pem: &str) -> Result<Self, CertError> {
        let der = certificate_der(authority_pem)?;
        match claim(&parse(&der)?) {
            Some((cluster, "authority")) => Ok(cluster),
            _ => Err(CertError::Invalid("not the certificate of a cluster's authority".into())),
        }
    }

    pub(super) fn authority_uri(self) -> String {
        format!("{SCHEME}{self}/authority")
    }
}

pub(super) fn parse(der: &[u8]) -> Result<X509Certificate<'_>, CertError> {
    X509Certificate::from_der(der)
        .map(|(_, certificate)| certificate)
        .map_err(|error| CertError::Invalid(format!("damaged certificate: {error}")))
}

fn claim<'a>(certificate: &X509Certificate<'a>) -> Option<(ClusterId, &'a str)> {
    let names = &certificate.subject_alternative_name().ok()??.value.general_names;
    let uri = names.iter().find_map(|name| match name {
        GeneralName::URI(uri) => uri.strip_prefix(SCHEME),
        _ => None,
    })?;
    let (cluster, path) = uri.split_once('/')?;
    Some((cluster.parse().ok()?, path))
}
