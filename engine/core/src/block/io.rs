//! All that a block can see and do in a scan.

use super::{
    kind::{PinType, Plain},
    pin::{
        Input, Output, Pin, Run, Series, Target,
        role::{Readable, Settable},
    },
};
use crate::{
    Event,
    slot::{Object, Slot},
};
use bumpless_signal::{Quality, Sample};
use jiff::{Timestamp, civil::DateTime, tz::Offset};
use serde::{Deserialize, Serialize};
use std::{hint::cold_path, time::Duration};

/// The clock of one task, as of its latest scan.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct TaskTime {
    pub dt_ns: u64,
    pub elapsed_ns: u64,
    /// Scans begun.
    pub scans: u64,
    /// Time that has passed since the latest scan was due.
    pub waited_ns: u64,
    /// The start that the task has yet to see.
    pub cold: bool,
    pub warm: bool,
}

/// What the engine does for a block as soon as it returns.
pub(crate) enum Effect {
    /// `joined` ties it to the next: both happen, or neither.
    Send {
        target: u16,
        value: Option<Slot>,
        joined: bool,
    },
    Text {
        pin: u16,
        text: String,
    },
    Event(Event),
}

#[derive(Default)]
pub(crate) struct Context {
    pub time: TaskTime,
    pub dt_s: f64,
    pub period_ns: u64,
    pub first: bool,
    pub wall_unix_ns: i64,
    pub utc_offset_s: i32,
    pub standard_offset_s: i32,
    pub outage_ns: u64,
    pub forces: usize,
    pub faults: usize,
    pub effects: Vec<Effect>,
    /// See [`super::Bank::scan`].
    pub finished: usize,
}

pub struct Io<'a> {
    slots: &'a mut [Slot],
    objects: &'a [Object],
    context: &'a mut Context,
    used: Quality,
}

/// Pins.
impl<'a> Io<'a> {
    #[inline(always)]
    pub(crate) fn new(
        slots: &'a mut [Slot],
        objects: &'a [Object],
        context: &'a mut Context,
    ) -> Self {
        Self { slots, objects, context, used: Quality::Good }
    }

    #[inline(always)]
    fn slot(&self, index: u16) -> Slot {
        self.slots[usize::from(index)]
    }

