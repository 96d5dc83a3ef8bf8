//! What a server, which runs on every node, may ask of the replicated controller.

use async_trait::async_trait;
use bumpless_signal::{Sample, Scalar};
use tokio::sync::mpsc;

/// Watched signals after one scan. It is the same on every node.
#[derive(Clone, Debug, PartialEq)]
pub struct ScanImage {
    pub scan: u64,
    pub wall_unix_ns: i64,
    pub utc_offset_s: i32,
    /// In the order of the names watched. A name that does not exist reads as bad.
    pub samples: Vec<Sample>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Write {
    /// Applied together between two scans, or not at all.
    pub values: Vec<(String, Sample)>,
    /// Who asks, for the journal: `modbus 127.0.0.1`.
    pub origin: String,
    /// A retry under the same id acts once.
    pub request_id: Option<String>,
}

impl Write {
    pub fn one(signal: &str, value: Scalar, origin: String) -> Self {
        Self { values: vec![(signal.to_owned(), Sample::good(value))], origin, request_id: None }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum WriteError {
    /// Wired, unknown or out of range: a retry cannot help.
    #[error("{0}")]
    Refused(String),
    /// There is no master. The write may or may not act.
    #[error("{0}")]
    Unavailable(String),
}

#[async_trait]
pub trait Host: Send + Sync {
    /// The present image, then one for each scan in which a signal changed. When `capacity` images
    /// wait unread, later ones are dropped until there is room, and the newest is sent then.
    fn watch(&self, signals: Vec<String>, capacity: usize) -> mpsc::Receiver<ScanImage>;

    /// Whether this node follows a live master. If not, its values are stale and never good.
    fn is_current(&self) -> bool;

    /// Returns once the write is durable on a quorum.
    async fn write(&self, write: Write) -> Result<(), WriteError>;

    /// A replicated position that only grows, such as the last event that a client confirmed.
    fn cursor(&self, key: &str) -> Option<u64>;

    async fn advance_cursor(&self, key: &str, position: u64) -> Result<(), WriteError>;

    /// A write by another cluster's master, refused if the cursor `key` is past `position`. One
    /// with no request id is repeated continuously, and belongs in no journal.
    ///
    /// This default checks before it writes. A replicated host checks as the write applies.
    async fn write_fenced(&self, write: Write, key: &str, position: u64) -> Result<(), WriteError> {
        if self.cursor(key).is_some_and(|newest| newest > position) {
            return Err(WriteError::Refused("the writer is no longer master".into()));
        }
        self.write(write).await
    }
}
