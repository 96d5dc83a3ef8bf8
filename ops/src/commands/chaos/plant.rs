//! The simulated devices: inputs that keep moving, and what arrives at the outputs.

use super::rewrite::{Rewritten, WITNESS};
use bumpless_modbus::{Access, Layout, SimulatedDevice};
use bumpless_project::{Kind, Point};
use bumpless_signal::Scalar;
use std::{
    collections::BTreeSet,
    f64::consts::TAU,
    time::{Duration, Instant},
};

struct Input {
    device: usize,
    layout: Layout,
    kind: Kind,
    range: [f64; 2],
    cycle_s: f64,
}

/// The largest changes of one output between two writes.
pub(super) struct Steps {
    pub name: String,
    device: usize,
    layout: Layout,
    last: Option<(u64, f64)>,
    pub running: f64,
    /// From one connection's last write to the next one's first.
    pub at_takeover: f64,
}

/// What the added counter's writes show.
#[derive(Default)]
pub(super) struct Witness {
    /// Connection, count and arrival of the newest fresh output.
    newest: Option<(u64, u32, Instant)>,
    pub fresh_outputs: u64,
    /// Its reader resets it.
    pub longest_gap: Duration,
    /// The connections that have used up their one stale write.
    pub stale: BTreeSet<u64>,
    pub violation: Option<String>,
}

/// A write that one of the devices carried out.
pub(super) struct Received {
    pub device: usize,
    /// Never earlier than it arrived.
    pub unix_ns: i64,
    pub write: Access,
}

pub(super) struct Plant {
    pub devices: Vec<SimulatedDevice>,
    pub outputs: Vec<Steps>,
    pub witness: Witness,
    pub witness_device: usize,
    /// Its reader empties it.
    pub received: Vec<Received>,
    inputs: Vec<Input>,
    started: Instant,
    /// It only grows, so that a wall clock that is set back makes no write seem early.
    started_unix_ns: i64,
}

impl Plant {
    pub fn new(rewritten: Rewritten, random: &mut fastrand::Rng) -> Self {
        let Rewritten { project, plan, stand_ins, devices, .. } = rewritten;
        let place = |point: &Point| {
            let (device, layout) = plan.point(&point.name).filter(|it| it.0 != WITNESS)?;
            Some((stand_ins[device], layout))
        };
        let inputs = project.inputs.iter().filter_map(|point| {
            let ((device, layout), cycle_s) = (place(point)?, 10.0 + 50.0 * random.f64());
            let range = range(point).unwrap_or([0.0, 100.0]);
            Some(Input { device, layout, kind: point.kind, range, cycle_s })
        });
        let outputs = project.outputs.iter().filter_map(|point| {
            let ((device, layout), name) = (place(point)?, point.name.clone());
            Some(Steps { name, device, layout, last: None, running: 0.0, at_takeover: 0.0 })
        });
        let (inputs, outputs, witness) = (inputs.collect(), outputs.collect(), Witness::default());
        let (witness_device, started) = (stand_ins[WITNESS], Instant::now());
        let (received, started_unix_ns) = Default::default();
        Self {
            devices,
            outputs,
            witness,
            witness_device,
            received,
            inputs,
            started,
            started_unix_ns,
        }
    }

    pub fn step(&mut self) {
        let time_s = self.started.elapsed().as_secs_f64();
        for Input { device, layout, kind, range: [low, high], cycle_s } in &self.inputs {
            let swing = (TAU * time_s / cycle_s).sin();
            let value = match kind {
                Kind::Bool => Scalar::Bool(swing > 0.0),
                _ => Scalar::Real(low + (high - low) * (0.5 + 0.4 * swing)),
            };
            self.devices[*device].set_value(layout, value);
        }
        for (index, device) in self.devices.iter().enumerate() {
            device.take_reads();
            let writes = device.take_writes();
            if index == self.witness_device {
                writes.iter().for_each(|write| self.witness.see(write));
            }
            for output in self.outputs.iter_mut().filter(|output| output.device == index) {
                writes.iter().for_each(|write| output.see(write));
            }
            let elapsed_ns = self.started.elapsed().as_nanos() as i64;
            let now_unix_ns = jiff::Timestamp::now().as_nanosecond() as i64;
            self.started_unix_ns = self.started_unix_ns.max(now_unix_ns - elapsed_ns);
            self.received.extend(writes.into_iter().map(|write| {
                let unix_ns = self.started_unix_ns + (write.at - self.started).as_nanos() as i64;
                Received { device: index, unix_ns, write }
            }));
        }
    }
}

fn range(point: &Point) -> Option<[f64; 2]> {
    let ends = point.table.get("range")?.as_list()?;
    let end = |at: usize| Some(ends.get(at)?.to_value().to_scalar()?.to_real());
    Some([end(0)?, end(1)?])
}

impl Steps {
    fn see(&mut self, write: &Access) {
        let Some(value) = self.value_in(write) else { return };
        if let Some((connection, last)) = self.last.replace((write.connection, value)) {
            let same_master = connection == write.connection;
            let largest = if same_master { &mut self.running } else { &mut self.at_takeover };
            *largest = largest.max((value - last).abs());
        }
    }

    fn value_in(&self, write: &Access) -> Option<f64> {
        let own = Some(self.layout.register()).filter(|own| own.table == write.register.table)?;
        let offset = own.address.checked_sub(write.register.address)?;
        Some(self.layout.decode(write.words.get(usize::from(offset)..)?)?.to_real())
    }
}

impl Witness {
    fn see(&mut self, write: &Access) {
        let count = write.words.iter().fold(0, |count, word| count << 16 | u32::from(*word));
        let (connection, newest, at) =
            *self.newest.get_or_insert((write.connection, count, write.at));
        if write.connection < connection {
            if !self.stale.insert(write.connection) {
                self.violation = Some("two masters wrote at the same time".into());
            }
        } else if count < newest {
            self.violation = Some(format!("the scans went back from {newest} to {count}"));
        } else if count == newest {
            self.newest = Some((write.connection, count, at));
        } else {
            self.fresh_outputs += 1;
            self.longest_gap = self.longest_gap.max(write.at - at);
            self.newest = Some((write.connection, count, write.at));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use bumpless_modbus::Register;

    fn violation(writes: &[(u64, u16)]) -> Option<String> {
        let mut witness = Witness::default();
        for &(connection, count) in writes {
            let (at, register, words) = (Instant::now(), Register::holding(0), vec![0, count]);
            witness.see(&Access { at, connection, unit: 1, function: 16, register, words });
        }
        witness.violation
    }

    #[test]
    fn one_stale_write_passes_but_not_a_second_nor_a_count_that_goes_back() {
        assert_eq!(violation(&[(1, 1), (2, 3), (1, 2), (2, 4)]), None);
        assert!(violation(&[(1, 1), (2, 3), (1, 2), (1, 3)]).unwrap().contains("two masters"));
        assert!(violation(&[(1, 5), (2, 4)]).unwrap().contains("went back"));
    }
}
