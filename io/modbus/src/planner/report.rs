//! What a planner tells the scan: inputs, status and faults.

use super::{
    Health, Planner,
    reads::{Reading, Trouble},
};
use crate::{Exception, Layout};
use bumpless_io::Fault;
use bumpless_signal::{Quality, Sample, Scalar};
use std::time::{Duration, Instant};

/// An output that is bad only while the first inputs arrive raises no alarm.
const HELD_GRACE: Duration = Duration::from_secs(2);
const MOST_NAMED: usize = 5;

/// A signal `DEVICE.word` that tells of a device's health.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Online,
    Requests,
    Errors,
    Timeouts,
    Exceptions,
    Connections,
    BadPoints,
    ResponseS,
    OnSecondAddress,
}

impl Status {
    pub const WORDS: [(&str, Self); 9] = [
        ("online", Self::Online),
        ("requests", Self::Requests),
        ("errors", Self::Errors),
        ("timeouts", Self::Timeouts),
        ("exceptions", Self::Exceptions),
        ("connections", Self::Connections),
        ("bad_points", Self::BadPoints),
        ("response_s", Self::ResponseS),
        ("on_second_address", Self::OnSecondAddress),
    ];
}

#[derive(Default)]
pub(super) struct Counters {
    pub requests: i64,
    pub errors: i64,
    pub timeouts: i64,
    pub exceptions: i64,
    pub connections: i64,
    /// The replicated count at which this planner took over, for each `Status`.
    bases: [Option<i64>; Status::WORDS.len()],
}

impl Planner {
    pub fn update_input(&self, point: usize, sample: &mut Sample) {
        match self.reads.readings[point] {
            Reading::Unread => {}
            Reading::Good(value) => *sample = Sample::good(value),
            Reading::Lost => {
                *sample = Sample::bad(self.device.inputs[point].on_loss.unwrap_or(sample.value));
            }
        }
    }

    /// Counts go on from where the previous master left them.
    pub fn update_status(&mut self, status: Status, sample: &mut Sample) {
        let count = match status {
            Status::Requests => self.counters.requests,
            Status::Errors => self.counters.errors,
            Status::Timeouts => self.counters.timeouts,
            Status::Exceptions => self.counters.exceptions,
            Status::Connections => self.counters.connections,
            _ if self.health == Health::Unknown => return,
            Status::Online => return *sample = Sample::good(Scalar::Bool(!self.is_lost())),
            Status::OnSecondAddress => {
                return *sample = Sample::good(Scalar::Bool(self.route == 1 && !self.is_lost()));
            }
            Status::BadPoints => {
                let count = self.reads.troubles().count() + self.writes.refusals().count();
                return *sample = Sample::good(Scalar::Int(count as i64));
            }
            Status::ResponseS => {
                match self.response.filter(|_| !self.is_lost()) {
                    Some(time) => *sample = Sample::good(Scalar::Real(time.as_secs_f64())),
                    None => sample.quality = Quality::Bad,
                }
                return;
            }
        };
        let base = self.counters.bases[status as usize].get_or_insert(sample.value.to_int());
        *sample = Sample::good(Scalar::Int(base.saturating_add(count)));
    }

    /// `None` while it is too early to say.
    pub fn faults(&self, now: Instant) -> Option<Vec<Fault>> {
        let (device, age) = (&self.device, now - self.started);
        let name = &device.name;
        let patience = device.unit.timeout * 2 * (device.retries + 2) + HELD_GRACE;
        let has_points = !(device.inputs.is_empty() && device.outputs.is_empty());
        let unsure = has_points && (self.health == Health::Unknown || !self.reads.is_complete());
        let just_held = self.held_since.is_some_and(|since| now - since < HELD_GRACE);
        if (unsure || just_held) && age < patience {
            return None;
        }
        let mut faults = Vec::new();
        let mut report = |suffix: &str, message| {
            faults.push(Fault { key: format!("device.{name}{suffix}"), message });
        };
        if let Health::Lost(error) = &self.health {
            let (address, unit) = (&device.routes[0], device.unit.id);
            report("", format!("device {name} ({address}, unit {unit}) is lost: {error}"));
        } else {
            let inputs = self.reads.troubles().map(|(point, trouble)| {
                describe(&device.inputs[point].name, &device.inputs[point].layout, trouble)
            });
            let outputs = self.writes.refusals().map(|(point, exception)| {
                let output = &device.outputs[point];
                describe(&output.name, &output.layout, Trouble::Refused(exception))
            });
            let count = self.reads.troubles().count() + self.writes.refusals().count();
            if count > 0 {
                report(".points", format!("device {name}: {}", list(inputs.chain(outputs), count)));
            }
        }
        if self.held_since.is_some() && !just_held {
            let held = self.writes.held().map(|output| device.outputs[output].name.clone());
            let held = list(held, self.writes.held().count());
            report(".held", format!("device {name}: outputs held for bad quality: {held}"));
        }
        Some(faults)
    }
}

fn describe(point: &str, layout: &Layout, trouble: Trouble) -> String {
    let why = match trouble {
        Trouble::Refused(exception) => match layout.register.numbering_hint() {
            Some(hint) if exception == Exception::ILLEGAL_ADDRESS => format!("{exception}, {hint}"),
            _ => exception.to_string(),
        },
        Trouble::Unanswered => "no reply".into(),
        Trouble::NoValue => "no valid value".into(),
    };
    format!("{point} at {}: {why}", layout.register)
}

fn list(items: impl Iterator<Item = String>, count: usize) -> String {
    let mut named: Vec<_> = items.take(MOST_NAMED).collect();
    if count > MOST_NAMED {
        named.push(format!("and {} more", count - MOST_NAMED));
    }
    named.join("; ")
}
