//! What a node uses, by the kernel's count, and what its metrics say.

use super::{
    PATIENCE, RUNTIME,
    cluster::{Cluster, Node, PORT},
};
use anyhow::{Context, Result};
use std::{fs, net::Ipv4Addr, time::Duration};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::timeout,
};

pub const MIB: f64 = (1 << 20) as f64;
/// `/proc` counts in these on every architecture.
const TICK: Duration = Duration::from_millis(10);

impl Cluster {
    pub fn memory_mib(&self, node: Node) -> Result<f64> {
        Ok(field(&self.proc_file(node, "status")?, "VmRSS:")? / 1024.0)
    }

    pub fn processor_time(&self, node: Node) -> Result<Duration> {
        let stat = self.proc_file(node, "stat")?;
        let after_name = stat.rsplit(") ").next().unwrap_or_default();
        let user_and_system = after_name.split(' ').skip(11).take(2).map(str::parse::<u32>);
        Ok(TICK * user_and_system.sum::<Result<u32, _>>()?)
    }

    /// Whole pages, as the disk gets them, but without the file system's own journal.
    pub fn written_bytes(&self, node: Node) -> Result<f64> {
        field(&self.proc_file(node, "io")?, "write_bytes:")
    }

    pub fn stored_mib(&self, node: Node) -> f64 {
        let sizes = self.stored(node, "").into_iter().filter_map(|file| file.metadata().ok());
        sizes.map(|file| file.len() as f64 / MIB).sum()
    }

    /// A counter that has yet to count is not listed, and is 0.
    pub fn metric(&self, node: Node, name: &str) -> Result<f64> {
        let page = RUNTIME.block_on(http((node.address(1), PORT + 1), "GET /metrics", ""))?;
        Ok(field(&page, &format!("bumpless_{name} ")).unwrap_or(0.0))
    }

    fn proc_file(&self, node: Node, name: &str) -> Result<String> {
        Ok(fs::read_to_string(format!("/proc/{}/{name}", self.process(node)?.0.id()))?)
    }
}

fn field(text: &str, label: &str) -> Result<f64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(label));
    Ok(rest
        .and_then(|rest| rest.split_whitespace().next())
        .context(format!("no {label}"))?
        .parse()?)
}

/// The whole answer, if its status is 200.
pub async fn http(address: (Ipv4Addr, u16), request: &str, body: &str) -> Result<String> {
    let exchange = async {
        let mut stream = TcpStream::connect(address).await?;
        let message = format!("{request} HTTP/1.0\r\nContent-Length: {}\r\n\r\n{body}", body.len());
        stream.write_all(message.as_bytes()).await?;
        let mut answer = String::new();
        stream.read_to_string(&mut answer).await?;
        anyhow::ensure!(answer.split(' ').nth(1) == Some("200"), "{request} failed: {answer}");
        Ok(answer)
    };
    timeout(PATIENCE, exchange).await?
}
