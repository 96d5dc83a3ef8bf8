//! The threads that must be on time, each with a runtime to itself.

use crate::folder::Realtime;
use anyhow::{Context, Result};
use rustix::{
    mm::{MlockAllFlags, mlockall},
    thread::{CpuSet, sched_setaffinity},
};
use std::{future::pending, io, thread};
use tokio::runtime::{Builder, Handle};

/// How far below the configured priority a thread runs.
#[derive(Clone, Copy)]
pub(crate) enum Urgency {
    /// A long scan must not starve the lease, or the outputs of the scan before it.
    Highest = 0,
    Scan = 1,
}

/// The thread lives as long as the process, and those that it starts inherit its scheduling.
pub(crate) fn start(name: &'static str, realtime: &Realtime, urgency: Urgency) -> Result<Handle> {
    let runtime = Builder::new_current_thread().enable_all().build()?;
    let (handle, realtime) = (runtime.handle().clone(), realtime.clone());
    let spawned = thread::Builder::new().name(name.into()).spawn(move || {
        if let Some(priority) = realtime.priority
            && let Err(error) = set_realtime_priority(priority.saturating_sub(urgency as u8).max(1))
        {
            tracing::warn!("the {name} thread runs at ordinary priority, since real-time priority {priority} was refused ({error}): raise RLIMIT_RTPRIO or grant CAP_SYS_NICE");
        }
        if !realtime.cpus.is_empty()
            && let Err(error) = pin(&realtime.cpus)
        {
            tracing::warn!("the {name} thread runs on any processor, since {:?} was refused ({error})", realtime.cpus);
        }
        runtime.block_on(pending::<()>());
    });
    spawned.with_context(|| format!("cannot start the {name} thread"))?;
    Ok(handle)
}

pub(crate) fn lock_memory() {
    use rustix::process::{Resource, geteuid, getrlimit};
    // Under a limit the call may succeed, and a later allocation then fail and end the process.
    let limited = getrlimit(Resource::Memlock).current.is_some() && !geteuid().is_root();
    let locked = match limited {
        true => Err(io::Error::other("RLIMIT_MEMLOCK is not unlimited")),
        false => mlockall(MlockAllFlags::CURRENT | MlockAllFlags::FUTURE | MlockAllFlags::ONFAULT)
            .map_err(io::Error::from),
    };
    if let Err(error) = locked {
        tracing::warn!("memory is not locked, so it may be swapped out: {error}");
    }
}

fn pin(cpus: &[usize]) -> io::Result<()> {
    let mut set = CpuSet::new();
    cpus.iter().for_each(|cpu| set.set(*cpu));
    Ok(sched_setaffinity(None, &set)?)
}

/// Puts the calling thread under `SCHED_FIFO`.
#[allow(unsafe_code, reason = "neither std nor rustix can set a scheduling policy")]
pub fn set_realtime_priority(priority: u8) -> io::Result<()> {
    // SAFETY: `sched_param` is plain integers, so zeros are valid, and the call only reads it.
    let code = unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = priority.into();
        libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &parameters)
    };
    if code == 0 { Ok(()) } else { Err(io::Error::from_raw_os_error(code)) }
}
