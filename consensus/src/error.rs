use bumpless_link::NodeId;

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("{0}")]
    Settings(String),
    #[error("cannot use the data folder: {0}")]
    Disk(#[from] std::io::Error),
    #[error(
        "{file} is in storage format {found}, but this release reads up to {known}: \
         run a newer release (nothing was changed)"
    )]
    NewerFormat { file: String, found: u16, known: u16 },
    #[error(
        "{0}, and no other node holds a copy: restore a backup, or run `bumpless recover` \
         to go on from what is readable (nothing was changed)"
    )]
    Damaged(String),
    #[error("there is no stored state to go on from")]
    Empty,
    #[error("{SUPERSEDED}")]
    Superseded,
}

pub(crate) const SUPERSEDED: &str = "the cluster was recovered from another node without this \
    one: move this node's data away, and add it to the cluster again";

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ProposeError {
    /// Certainly not in the log.
    #[error("this node does not lead in that term")]
    NotLeader,
    /// Certainly not in the log.
    #[error("an entry of {0} bytes is over the limit of {limit}", limit = crate::ENTRY_LIMIT_BYTES)]
    TooLarge(usize),
    /// It may yet be committed, by this leader or the next.
    #[error("the leader changed or lost its quorum before the entry was known to be committed")]
    Unknown,
}

/// Why a transfer, a membership change, a snapshot or a reload did not happen.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ChangeError {
    #[error("this node is not the master")]
    NotLeader,
    #[error("node {0} is not a member")]
    NotMember(NodeId),
    /// Nothing was changed.
    #[error("{0}")]
    Refused(String),
    /// It was begun, and may have taken effect.
    #[error("{0}")]
    Failed(String),
}
