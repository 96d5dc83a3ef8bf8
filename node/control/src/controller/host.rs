//! The controller as SCADA servers, peers and the archive see it.

use crate::{Controller, Error};
use async_trait::async_trait;
use bumpless_io::{Host, ScanImage, Write, WriteError};
use bumpless_replication::{Action, Entry};
use bumpless_signal::{Reading, Sample};
use tokio::sync::mpsc;

#[async_trait]
impl Host for Controller {
    fn watch(&self, signals: Vec<String>, capacity: usize) -> mpsc::Receiver<ScanImage> {
        let (sender, images) = mpsc::channel(capacity.max(1));
        let shared = self.0.clone();
        self.0.spawn(async move {
            let _ = shared
                .ask(|scan_loop| scan_loop.watches.add(signals, sender, &scan_loop.machine))
                .await;
        });
        images
    }

    fn is_current(&self) -> bool {
        self.0.is_current()
    }

    async fn write(&self, write: Write) -> Result<(), WriteError> {
        let action = Action::Write(readings(write.values));
        self.submit(&write.origin, write.request_id.as_deref(), action).await?;
        Ok(())
    }

    async fn write_fenced(&self, write: Write, key: &str, position: u64) -> Result<(), WriteError> {
        let action = Action::PeerWrite {
            values: readings(write.values),
            cursor: key.to_owned(),
            term: position,
            continuous: write.request_id.is_none(),
        };
        self.submit(&write.origin, write.request_id.as_deref(), action).await?;
        Ok(())
    }

    fn cursor(&self, key: &str) -> Option<u64> {
        self.0.summary.borrow().cursors.get(key).copied()
    }

    async fn advance_cursor(&self, key: &str, position: u64) -> Result<(), WriteError> {
        let (index, _) = self.commit(&Entry::Cursor { key: key.to_owned(), position }).await?;
        self.reaches(|summary| summary.index >= index).await;
        Ok(())
    }
}

fn readings(values: Vec<(String, Sample)>) -> Vec<(String, Reading)> {
    values.into_iter().map(|(signal, sample)| (signal, sample.into())).collect()
}

impl From<Error> for WriteError {
    fn from(error: Error) -> Self {
        match error {
            Error::Refused(refusal) => Self::Refused(refusal.to_string()),
            Error::Unavailable(cause) => Self::Unavailable(cause),
        }
    }
}