    /// Reads a pin. An input's quality then counts towards every output set afterwards.
    #[inline]
    pub fn get<T: PinType, R: Readable>(&mut self, pin: Pin<T, R>) -> T::Get<'a> {
        let slot = self.slot(pin.index);
        if R::COUNTS {
            self.degrade(slot.quality);
        }
        T::get(slot.bits, self.objects)
    }

    /// Reads a pin without counting its quality.
    #[inline]
    pub fn peek<T: PinType, R: Readable>(&self, pin: Pin<T, R>) -> T::Get<'a> {
        T::get(self.slot(pin.index).bits, self.objects)
    }

    /// As `get`, but `None`, and not counted, if the pin is bad.
    #[inline]
    pub fn valid<T: PinType, R: Readable>(&mut self, pin: Pin<T, R>) -> Option<T::Get<'a>> {
        if self.is_bad(pin) {
            cold_path();
            return None;
        }
        Some(self.get(pin))
    }

    /// As `get`, in whole nanoseconds.
    #[inline]
    pub fn nanos<R: Readable>(&mut self, pin: Pin<Duration, R>) -> u64 {
        self.get(Pin::<i64, R>::new(pin.index)) as u64
    }

    /// As `get`, in seconds.
    #[inline]
    pub fn seconds<R: Readable>(&mut self, pin: Pin<Duration, R>) -> f64 {
        self.nanos(pin) as i64 as f64 / 1e9
    }

    #[inline]
    pub fn run<T, R>(&self, series: Series<Pin<T, R>>) -> Run<Pin<T, R>> {
        Run::from_slot(self.slot(series.header.index).bits)
    }

    /// Whether an input has a wire, a link or target is bound, or another block drives the pin.
    #[inline]
    pub fn wired<T, R>(&self, pin: Pin<T, R>) -> bool {
        self.slot(pin.index).has(Slot::WIRED)
    }

    /// Whether an operator, another block or a project change wrote it since the last scan, even
    /// with the value that it had.
    #[inline]
    pub fn written<T, R>(&self, pin: Pin<T, R>) -> bool {
        self.slot(pin.index).has(Slot::WRITTEN)
    }

    /// Whether a link or target is bound to a duration, which it sees as seconds.
    pub fn is_duration<T, R>(&self, pin: Pin<T, R>) -> bool {
        self.slot(pin.index).has(Slot::DURATION)
    }

    /// Sets a pin, with the worst quality of the inputs read so far. A real that is not finite
    /// leaves the value as it was, marked bad.
    #[inline]
    pub fn set<T: Plain, R: Settable>(&mut self, pin: Pin<T, R>, value: T) {
        self.set_with(pin, value, self.used);
    }

    #[inline]
    pub fn set_good<T: Plain, R: Settable>(&mut self, pin: Pin<T, R>, value: T) {
        self.set_with(pin, value, Quality::Good);
    }

    #[inline]
    pub fn set_with<T: Plain, R: Settable>(&mut self, pin: Pin<T, R>, value: T, quality: Quality) {
        let slot = &mut self.slots[usize::from(pin.index)];
        let quality = match value.to_slot() {
            Some(bits) => {
                slot.bits = bits;
                quality
            }
            None => {
                cold_path();
                Quality::Bad
            }
        };
        if R::HAS_QUALITY {
            slot.quality = quality;
        }
    }

    /// Sets a pin and returns what it held: `let was_on = io.replace(self.was_on, on)`.
    #[inline]
    pub fn replace<T: Plain>(&mut self, pin: Output<T>, value: T) -> T {
        let old = self.peek(pin);
        self.set(pin, value);
        old
    }

    /// Passes a value on with its own quality, whatever else was read.
    #[inline]
    pub fn copy<T: Plain, R: Readable>(&mut self, from: Pin<T, R>, to: Output<T>) {
        let from = self.slot(from.index);
        self.slots[usize::from(to.index)].take_value(from);
    }

    /// Allocates only when the text changes. The block itself reads the new text in its next scan.
    pub fn set_text(&mut self, pin: Output<String>, text: &str) {
        self.set_quality(pin, self.used);
        self.context.effects.retain(
            |effect| !matches!(effect, Effect::Text { pin: other, .. } if *other == pin.index),
        );
        if self.peek(pin) != text {
            self.context.effects.push(Effect::Text { pin: pin.index, text: text.to_owned() });
        }
    }
}

/// Quality.
impl Io<'_> {
    #[inline]
    pub fn quality<T, R>(&self, pin: Pin<T, R>) -> Quality {
        self.slot(pin.index).quality
    }

    #[inline]
    pub fn is_bad<T, R>(&self, pin: Pin<T, R>) -> bool {
        self.quality(pin) == Quality::Bad
    }

    /// The worst quality of the inputs read so far.
    #[inline]
    pub fn used(&self) -> Quality {
        self.used
    }

    /// Counts an input's quality without reading it.
    #[inline]
    pub fn uses<T>(&mut self, pin: Input<T>) {
        self.degrade(self.quality(pin));
    }

    /// Makes the outputs set afterwards no better than this.
    #[inline(always)]
    pub fn degrade(&mut self, quality: Quality) {
        if quality != Quality::Good {
            cold_path();
            self.used = self.used.max(quality);
        }
    }

    /// Starts the count of quality afresh, as for the next channel, and returns what it was.
    #[inline]
    pub fn forget(&mut self) -> Quality {
        std::mem::take(&mut self.used)
    }

    /// Keeps an output's value, with this quality.
    #[inline]
    pub fn set_quality<T>(&mut self, pin: Output<T>, quality: Quality) {
        self.slots[usize::from(pin.index)].quality = quality;
    }

    /// Keeps an output's value, marked bad.
    #[inline]
    pub fn hold_bad<T>(&mut self, pin: Output<T>) {
        self.set_quality(pin, Quality::Bad);
    }
}

