use bumpless_consensus::ChangeError;
use bumpless_replication::Refusal;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum Error {
    /// Nothing was changed.
    #[error(transparent)]
    Refused(#[from] Refusal),
    /// It may or may not have acted. A retry under the same request id is safe.
    #[error("{0}")]
    Unavailable(String),
}

impl Error {
    pub(crate) fn stopping() -> Self {
        Self::Unavailable("this node is stopping".into())
    }

    pub(crate) fn no_master() -> Self {
        Self::Unavailable("there is no master: `bumpless status` says why".into())
    }
}

impl From<ChangeError> for Error {
    fn from(error: ChangeError) -> Self {
        let text = error.to_string();
        match error {
            ChangeError::NotMember(_) => Refusal::NotFound(text).into(),
            ChangeError::Refused(_) => Refusal::Precondition(text).into(),
            ChangeError::NotLeader | ChangeError::Failed(_) => Self::Unavailable(text),
        }
    }
}
