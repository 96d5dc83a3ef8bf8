//! The field device, and what its record of writes shows. It knows nothing of the nodes.

use super::{RUNTIME, ms, wait_for};
use anyhow::{Result, ensure};
use bumpless_modbus::{Access, Register, SimulatedDevice};
use parking_lot::{Mutex, MutexGuard};
use std::{
    collections::BTreeMap,
    net::{IpAddr, Ipv4Addr, SocketAddr},
    sync::Arc,
    time::{Duration, Instant},
};
use tokio::task::JoinSet;

pub const DEVICE_ADDRESS: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 1502);
pub const ARBITER_ADDRESS: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 1503);

/// One scan's outputs, as they arrived.
#[derive(Clone, Copy, Debug)]
pub struct Output {
    pub at: Instant,
    /// Each spell as master has a connection of its own.
    pub connection: u64,
    pub count: u32,
    pub sum: f64,
}

#[derive(Default)]
pub struct Record {
    pub outputs: Vec<Output>,
    pub echoes: Vec<(u16, Instant)>,
    /// Writes that are neither: the project's outputs never make one.
    pub strays: Vec<Access>,
}

pub struct Plant {
    pub device: Arc<SimulatedDevice>,
    record: Mutex<Record>,
    _level: JoinSet<()>,
}

impl Plant {
    pub fn start() -> Result<Self> {
        let device = Arc::new(SimulatedDevice::start_at(DEVICE_ADDRESS)?);
        let mut level = JoinSet::new();
        level.spawn_on(swing_level(device.clone()), RUNTIME.handle());
        Ok(Self { device, record: Mutex::default(), _level: level })
    }

    pub fn record(&self) -> MutexGuard<'_, Record> {
        let mut record = self.record.lock();
        let join = |words: &[u16]| words.iter().fold(0, |all, word| all << 16 | u64::from(*word));
        for write in self.device.take_writes() {
            let Access { at, connection, ref words, .. } = write;
            match (write.register.address, words.len()) {
                (0, 6) => {
                    let (count, sum) =
                        (join(&words[..2]) as u32, f64::from_bits(join(&words[2..])));
                    record.outputs.push(Output { at, connection, count, sum });
                }
                (100, 1) => record.echoes.push((words[0], at)),
                _ => record.strays.push(write),
            }
        }
        record
    }

    /// From the last output before `since`, with only those that advanced the count.
    pub fn fresh_since(&self, since: Instant) -> Vec<Output> {
        let outputs = &self.record().outputs;
        let first = outputs.partition_point(|output| output.at < since).saturating_sub(1);
        let mut fresh = outputs[first..].to_vec();
        fresh.dedup_by(|later, earlier| later.count <= earlier.count);
        fresh
    }

    pub fn wait_for_scans(&self, scans: usize) -> Result<()> {
        let now = Instant::now();
        wait_for("outputs", || (self.fresh_since(now).len() > scans).then_some(()))
    }

    /// Until `scans` fresh outputs have come over later connections than the one in use at `since`.
    pub fn wait_for_new_writer(&self, since: Instant, scans: usize) -> Result<()> {
        wait_for("outputs from a new master", || {
            let fresh = self.fresh_since(since);
            let old = fresh.first()?.connection;
            (fresh.iter().filter(|output| output.connection > old).count() >= scans).then_some(())
        })
    }
}

async fn swing_level(device: Arc<SimulatedDevice>) {
    let started = Instant::now();
    loop {
        let level = 5000.0 + 1500.0 * (2.0 * started.elapsed().as_secs_f64()).sin();
        device.set(Register::input(0), &[level as u16]);
        tokio::time::sleep(ms(10)).await;
    }
}

/// Fails on two writers or a count that goes back. Gives the number of stale writes: Modbus has no
/// fencing, so a deposed master may deliver the one request that it had already decided on.
pub fn count_stale_writes(outputs: &[Output]) -> Result<usize> {
    let mut stale = BTreeMap::new();
    let Some(mut newest) = outputs.first() else { return Ok(0) };
    for output in outputs {
        if output.connection < newest.connection {
            let again = stale.insert(output.connection, output).is_some();
            ensure!(!again, "two writers: {output:?} came after {newest:?}");
        } else {
            ensure!(output.count >= newest.count, "the scans went back: {newest:?}, {output:?}");
            newest = output;
        }
    }
    Ok(stale.len())
}

/// The longest time between two of these fresh outputs.
pub fn longest_gap(fresh: &[Output]) -> Duration {
    fresh.windows(2).map(|pair| pair[1].at - pair[0].at).max().unwrap_or_default()
}

/// How many periods the count fell behind the clock. Each end is judged by its least delayed output.
pub fn missed_scans(fresh: &[Output], period: Duration) -> u64 {
    let Some(first) = fresh.first() else { return 0 };
    let behind = |output: &Output| {
        (output.at - first.at).div_duration_f64(period) - f64::from(output.count - first.count)
    };
    let start = fresh.iter().take(5).map(behind).fold(f64::MAX, f64::min);
    let end = fresh.iter().rev().take(5).map(behind).fold(f64::MAX, f64::min);
    (end - start).round() as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From (connection, count, arrival in ms).
    fn outputs(writes: impl IntoIterator<Item = (u64, u32, u64)>) -> Vec<Output> {
        let start = Instant::now();
        let output =
            |(connection, count, at)| Output { at: start + ms(at), connection, count, sum: 0.0 };
        writes.into_iter().map(output).collect()
    }

    #[test]
    fn one_stale_write_is_counted_and_a_second_is_two_writers() {
        let writes = outputs([(1, 1, 0), (2, 3, 1), (1, 2, 2), (2, 4, 3), (1, 3, 4)]);
        assert_eq!(count_stale_writes(&writes[..2]).unwrap(), 0);
        assert_eq!(count_stale_writes(&writes[..4]).unwrap(), 1);
        assert!(count_stale_writes(&writes).unwrap_err().to_string().contains("two writers"));
    }

    #[test]
    fn a_successor_may_repeat_a_scan_but_not_go_back() {
        assert!(count_stale_writes(&outputs([(1, 5, 0), (2, 5, 1)])).is_ok());
        assert!(count_stale_writes(&outputs([(1, 5, 0), (2, 4, 1)])).is_err());
    }

    #[test]
    fn a_late_output_is_no_missed_scan_but_a_lost_period_is() {
        let run = |delay_ms: fn(u32) -> u64| {
            outputs((0..20).map(|count| (1, count, u64::from(count) * 10 + delay_ms(count))))
        };
        let late = run(|count| if count == 19 { 8 } else { 0 });
        assert_eq!((missed_scans(&late, ms(10)), longest_gap(&late)), (0, ms(18)));
        let lost = run(|count| if count > 10 { 20 } else { 0 });
        assert_eq!((missed_scans(&lost, ms(10)), longest_gap(&lost)), (2, ms(30)));
    }
}