/// Time.
impl Io<'_> {
    /// The task's period, or a whole multiple of it after missed scans.
    #[inline]
    pub fn dt(&self) -> Duration {
        Duration::from_nanos(self.dt_ns())
    }

    #[inline]
    pub fn dt_ns(&self) -> u64 {
        self.context.time.dt_ns
    }

    #[inline]
    pub fn dt_s(&self) -> f64 {
        self.context.dt_s
    }

    /// The task's period as configured.
    #[inline]
    pub fn period(&self) -> Duration {
        Duration::from_nanos(self.context.period_ns)
    }

    /// The task's running time, 0 in its first scan.
    #[inline]
    pub fn elapsed_ns(&self) -> u64 {
        self.context.time.elapsed_ns
    }

    /// How many times the task has run, this scan included.
    #[inline]
    pub fn scans(&self) -> u64 {
        self.context.time.scans
    }

    /// This block has never run: a cold start, or an online change has added it.
    #[inline]
    pub fn first(&self) -> bool {
        self.context.first
    }

    /// The task's first scan in a controller that had no state. No failover or online change is one.
    #[inline]
    pub fn cold_start(&self) -> bool {
        self.context.time.cold
    }

    /// The task's first scan after an outage, with all state kept.
    #[inline]
    pub fn warm_start(&self) -> bool {
        self.context.time.warm
    }

    /// In a warm start, how long the controller stood still by the wall clock; otherwise 0.
    pub fn outage(&self) -> Duration {
        Duration::from_nanos(if self.warm_start() { self.context.outage_ns } else { 0 })
    }

    /// The wall clock, which may jump: for calendars only.
    #[inline]
    pub fn unix_ns(&self) -> i64 {
        self.context.wall_unix_ns
    }

    #[inline]
    pub fn utc_offset_s(&self) -> i32 {
        self.context.utc_offset_s
    }

    /// Nanoseconds since 1970 on the local clock face.
    #[inline]
    pub fn local_ns(&self) -> i64 {
        self.unix_ns().saturating_add(i64::from(self.utc_offset_s()) * 1_000_000_000)
    }

    /// The date and time in the project's zone.
    pub fn local(&self) -> DateTime {
        let face = Timestamp::from_nanosecond(self.local_ns().into()).unwrap_or_default();
        Offset::UTC.to_datetime(face)
    }

    pub fn is_summer_time(&self) -> bool {
        self.utc_offset_s() > self.context.standard_offset_s
    }
}

/// Beyond the block's own pins. All of it takes effect as soon as the block returns.
impl Io<'_> {
    /// Does what `setup` bound the target to. An unbound target, or a real that is not finite,
    /// does nothing.
    pub fn send<T: Plain>(&mut self, target: Target<T>, value: T) {
        self.send_all(&[(target, value)]);
    }

    /// Writes to several pins of one block: all of them, or none if it refuses any.
    pub fn send_all<T: Plain>(&mut self, writes: &[(Target<T>, T)]) {
        for (number, (target, value)) in (1..).zip(writes) {
            self.context.effects.push(Effect::Send {
                target: target.index,
                value: value.to_slot().map(|bits| Slot::new(bits, self.used)),
                joined: number < writes.len(),
            });
        }
    }

    /// Raises or clears the alarm `BLOCK.key`, or `BLOCK` for an empty key. Call it on a change.
    pub fn alarm(&mut self, key: &str, active: bool, priority: u8, message: &str) {
        let (key, message) = (key.to_owned(), message.to_owned());
        self.emit(Event::Alarm { key, active, priority, message });
    }

    pub fn journal(&mut self, message: &str) {
        self.emit(Event::Journal { block: String::new(), message: message.to_owned() });
    }

    pub fn request_switchover(&mut self) {
        self.emit(Event::Switchover { block: String::new() });
    }

    /// One write to a signal of another cluster.
    pub fn peer_write(&mut self, peer: &str, signal: &str, sample: Sample) {
        if sample.value.to_real().is_finite() {
            let (peer, signal) = (peer.to_owned(), signal.to_owned());
            self.emit(Event::PeerWrite { peer, signal, sample });
        }
    }

    /// How many signals of the project are forced.
    pub fn forces(&self) -> usize {
        self.context.forces
    }

    /// How many blocks of the project have faulted.
    pub fn faults(&self) -> usize {
        self.context.faults
    }

    /// The engine fills in the block's name.
    fn emit(&mut self, event: Event) {
        self.context.effects.push(Effect::Event(event));
    }
}
