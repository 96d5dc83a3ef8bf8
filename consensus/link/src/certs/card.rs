//! The public file that two clusters swap in order to exchange data.

use super::credentials::{read_ascii, write_file};
use super::{CertError, ClusterId, Serial};
use crate::{NodeId, check_address};
use serde::{Deserialize, Serialize};
use std::path::Path;

const FORMAT: u32 = 1;
const ADDRESS_LIMIT: usize = 32;

/// How to reach a cluster and whom to believe there. It holds no secret.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Fields", into = "Fields")]
pub struct PeerCard {
    cluster: ClusterId,
    fields: Fields,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Fields {
    format: u32,
    addresses: Vec<String>,
    #[serde(default)]
    removed_nodes: Vec<NodeId>,
    #[serde(default)]
    revoked_serials: Vec<Serial>,
    authority: String,
}

impl TryFrom<Fields> for PeerCard {
    type Error = CertError;

    fn try_from(fields: Fields) -> Result<Self, CertError> {
        check_format(fields.format)?;
        if !(1..=ADDRESS_LIMIT).contains(&fields.addresses.len()) {
            let why = format!("a peer card lists 1 to {ADDRESS_LIMIT} addresses");
            return Err(CertError::Invalid(why));
        }
        for address in &fields.addresses {
            check_address(address).map_err(|error| CertError::Invalid(error.to_string()))?;
        }
        Ok(Self { cluster: ClusterId::of_authority(&fields.authority)?, fields })
    }
}

impl From<PeerCard> for Fields {
    fn from(card: PeerCard) -> Self {
        card.fields
    }
}

fn check_format(format: u32) -> Result<(), CertError> {
    if format == FORMAT {
        return Ok(());
    }
    let why = format!("a peer card of format {format}, but this release reads format {FORMAT}");
    Err(CertError::Invalid(why))
}

impl PeerCard {
    /// `addresses` are those of all the cluster's nodes, as `host:port`.
    pub fn new(authority_pem: &str, addresses: Vec<String>) -> Result<Self, CertError> {
        Self::try_from(Fields {
            format: FORMAT,
            addresses,
            removed_nodes: Vec::new(),
            revoked_serials: Vec::new(),
            authority: authority_pem.into(),
        })
    }

    /// Tells the card's reader whom the cluster has locked out.
    pub fn excluding(mut self, removed: Vec<NodeId>, revoked: Vec<Serial>) -> Self {
        (self.fields.removed_nodes, self.fields.revoked_serials) = (removed, revoked);
        self
    }

    pub fn from_text(text: &str) -> Result<Self, CertError> {
        #[derive(Deserialize)]
        struct Versioned {
            format: u32,
        }
        let invalid = |error| CertError::Invalid(format!("not a peer card: {error}"));
        check_format(toml::from_str::<Versioned>(text).map_err(invalid)?.format)?;
        toml::from_str::<Fields>(text).map_err(invalid)?.try_into()
    }

    pub fn to_text(&self) -> String {
        let fields = toml::to_string(&self.fields).expect("the fields are all valid TOML");
        format!("# The peer card of Bumpless cluster {}. It is public.\n{fields}", self.cluster)
    }

    pub fn load(path: &Path) -> Result<Self, CertError> {
        Self::from_text(&read_ascii(path)?).map_err(|error| CertError::at(path, error))
    }

    pub fn save(&self, path: &Path) -> Result<(), CertError> {
        write_file(path, &self.to_text(), 0o644)
    }

    pub fn cluster(&self) -> ClusterId {
        self.cluster
    }

    pub fn authority_pem(&self) -> &str {
        &self.fields.authority
    }

    pub fn addresses(&self) -> &[String] {
        &self.fields.addresses
    }

    pub(crate) fn excludes(&self, node: NodeId, serial: Serial) -> bool {
        self.fields.removed_nodes.contains(&node) || self.fields.revoked_serials.contains(&serial)
    }
}
