//! Checks of the machine, whichever node runs on it.

use super::{Finding, Grade};
use bumpless_node::{folder::Realtime, set_realtime_priority};
use rustix::process::{Resource, geteuid, getrlimit};
use std::{path::Path, thread};

/// The priority that `node.toml` suggests.
const USUAL_PRIORITY: u8 = 50;
const LEAST_FREE_BYTES: u64 = 64 << 20;
const AMPLE_FREE_BYTES: u64 = 1 << 30;
/// No release is older, so an earlier time is that of a clock that was never set.
const YEAR_2025_UNIX_S: i64 = 1_735_689_600;

pub(super) fn disk(path: &Path) -> Finding {
    let (grade, detail) = match rustix::fs::statfs(path) {
        Err(error) => (Grade::Failed, format!("{}: {error}", path.display())),
        Ok(disk) if i128::from(disk.f_type) == i128::from(libc::TMPFS_MAGIC) => {
            (Grade::Warning, "this is memory (tmpfs): a power cut loses what was flushed".into())
        }
        Ok(disk) => {
            let free_bytes = disk.f_bavail.saturating_mul(disk.f_bsize as u64);
            let grade = match free_bytes {
                ..LEAST_FREE_BYTES => Grade::Failed,
                LEAST_FREE_BYTES..AMPLE_FREE_BYTES => Grade::Warning,
                _ => Grade::Ok,
            };
            (grade, format!("{} MiB free", free_bytes >> 20))
        }
    };
    grade.on("disk", detail)
}

/// Also gives the priority that a node would get, at which to measure.
pub(super) fn realtime(asked: Option<&Realtime>) -> (Finding, Option<u8>) {
    let priority = asked.and_then(|asked| asked.priority).unwrap_or(USUAL_PRIORITY);
    let granted = thread::spawn(move || set_realtime_priority(priority).is_ok()).join();
    let granted = granted.unwrap_or(false);
    let used = granted && asked.is_none_or(|asked| asked.priority.is_some());
    let can_lock = getrlimit(Resource::Memlock).current.is_none() || geteuid().is_root();
    let (grade, detail) = if !granted {
        (Grade::Warning, "is refused to this user: raise RLIMIT_RTPRIO, as the systemd unit does")
    } else if !used {
        (Grade::Warning, "is allowed, but node.toml sets no `priority` under [realtime]")
    } else if !can_lock && asked.is_some_and(|asked| asked.lock_memory) {
        (Grade::Warning, "is allowed, but `lock_memory` needs an unlimited RLIMIT_MEMLOCK")
    } else {
        (Grade::Ok, "is allowed")
    };
    (grade.on("real-time", format!("priority {priority} {detail}")), used.then_some(priority))
}

pub(super) fn clock() -> Finding {
    let now = jiff::Timestamp::now();
    let (grade, state) = match is_synchronised() {
        _ if now.as_second() < YEAR_2025_UNIX_S => {
            (Grade::Failed, "was never set, so no certificate is valid yet")
        }
        Some(true) => (Grade::Ok, "is synchronised"),
        Some(false) => {
            (Grade::Warning, "is not synchronised: schedules and time stamps will drift")
        }
        None => (Grade::Warning, "may not be synchronised: the kernel would not say"),
    };
    grade.on("clock", format!("{now:.0} {state}"))
}

#[allow(unsafe_code, reason = "neither std nor rustix has adjtimex")]
fn is_synchronised() -> Option<bool> {
    // SAFETY: `timex` is plain integers, so zeros are valid, and with no mode set the call only
    // fills it in.
    let state = unsafe { libc::adjtimex(&mut std::mem::zeroed()) };
    (state >= 0).then_some(state != libc::TIME_ERROR)
}
