//! Processor load, memory and disk space, read once a second for status blocks and metrics.

use bumpless_signal::{Sample, Scalar};
use metrics::gauge;
use parking_lot::Mutex;
use std::{fs, path::PathBuf, sync::Arc, time::Duration};

#[derive(Clone, Default)]
pub(crate) struct HostFigures(Arc<Mutex<Figures>>);

#[derive(Clone, Copy, Default)]
struct Figures {
    cpu_percent: Option<f64>,
    memory_free_bytes: Option<i64>,
    disk_total_bytes: Option<i64>,
    disk_free_bytes: Option<i64>,
}

impl HostFigures {
    pub fn feed(&self, statuses: &[(usize, String)], image: &mut [Sample]) {
        let figures = *self.0.lock();
        for (index, name) in statuses {
            let value = match name.as_str() {
                "system.cpu_percent" => figures.cpu_percent.map(Scalar::Real),
                "system.memory_free_bytes" => figures.memory_free_bytes.map(Scalar::Int),
                "system.disk_total_bytes" => figures.disk_total_bytes.map(Scalar::Int),
                "system.disk_free_bytes" => figures.disk_free_bytes.map(Scalar::Int),
                _ => None,
            };
            image[*index] = value.map_or(image[*index], Sample::good);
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
            let memory_free_bytes = bytes_of("/proc/meminfo", "MemAvailable:");
            let disk = rustix::fs::statvfs(&data).ok();
            let disk_total_bytes = disk.as_ref().map(|disk| (disk.f_blocks * disk.f_frsize) as i64);
            let disk_free_bytes = disk.map(|disk| (disk.f_bavail * disk.f_frsize) as i64);
            *self.0.lock() =
                Figures { cpu_percent, memory_free_bytes, disk_total_bytes, disk_free_bytes };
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
