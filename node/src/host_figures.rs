//! Processor load, memory and disk space, read once a second for status blocks and metrics.

use bumpless_signal::{Sample, Scalar};
use metrics::gauge;
use parking_lot::Mutex;
use std::{collections::BTreeMap, fs, path::PathBuf, sync::Arc, time::Duration};

/// By name, without `system.`.
#[derive(Clone, Default)]
pub(crate) struct HostFigures(Arc<Mutex<BTreeMap<&'static str, Scalar>>>);

impl HostFigures {
    pub fn set(&self, name: &'static str, value: Scalar) {
        self.0.lock().insert(name, value);
    }

    pub fn feed(&self, statuses: &[(usize, String)], image: &mut [Sample]) {
        let figures = self.0.lock();
        for (index, name) in statuses {
            if let Some(value) = name.strip_prefix("system.").and_then(|name| figures.get(name)) {
                image[*index] = Sample::good(*value);
            }
        }
    }

    pub async fn keep_fresh(self, data: PathBuf) {
        let mut before = None;
        loop {
            let ticks = cpu_ticks();
            let cpu_percent = before.zip(ticks).and_then(|(before, now): (Ticks, Ticks)| {
                let all = now.all.checked_sub(before.all).filter(|all| *all > 0)?;
                Some((100.0 * now.busy.saturating_sub(before.busy) as f64 / all as f64).round())
            });
            before = ticks;
            cpu_percent.inspect(|percent| self.set("cpu_percent", Scalar::Real(*percent)));
            if let Some(bytes) = bytes_of("/proc/meminfo", "MemAvailable:") {
                self.set("memory_free_bytes", Scalar::Int(bytes));
            }
            if let Ok(disk) = rustix::fs::statvfs(&data) {
                self.set("disk_total_bytes", Scalar::Int((disk.f_blocks * disk.f_frsize) as i64));
                let free_bytes = disk.f_bavail * disk.f_frsize;
                self.set("disk_free_bytes", Scalar::Int(free_bytes as i64));
                gauge!("bumpless_disk_free_bytes").set(free_bytes as f64);
            }
            if let Some(bytes) = bytes_of("/proc/self/status", "VmRSS:") {
                gauge!("bumpless_resident_memory_bytes").set(bytes as f64);
            }
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
    }
}

#[derive(Clone, Copy)]
struct Ticks {
    busy: u64,
    all: u64,
}

fn cpu_ticks() -> Option<Ticks> {
    let stat = fs::read_to_string("/proc/stat").ok()?;
    let columns = stat.lines().next()?.split_whitespace().skip(1).take(8);
    let ticks: Vec<u64> = columns.map(|column| column.parse().ok()).collect::<Option<_>>()?;
    let (all, idle, waiting) = (ticks.iter().sum::<u64>(), ticks.get(3)?, ticks.get(4)?);
    Some(Ticks { busy: all - idle - waiting, all })
}

fn bytes_of(file: &str, label: &str) -> Option<i64> {
    let text = fs::read_to_string(file).ok()?;
    let kibibytes =
        text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?;
    Some(kibibytes.parse::<i64>().ok()? * 1024)
}
