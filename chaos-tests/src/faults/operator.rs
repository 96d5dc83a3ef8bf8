//! A client that keeps writing through every fault, and sends each write a second time later.

use crate::rig::{RUNTIME, ms, project::KNOB};
use anyhow::Result;
use bumpless_client::Client;
use bumpless_proto::v1::{SetRequest, Signal};
use bumpless_signal::{Reading, Value};
use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};
use tokio::task::JoinHandle;

pub struct Operator {
    stopping: Arc<AtomicBool>,
    task: JoinHandle<Result<u32>>,
}

impl Operator {
    pub fn start(client: Client) -> Self {
        let stopping = Arc::new(AtomicBool::new(false));
        Self { task: RUNTIME.spawn(keep_writing(client, stopping.clone())), stopping }
    }

    /// The values from 1 to the one returned were all acknowledged.
    pub fn finish(self) -> Result<u32> {
        self.stopping.store(true, Ordering::Relaxed);
        RUNTIME.block_on(self.task)?
    }
}

async fn keep_writing(client: Client, stopping: Arc<AtomicBool>) -> Result<u32> {
    let mut number = 0;
    while !stopping.load(Ordering::Relaxed) {
        number += 1;
        write(&client, number).await?;
        tokio::time::sleep(ms(200)).await;
        write(&client, number.saturating_sub(2).max(1)).await?;
    }
    Ok(number)
}

async fn write(client: &Client, number: u32) -> Result<()> {
    let signals = vec![Signal::new(KNOB, Reading::good(Value::Real(number.into())))];
    let answer = client.set(SetRequest { request_id: format!("write-{number}"), signals }).await;
    answer.map(drop).map_err(|error| anyhow::anyhow!("write {number} was refused: {error}"))
}
