//! Turns scans into events, and keeps the newest. An event's position is made of its scan and its
//! point, so every node gives it the same one, and a client can go on at any node.

use crate::{Plan, asdu::Shape, plan::Point};
use bumpless_io::ScanImage;
use bumpless_signal::{Sample, Scalar};
use std::{collections::VecDeque, sync::Arc};

const POINT_BITS: u32 = 16;

/// A point's value, and when it took it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Observation {
    /// An index into the plan's monitored points.
    pub point: usize,
    pub sample: Sample,
    pub clock_ms: i64,
}

pub(crate) struct Events {
    plan: Arc<Plan>,
    /// Empty until the first scan.
    present: Vec<Observation>,
    reported: Vec<Sample>,
    /// Discrete and analog apart, so that a noisy measurement cannot push out a trip. When one is
    /// full, its oldest event gives way.
    buffers: [VecDeque<(u64, Observation)>; 2],
    newest: u64,
    newest_dropped: u64,
    offset_ms: i64,
}

/// The signals to watch, in the order in which `Events::observe` takes them.
pub(crate) fn watched(plan: &Plan) -> Vec<String> {
    let signals = plan.monitored.iter().flat_map(|p| [&p.signal].into_iter().chain(&p.off_signal));
    signals.map(|signal| signal.name.clone()).collect()
}

fn take_sample(point: &Point, samples: &mut impl Iterator<Item = Sample>) -> Sample {
    let mut next = || samples.next().unwrap_or(Sample::bad(Scalar::Int(0)));
    let Sample { value, quality } = next();
    match point.kind.shape {
        Shape::Single => Sample { value: Scalar::Bool(value.to_bool()), quality },
        Shape::Double => {
            let derived = Sample::good(Scalar::Bool(!value.to_bool()));
            let off = if point.off_signal.is_some() { next() } else { derived };
            let state = 2 * i64::from(value.to_bool()) + i64::from(off.value.to_bool());
            Sample { value: Scalar::Int(state), quality: quality.max(off.quality) }
        }
        _ => Sample { value: Scalar::Real(value.to_real()), quality },
    }
}

impl Events {
    pub fn new(plan: Arc<Plan>) -> Self {
        let (present, reported, buffers) = Default::default();
        Self { plan, present, reported, buffers, newest: 0, newest_dropped: 0, offset_ms: 0 }
    }

    pub fn observe(&mut self, image: &ScanImage) {
        self.offset_ms = self.plan.offset_ms(image);
        let clock_ms = image.wall_unix_ns.div_euclid(1_000_000) + self.offset_ms;
        let mut samples = image.samples.iter().copied();
        for (index, point) in self.plan.monitored.iter().enumerate() {
            let sample = take_sample(point, &mut samples);
            let seen = Observation { point: index, sample, clock_ms };
            if index == self.present.len() {
                self.present.push(seen);
                self.reported.push(sample);
            }
            if self.present[index].sample == sample {
                continue;
            }
            self.present[index] = seen;
            let reported = &mut self.reported[index];
            let moved = (sample.value.to_real() - reported.value.to_real()).abs() > point.deadband;
            if point.spontaneous && (moved || sample.quality != reported.quality) {
                *reported = sample;
                // Positions must grow even if one scan is shown twice, as after a write.
                self.newest = (image.scan << POINT_BITS | index as u64).max(self.newest + 1);
                let class = usize::from(!point.kind.shape.is_discrete());
                let buffer = &mut self.buffers[class];
                if buffer.len() == self.plan.buffer_events[class] {
                    let dropped = buffer.pop_front().map_or(0, |(position, _)| position);
                    self.newest_dropped = self.newest_dropped.max(dropped);
                }
                buffer.push_back((self.newest, seen));
            }
        }
    }

    /// Whether the first scan has come.
    pub fn is_ready(&self) -> bool {
        self.present.len() == self.plan.monitored.len()
    }

    pub fn present(&self, point: usize) -> Observation {
        let unknown = Observation { point, sample: Sample::bad(Scalar::Int(0)), clock_ms: 0 };
        self.present.get(point).copied().unwrap_or(unknown)
    }

    pub fn newest(&self) -> u64 {
        self.newest
    }

    pub fn offset_ms(&self) -> i64 {
        self.offset_ms
    }

    /// Whether a client that has had everything up to `position` has missed an event for good.
    pub fn has_dropped_after(&self, position: u64) -> bool {
        self.newest_dropped > position
    }

    /// How many discrete and analog events lie after `position`.
    pub fn count_after(&self, position: u64) -> [usize; 2] {
        let buffers = self.buffers.each_ref();
        buffers.map(|buffer| buffer.len() - buffer.partition_point(|(at, _)| *at <= position))
    }

    pub fn first_after(&self, position: u64) -> Option<(u64, Observation)> {
        let first = self.buffers.iter().filter_map(|buffer| {
            buffer.get(buffer.partition_point(|(at, _)| *at <= position)).copied()
        });
        first.min_by_key(|(at, _)| *at)
    }
}
