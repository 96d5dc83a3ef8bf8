//! The hook that judges a block's parameters together.

use super::{
    kind::PinType,
    pin::{Derived, Pin, Run, Series, role::Readable},
};
use crate::slot::{Object, Slot, Stored};
use std::{fmt::Display, time::Duration};

pub(crate) struct Refusal {
    pub pin: u16,
    pub message: String,
}

pub(crate) struct Verdict {
    /// False for a type that has no hook.
    pub has_rules: bool,
    pub refusals: Vec<Refusal>,
    pub kept: Vec<(u16, Object)>,
}

/// A block's settings as they would be. A refusal fails the project, or undoes the write.
pub struct Check<'a> {
    slots: &'a [Slot],
    objects: &'a [Object],
    period_ns: u64,
    online: bool,
    pub(crate) verdict: Verdict,
}

impl<'a> Check<'a> {
    pub(crate) fn new(
        slots: &'a [Slot],
        objects: &'a [Object],
        period_ns: u64,
        online: bool,
    ) -> Self {
        let verdict = Verdict { has_rules: true, refusals: Vec::new(), kept: Vec::new() };
        Self { slots, objects, period_ns, online, verdict }
    }

    pub fn get<T: PinType, R: Readable>(&self, pin: Pin<T, R>) -> T::Get<'a> {
        T::get(self.slots[usize::from(pin.index)].bits, self.objects)
    }

    pub fn run<T, R>(&self, series: Series<Pin<T, R>>) -> Run<Pin<T, R>> {
        Run::from_slot(self.slots[usize::from(series.header.index)].bits)
    }

    /// The value of a wired input means nothing here.
    pub fn wired<T, R>(&self, pin: Pin<T, R>) -> bool {
        self.slots[usize::from(pin.index)].has(Slot::WIRED)
    }

    pub fn period(&self) -> Duration {
        Duration::from_nanos(self.period_ns)
    }

    /// False while the project is compiled.
    pub fn online(&self) -> bool {
        self.online
    }

    /// The message follows the pin's name: "must be above `lo`".
    pub fn refuse<T, R>(&mut self, pin: Pin<T, R>, message: impl Display) {
        self.verdict.refusals.push(Refusal { pin: pin.index, message: message.to_string() });
    }

    /// Refuses unless `holds`, and returns it.
    pub fn require<T, R>(&mut self, holds: bool, pin: Pin<T, R>, message: impl Display) -> bool {
        if !holds {
            self.refuse(pin, message);
        }
        holds
    }

    /// Stores something worked out from `param` pins alone, for the scan to read.
    pub fn keep<T: Send + Sync + 'static>(&mut self, pin: Derived<T>, value: T) {
        self.verdict.kept.push((pin.index, Stored::opaque(Box::new(value))));
    }
}
