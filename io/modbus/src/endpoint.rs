//! Where a device is, and how requests to it are framed.

use crate::layout::from_word;
use std::{
    fmt,
    net::{IpAddr, SocketAddr},
    str::FromStr,
    time::Duration,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parity {
    None,
    Even,
    Odd,
}

impl Parity {
    pub(crate) const WORDS: [(&str, Self); 3] =
        [("none", Self::None), ("even", Self::Even), ("odd", Self::Odd)];
}

impl FromStr for Parity {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        from_word(&Self::WORDS, text)
    }
}

/// RTU always has eight data bits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SerialPort {
    pub path: String,
    pub baud: u32,
    pub parity: Parity,
    pub two_stop_bits: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Endpoint {
    /// `host:port`
    Tcp(String),
    RtuOverTcp(String),
    Serial(SerialPort),
}

impl Endpoint {
    /// Checks a TCP address and gives it one spelling, with port 502 if it names none.
    pub fn tcp_address(text: &str) -> Result<String, String> {
        let text = text.trim();
        let literal = text.parse::<SocketAddr>().ok();
        let literal = literal.or(text.parse::<IpAddr>().ok().map(|ip| (ip, 502).into()));
        if let Some(address) = literal.filter(|address| address.port() != 0) {
            return Ok(address.to_string());
        }
        let (host, port) = text.rsplit_once(':').unwrap_or((text, "502"));
        let is_name = host.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
            && host.chars().any(|c| c.is_ascii_alphabetic());
        match port.parse::<u16>() {
            Ok(port @ 1..) if is_name => Ok(format!("{}:{port}", host.to_ascii_lowercase())),
            _ => Err(format!("`{text}` is no host and port, such as \"192.168.1.20:502\"")),
        }
    }

    pub(crate) fn address(&self) -> &str {
        match self {
            Self::Tcp(address) | Self::RtuOverTcp(address) => address,
            Self::Serial(port) => &port.path,
        }
    }

    pub(crate) fn is_rtu(&self) -> bool {
        !matches!(self, Self::Tcp(_))
    }

    /// How long `bytes` take on the line, where that is known.
    pub(crate) fn transit(&self, bytes: usize) -> Duration {
        let Self::Serial(port) = self else { return Duration::ZERO };
        let framed = 10 + u32::from(port.parity != Parity::None) + u32::from(port.two_stop_bits);
        Duration::from_secs_f64(bytes as f64 * f64::from(framed.max(11)) / f64::from(port.baud))
    }

    /// RTU's gap between frames: 3.5 characters, which the standard fixes above 19200 baud.
    pub(crate) fn silence(&self) -> Duration {
        (self.transit(7) / 2).max(Duration::from_micros(1750))
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.address())
    }
}
