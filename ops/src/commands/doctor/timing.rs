//! Measures the two waits in every scan, the timer and the flush, and draws the conclusion.

use anyhow::{Context, Result, anyhow};
use bumpless_node::{folder::Timing, set_realtime_priority};
use serde_json::{Value, json};
use std::{
    fmt, io,
    os::unix::fs::FileExt,
    path::Path,
    thread,
    time::{Duration, Instant},
};

const TIMER_STEP: Duration = Duration::from_millis(1);
const FLUSH_STEP: Duration = Duration::from_millis(5);
/// As in the log, small frames overwrite a file that was filled in advance.
const FILE_BYTES: usize = 1 << 20;
const FRAME_BYTES: usize = 256;

pub(super) struct Spread {
    median: Duration,
    p99: Duration,
    worst: Duration,
}

pub(super) struct Measured {
    pub timer: Spread,
    pub flush: Spread,
}

/// Both at once, as in a node.
pub(super) fn measure(disk: &Path, duration: Duration, priority: Option<u8>) -> Result<Measured> {
    let prioritise = || priority.map_or(Ok(()), set_realtime_priority);
    thread::scope(|scope| {
        let flushing = scope.spawn(|| prioritise().and_then(|()| flushes(disk, duration)));
        let timing = scope.spawn(|| prioritise().and_then(|()| wakings(duration)));
        let [flush, timer] = [flushing, timing]
            .map(|thread| thread.join().map_err(|_| anyhow!("the measurement has failed")));
        let flush = flush?.with_context(|| format!("cannot write to {}", disk.display()))?;
        Ok(Measured { timer: timer??, flush })
    })
}

fn wakings(duration: Duration) -> io::Result<Spread> {
    sample(duration, || {
        let due = Instant::now() + TIMER_STEP;
        thread::sleep(TIMER_STEP);
        Ok(due.elapsed())
    })
}

fn flushes(disk: &Path, duration: Duration) -> io::Result<Spread> {
    let file = tempfile::tempfile_in(disk)?;
    file.write_all_at(&vec![0; FILE_BYTES], 0)?;
    file.sync_all()?;
    let mut offset = 0;
    sample(duration, || {
        thread::sleep(FLUSH_STEP);
        offset = (offset + FRAME_BYTES) % FILE_BYTES;
        let started = Instant::now();
        file.write_all_at(&[0xa5; FRAME_BYTES], offset as u64)?;
        file.sync_data()?;
        Ok(started.elapsed())
    })
}

fn sample(duration: Duration, mut one: impl FnMut() -> io::Result<Duration>) -> io::Result<Spread> {
    let started = Instant::now();
    let mut samples = vec![one()?];
    while started.elapsed() < duration {
        samples.push(one()?);
    }
    Ok(Spread::of(samples))
}

impl Spread {
    /// There is at least one sample.
    fn of(mut samples: Vec<Duration>) -> Self {
        samples.sort_unstable();
        let percentile = |percent: usize| samples[(samples.len() * percent).div_ceil(100) - 1];
        Self { median: percentile(50), p99: percentile(99), worst: percentile(100) }
    }

    pub fn json(&self) -> Value {
        let [median, p99, worst] = self.seconds();
        json!({ "median_s": median, "p99_s": p99, "worst_s": worst })
    }

    fn seconds(&self) -> [f64; 3] {
        [self.median, self.p99, self.worst].map(|time| time.as_secs_f64())
    }
}

impl fmt::Display for Spread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [median, p99, worst] = self.seconds().map(|seconds| seconds * 1e3);
        write!(f, "median {median:.2} ms, p99 {p99:.2} ms, worst {worst:.2} ms")
    }
}

impl Measured {
    /// 99 scans in 100 have woken and flushed by half the period. A node's timers count whole
    /// milliseconds, which adds one.
    pub fn scan_period(&self) -> Duration {
        round_up(2 * (TIMER_STEP + self.timer.p99 + self.flush.p99))
    }

    /// Outlasts a heartbeat and the worst stalls seen, on the master and then on a standby.
    pub fn lease(&self) -> Duration {
        let usual = Timing::default();
        round_up(usual.heartbeat + 2 * (self.timer.worst + self.flush.worst)).max(usual.lease)
    }
}

/// To the next of 1, 2, 5, 10, 20, 50... milliseconds.
fn round_up(time: Duration) -> Duration {
    let steps = (0..9).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_u64.pow(power)));
    steps.map(Duration::from_millis).find(|step| *step >= time).unwrap_or(time)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The period and the lease in milliseconds, for a disk with these flush times.
    fn advice(flushes_us: impl IntoIterator<Item = u64>) -> (u128, u128) {
        let measured = Measured {
            timer: Spread::of(vec![Duration::from_micros(100)]),
            flush: Spread::of(flushes_us.into_iter().map(Duration::from_micros).collect()),
        };
        (measured.scan_period().as_millis(), measured.lease().as_millis())
    }

    #[test]
    fn the_period_follows_the_usual_flush_and_the_lease_the_worst() {
        assert_eq!(advice([500; 200]), (5, 20));
        assert_eq!(advice([500; 200].into_iter().chain([60_000])), (5, 200));
        assert_eq!(advice([12_000; 200]), (50, 50));
    }
}
