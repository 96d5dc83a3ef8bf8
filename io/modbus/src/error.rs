//! Why a request failed.

use std::fmt;

/// A device's refusal, by its code in the protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exception(pub u8);

impl Exception {
    pub const ILLEGAL_FUNCTION: Self = Self(1);
    pub const ILLEGAL_ADDRESS: Self = Self(2);
    pub const ILLEGAL_VALUE: Self = Self(3);
    pub const DEVICE_FAILURE: Self = Self(4);
    pub const BUSY: Self = Self(6);
    pub const GATEWAY_TARGET_SILENT: Self = Self(11);

    /// Whether it is about the request. The others say that the device is busy or out of reach.
    pub(crate) fn refuses_request(self) -> bool {
        !matches!(self.0, 5 | 6 | 10 | 11)
    }
}

impl fmt::Display for Exception {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self.0 {
            1 => "illegal function",
            2 => "illegal data address",
            3 => "illegal data value",
            4 => "server device failure",
            5 => "acknowledge",
            6 => "server device busy",
            7 => "negative acknowledge",
            8 => "memory parity error",
            10 => "gateway path unavailable",
            11 => "gateway target device failed to respond",
            _ => "unknown refusal",
        };
        write!(f, "{name} (exception {})", self.0)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Exception(Exception),
    #[error("no reply in time")]
    Timeout,
    #[error("cannot connect: {0}")]
    Unreachable(String),
    #[error("connection lost: {0}")]
    Disconnected(String),
    #[error("the reply does not fit the request: {0}")]
    Garbled(String),
    #[error("one request cannot carry {count} values from {register}")]
    Oversized { register: crate::Register, count: usize },
}
