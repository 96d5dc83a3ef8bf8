//! The folder in which a node keeps its log and snapshots.

mod file;

use std::io;

use async_trait::async_trait;
use bytes::Bytes;
pub use file::FileDisk;

/// A flat folder. Every change is durable when it returns, and `write` never queues behind the
/// other calls.
#[async_trait]
pub trait Disk: Send + Sync {
    async fn list(&self) -> io::Result<Vec<String>>;

    async fn read(&self, name: &str) -> io::Result<Bytes>;

    /// Writes into an existing file and flushes it. A power cut may leave any part written.
    async fn write(&self, name: &str, offset: u64, bytes: Bytes) -> io::Result<()>;

    /// Creates or replaces a whole file. A power cut leaves the old one or the new one.
    async fn create(&self, name: &str, bytes: Bytes) -> io::Result<()>;

    async fn rename(&self, from: &str, to: &str) -> io::Result<()>;

    async fn remove(&self, name: &str) -> io::Result<()>;
}
