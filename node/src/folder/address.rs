//! `HOST:PORT`, checked for form but not looked up.

use serde::Deserialize;
use std::{fmt, net::IpAddr, str::FromStr};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub struct Address {
    /// A host name in lower case, or an IP address without brackets.
    pub host: String,
    pub port: u16,
}

impl Address {
    /// Where a node that listens here serves `/metrics`, `/healthz` and `/readyz`.
    pub fn http(&self) -> Self {
        Self { host: self.host.clone(), port: self.port.saturating_add(1) }
    }

    /// Whether others could dial it, unlike `0.0.0.0`.
    pub(super) fn names_one_machine(&self) -> bool {
        !self.host.parse::<IpAddr>().is_ok_and(|ip| ip.is_unspecified() || ip.is_multicast())
    }
}

fn is_host_name(host: &str) -> bool {
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && label.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'-' || c == b'_')
            && label.trim_matches('-') == label
    };
    // A last label of digits is a mistyped IPv4 address.
    let last = host.rsplit('.').next().unwrap_or_default();
    host.len() <= 253 && host.split('.').all(is_label) && !last.bytes().all(|c| c.is_ascii_digit())
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let refuse = |why: &str| format!("{text:?} is not an address: {why}");
        let (host, port) = text
            .trim()
            .rsplit_once(':')
            .ok_or_else(|| refuse("write HOST:PORT, such as 10.0.0.1:7400"))?;
        let port = port.parse().ok().filter(|port| *port > 0);
        let port = port.ok_or_else(|| refuse("the port must be a number from 1 to 65535"))?;
        let ip = match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
            Some(bracketed) => bracketed.parse().map(IpAddr::V6),
            None => host.parse().map(IpAddr::V4),
        };
        match ip {
            Ok(ip) => Ok(Self { host: ip.to_string(), port }),
            Err(_) if is_host_name(host) => Ok(Self { host: host.to_ascii_lowercase(), port }),
            Err(_) => Err(refuse(
                "the host must be a name, an IPv4 address, or an IPv6 address in brackets",
            )),
        }
    }
}

impl TryFrom<String> for Address {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}
