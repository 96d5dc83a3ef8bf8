//! Messages on a stream, each behind its length, so that a cut-off one is never taken as whole.

use super::LinkError;
use bytes::Bytes;
use quinn::{RecvStream, SendStream};

/// Dropping it before it is finished withdraws whatever has not yet arrived.
pub struct FrameWriter {
    stream: SendStream,
    withdraw_on_drop: bool,
}

pub struct FrameReader(RecvStream);

pub(super) fn framed((stream, incoming): (SendStream, RecvStream)) -> (FrameWriter, FrameReader) {
    (FrameWriter { stream, withdraw_on_drop: true }, FrameReader(incoming))
}

impl FrameWriter {
    /// After a cancelled send the stream is unusable.
    pub async fn send(&mut self, message: Bytes) -> Result<(), LinkError> {
        self.send_with_head(&[], message).await
    }

    /// One write, so that a small message leaves in one packet.
    pub(super) async fn send_with_head(
        &mut self,
        head: &[u8],
        body: Bytes,
    ) -> Result<(), LinkError> {
        let length = u32::try_from(body.len()).map_err(LinkError::from_causes)?;
        let mut chunks = [[head, &length.to_be_bytes()].concat().into(), body];
        self.stream.write_all_chunks(&mut chunks).await.map_err(LinkError::from_causes)
    }

    pub(super) fn set_priority(&self, priority: i32) {
        let _ = self.stream.set_priority(priority);
    }

    /// Marks the end, but still withdraws on drop.
    pub(super) fn end(&mut self) {
        let _ = self.stream.finish();
    }

    /// Lets everything sent arrive.
    pub(super) fn finish(mut self) {
        self.withdraw_on_drop = false;
    }

    /// Returns when the other side no longer listens.
    pub(super) async fn abandoned(&self) {
        let _ = self.stream.stopped().await;
    }
}

impl Drop for FrameWriter {
    fn drop(&mut self) {
        if self.withdraw_on_drop {
            let _ = self.stream.reset(0u32.into());
        }
    }
}

impl FrameReader {
    /// After a cancelled receive the stream is unusable.
    pub async fn receive(&mut self, limit_bytes: usize) -> Result<Bytes, LinkError> {
        let length = u32::from_be_bytes(self.head().await?) as usize;
        if length > limit_bytes {
            let why = format!("a message of {length} bytes is over the limit of {limit_bytes}");
            return Err(LinkError(why));
        }
        let mut message = vec![0; length];
        self.0.read_exact(&mut message).await.map_err(LinkError::from_causes)?;
        Ok(message.into())
    }

    pub(super) async fn head<const N: usize>(&mut self) -> Result<[u8; N], LinkError> {
        let mut head = [0; N];
        self.0.read_exact(&mut head).await.map_err(LinkError::from_causes)?;
        Ok(head)
    }

    /// Takes the end of the stream if it is here, which spares the sender a stop message.
    pub(super) fn finish(mut self) {
        use futures_util::FutureExt;
        let _ = self.0.read_chunk(1, true).now_or_never();
    }
}
