//! Each job is this program again, as the first process of its own network, mount and process
//! namespaces. However it ends, the kernel takes its nodes, mounts and packet filters with it, and
//! it has no network but its own loopback.

use crate::rig::tool;
use anyhow::{Context, Result, bail, ensure};
use std::{env, io, path::Path, process::Stdio, time::Duration};
use tokio::{
    process::Command,
    signal::unix::{SignalKind, signal},
    task::JoinSet,
};

const JOB: &str = "BUMPLESS_CHAOS_JOB";

/// The job's name, if this process is one.
pub fn enter() -> Result<Option<String>> {
    let Ok(job) = env::var(JOB) else { return Ok(None) };
    ensure!(std::process::id() == 1, "{JOB} is set outside a job's namespaces: unset it");
    // The pipe closes even if the parent is killed.
    std::thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        std::process::exit(1);
    });
    tool("ip", &["link", "set", "lo", "up"])?;
    Ok(Some(job))
}

/// Returns how many of the jobs failed.
pub fn run(jobs: &[&str], at_once: usize) -> Result<usize> {
    ensure!(rustix::process::geteuid().is_root(), "making namespaces needs root: use sudo");
    let scratch = tempfile::Builder::new().prefix("bumpless-chaos-").tempdir()?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(async {
        let mut interrupt = signal(SignalKind::interrupt())?;
        let mut terminate = signal(SignalKind::terminate())?;
        let (mut waiting, mut running, mut failed) = (jobs.iter(), JoinSet::new(), 0);
        loop {
            for job in waiting.by_ref().take(at_once - running.len()) {
                running.spawn(start(job, scratch.path())?);
            }
            tokio::select! {
                ended = running.join_next() => match ended {
                    Some(passed) => failed += usize::from(!passed?),
                    None => return Ok(failed),
                },
                _ = interrupt.recv() => break,
                _ = terminate.recv() => break,
            }
        }
        running.shutdown().await;
        // Dying nodes must not write into the folder while it is removed.
        tokio::time::sleep(Duration::from_millis(500)).await;
        bail!("interrupted")
    })
}

fn start(job: &str, scratch: &Path) -> Result<impl Future<Output = bool> + use<>> {
    let mut child = Command::new("unshare")
        .args(["--net", "--mount", "--pid", "--mount-proc", "--kill-child"])
        .arg(env::current_exe()?)
        .args(env::args_os().skip(1))
        .env(JOB, job)
        .env("TMPDIR", scratch)
        .stdin(Stdio::piped())
        .process_group(0)
        .kill_on_drop(true)
        .spawn()
        .context("cannot run `unshare`, of util-linux")?;
    Ok(async move {
        let _held_open = child.stdin.take();
        child.wait().await.is_ok_and(|status| status.success())
    })
}
