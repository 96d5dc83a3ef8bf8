//! The controller as SCADA servers, peers and the archive see it.

use crate::{Controller, Error};
use async_trait::async_trait;
use bumpless_io::{Host, ScanImage, Write, WriteError};
use bumpless_replication::{Action, Entry};
use bumpless_signal::{Reading, Sample};
use std::time::Duration;
use tokio::sync::mpsc;

impl Controller {
    /// An image of the first scan in each `period`. With `capacity` unread, later ones are dropped.
    pub fn sample(
        &self,
        signals: Vec<String>,
        period: Duration,
        capacity: usize,
    ) -> mpsc::Receiver<ScanImage> {
        self.add_watch(signals, Some(period), capacity)
    }

    fn add_watch(
        &self,
        signals: Vec<String>,
        period: Option<Duration>,
        capacity: usize,
    ) -> mpsc::Receiver<ScanImage> {
        let (sender, images) = mpsc::channel(capacity.max(1));
        let shared = self.0.clone();
        self.0.spawn(async move {
            let added = shared.ask(move |scan_loop| {
                scan_loop.watches.add(signals, period, sender, &scan_loop.machine)
            });
            let _ = added.await;
        });
        images
    }
}

#[async_trait]
impl Host for Controller {
    fn watch(&self, signals: Vec<String>, capacity: usize) -> mpsc::Receiver<ScanImage> {
        self.add_watch(signals, None, capacity)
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
