use std::error::Error as _;
use tonic::{Code, Status};

/// Why a call failed, in words for a person.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    /// `Unavailable` stands for every failure that trying again might cure.
    pub code: Code,
    pub message: String,
}

impl Error {
    pub(crate) fn unavailable(message: impl Into<String>) -> Self {
        Self { code: Code::Unavailable, message: message.into() }
    }

    pub fn is_transient(&self) -> bool {
        self.code == Code::Unavailable
    }
}

impl From<Status> for Error {
    fn from(status: Status) -> Self {
        // Only a failure of the connection has a source. A node's own answer has none.
        let Some(source) = status.source() else {
            let message = status.message();
            let cut_off = status.code() == Code::Cancelled || message.starts_with("h2 protocol");
            let code = if cut_off { Code::Unavailable } else { status.code() };
            return Self { code, message: message.to_owned() };
        };
        let causes = std::iter::successors(Some(source), |cause| (*cause).source());
        let cause = causes.last().unwrap_or(source).to_string();
        let refusal = if cause.contains("CertificateExpired") {
            "this profile's certificate has expired, or the node's clock is wrong: `bumpless user \
             renew`, with the admin profile, renews it"
        } else if cause.contains("certificate expired") {
            "the node's certificate has expired, or this machine's clock is wrong"
        } else if cause.contains("invalid peer certificate") || cause.contains("UnknownCA") {
            "the node belongs to another cluster than this profile"
        } else {
            return Self::unavailable(cause);
        };
        Self { code: Code::Unauthenticated, message: refusal.to_owned() }
    }
}
