//! Modbus TCP servers.

mod arbiter;
mod map;
mod query;
mod scada;

pub use arbiter::serve_arbiter;
pub use map::ServerPlan;
pub(crate) use query::{Frame, Query};

use crate::Exception;
use async_trait::async_trait;
use bumpless_io::Activity;
use std::{net::SocketAddr, sync::Arc};
use tokio::{io::AsyncWriteExt, io::BufReader, net::TcpStream};

#[async_trait]
trait Registers: Send + Sync {
    /// What was read, or nothing after a write.
    async fn answer(
        &self,
        client: SocketAddr,
        unit: u8,
        query: Query,
    ) -> Result<Vec<u16>, Exception>;
}

/// Answers one request at a time, so a client that floods or does not read slows only itself.
async fn converse(
    registers: Arc<dyn Registers>,
    stream: TcpStream,
    client: SocketAddr,
    activity: Activity,
) {
    let mut stream = BufReader::new(stream);
    while let Ok(frame) = Frame::read(&mut stream).await {
        activity.touch();
        let answer = match frame.query() {
            Ok(query) => registers.answer(client, frame.unit, query).await,
            Err(exception) => Err(exception),
        };
        if stream.write_all(&frame.reply(answer)).await.is_err() {
            return;
        }
    }
}
