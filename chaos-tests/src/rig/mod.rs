//! What faults and benchmarks share: nodes, their network, and the device that they drive.

pub mod cluster;
pub mod network;
pub mod plant;
pub mod preload;
pub mod project;
pub mod usage;

use anyhow::{Context, Result, bail, ensure};
use std::{
    ffi::OsStr,
    process::{Command, Stdio},
    sync::LazyLock,
    thread::sleep,
    time::{Duration, Instant},
};
use tokio::runtime::{Builder, Runtime};

/// Only a failing run waits this long.
pub const PATIENCE: Duration = Duration::from_secs(60);

pub static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
    Builder::new_multi_thread().worker_threads(1).enable_all().build().expect("a runtime")
});

pub const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// Asks ever less often, so that a slow machine is not slowed further.
pub fn wait_for<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> Result<T> {
    let started = Instant::now();
    while started.elapsed() < PATIENCE {
        if let Some(found) = check() {
            return Ok(found);
        }
        sleep((started.elapsed() / 10).clamp(ms(10), ms(250)));
    }
    bail!("gave up waiting for {what}")
}

pub fn tool(program: impl AsRef<OsStr>, arguments: &[impl AsRef<OsStr>]) -> Result<()> {
    let name = program.as_ref().display();
    let done = Command::new(&program).args(arguments).stdin(Stdio::null()).output();
    let done = done.with_context(|| format!("cannot run `{name}`"))?;
    ensure!(done.status.success(), "{name}: {}", String::from_utf8_lossy(&done.stderr).trim());
    Ok(())
}
