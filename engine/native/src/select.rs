//! Choosing among signals, and voting.

use bumpless_engine::prelude::*;
use bumpless_kernels::{
    average::mean,
    number::limit,
    rate::{self, step_or_jump},
    select::{highest, lowest, median},
};

const GROUP: &str = "Selection";

pub(crate) const BLOCKS: &[BlockType] = &[
    Select::TYPE,
    Select::TYPE
        .alias("sel", GROUP, "`select` with the pin names of IEC 61131-3.")
        .rename(&[("in1", "in0"), ("in2", "in1"), ("sel", "g")])
        .docs(&[("g", "False picks `in0`, true `in1`.")]),
    Mux::TYPE,
    Min::TYPE,
    Max::TYPE,
    Limit::TYPE,
    Transfer::TYPE,
    SampleHold::TYPE,
    FirstGood::TYPE,
    Median::TYPE,
    Average::TYPE,
    Vote::TYPE,
];

/// The inputs that are not bad, numbered from 1.
pub(crate) fn sound(io: &Io, pins: Run<Input<f64>>) -> impl Iterator<Item = (usize, f64)> + Clone {
    (1..).zip(pins.iter()).filter(|(_, pin)| !io.is_bad(*pin)).map(|(n, pin)| (n, io.peek(pin)))
}

/// Uncertain unless every input is good: the result stands, but on fewer legs.
fn quality_of_survivors<T>(io: &Io, pins: Run<Input<T>>) -> Quality {
    pins.iter().map(|pin| io.quality(pin)).max().unwrap_or_default().min(Quality::Uncertain)
}

block! {
    /// One of two inputs. The other's quality does not count.
    pub(crate) Select("select", GROUP) {
        input sel: bool, "False picks `in1`, true `in2`.";
        input in1: f64, "The first choice.";
        input in2: f64, "The second choice.";
        output out: f64, "The chosen input.";
    }
}

impl Block for Select {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let chosen = if io.get(self.sel) { self.in2 } else { self.in1 };
        let value = io.get(chosen);
        io.set(self.out, value);
    }
}

block! {
    /// The input with a given number. The others' quality does not count.
    pub(crate) Mux("mux", GROUP) {
        input k: i64 = 1, "1 picks `in1`, and so on. IEC 61131-3 counts from 0.";
        input in_[2..=64]: f64, "A choice.";
        output out: f64, "The chosen input. With no such input it holds, and is bad.";
    }
}

impl Block for Mux {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let Some(chosen) = io.run(self.in_).numbered(io.get(self.k)) else {
            return io.hold_bad(self.out);
        };
        let value = io.get(chosen);
        io.set(self.out, value);
    }
}

macro_rules! extremes {
    ($($name:ident $type:literal $doc:literal: $pick:ident;)+) => {$(
        block! {
            #[doc = $doc]
            pub(crate) $name($type, GROUP) {
                input in_[2..=64]: f64, "A candidate. Every one counts towards the quality.";
                output out: f64, "The chosen value.";
                output index: i64, "The number of the first input that has it.";
            }
        }

        impl Block for $name {
            #[inline]
            fn scan(&self, io: &mut Io, _: &mut ()) {
                let values = io.run(self.in_).iter().map(|pin| io.get(pin));
                if let Some((index, value)) = $pick((1..).zip(values)) {
                    io.set(self.out, value);
                    io.set(self.index, index as i64);
                }
            }
        }
    )+};
}

extremes! {
    Min "min" "The lowest input.": lowest;
    Max "max" "The highest input.": highest;
}

block! {
    /// Holds a value between two limits. If they cross, `lo` is tested first.
    pub(crate) Limit("limit", GROUP) {
        input in_: f64, "The value.";
        input lo: f64, "The low limit.";
        input hi: f64 = 100, "The high limit.";
        output out: f64, "The limited value.";
        output at_lo: bool, "It is at the low limit.";
        output at_hi: bool, "It is at the high limit.";
    }
}

impl Block for Limit {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (value, at_lo, at_hi) = limit(io.get(self.in_), io.get(self.lo), io.get(self.hi));
        io.set(self.out, value);
        io.set(self.at_lo, at_lo);
        io.set(self.at_hi, at_hi);
    }
}

block! {
    /// One of two inputs, with a ramp from one to the other.
    ///
    /// Once it has arrived, the output follows the chosen input however fast that moves.
    pub(crate) Transfer("transfer", GROUP) {
        input sel: bool, "False picks `in1`, true `in2`.";
        input in1: f64, "The first choice.";
        input in2: f64, "The second choice.";
        param rate: f64 = 1 [0..], "Units per second; 0 switches at once.";
        output out: f64, "The chosen input, or the ramp to it.";
        output busy: bool, "A ramp is under way.";
        state was_second: bool;
    }
}

impl Block<rate::Transfer> for Transfer {
    #[inline]
    fn scan(&self, io: &mut Io, transfer: &mut rate::Transfer) {
        let second = io.get(self.sel);
        transfer.under_way |= io.replace(self.was_second, second) != second && !io.first();
        let step = step_or_jump(io.get(self.rate), io.dt_s());
        let value = transfer.step(io.get(if second { self.in2 } else { self.in1 }), step, step);
        io.set(self.out, value);
        io.set(self.busy, transfer.under_way);
    }
}

block! {
    /// Follows its input while told to, and otherwise keeps the last value and its quality.
    pub(crate) SampleHold("sample_hold", GROUP) {
        input in_: f64, "The value.";
        input sample: bool, "Follow the input. Bad counts as false.";
        output out: f64, "The value last taken; 0 before any.";
    }
}

impl Block for SampleHold {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        if io.valid(self.sample) == Some(true) {
            io.copy(self.in_, self.out);
        }
    }
}

block! {
    /// The first input that is not bad. A constant in the last makes a fallback value.
    pub(crate) FirstGood("first_good", GROUP) {
        input in_[2..=16]: f64, "A candidate, in order of preference.";
        output out: f64, "That input, with its quality. With none it holds, and is bad.";
        output index: i64, "Its number, or 0. Always good.";
    }
}

impl Block for FirstGood {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let pins = io.run(self.in_);
        let index = sound(io, pins).next().map_or(0, |(number, _)| number as i64);
        io.set_good(self.index, index);
        match pins.numbered(index) {
            Some(pin) => io.copy(pin, self.out),
            None => io.hold_bad(self.out),
        }
    }
}

block! {
    /// The middle of several transmitters: analog 2-of-3 voting.
    ///
    /// Bad inputs are left out, which makes the output uncertain. Of an even number it is the mean
    /// of the two in the middle.
    pub(crate) Median("median", GROUP) {
        input in_[3..=9]: f64, "A transmitter.";
        param deviation: f64 [0..], "How far an input may be from the output; 0 is no check.";
        output out: f64, "The median. With every input bad it holds, and is bad.";
        output count: i64, "How many inputs are in use. Always good.";
        output suspect: i64, "The first input that is bad or deviates, or 0. Always good.";
    }
}

impl Block for Median {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (pins, deviation) = (io.run(self.in_), io.get(self.deviation));
        let (middle, count) = (median(sound(io, pins)), sound(io, pins).count());
        let strays = |x: f64| deviation > 0.0 && middle.is_some_and(|m| (x - m).abs() > deviation);
        let suspect = pins.iter().position(|pin| io.is_bad(pin) || strays(io.peek(pin)));
        io.set_good(self.count, count as i64);
        io.set_good(self.suspect, suspect.map_or(0, |index| index as i64 + 1));
        io.set_with(self.out, middle.unwrap_or(f64::NAN), quality_of_survivors(io, pins));
    }
}

block! {
    /// The mean of the inputs that are not bad. Leaving one out makes it uncertain.
    pub(crate) Average("average", GROUP) {
        input in_[2..=64]: f64, "A measurement.";
        output out: f64, "The mean. With every input bad it holds, and is bad.";
        output count: i64, "How many inputs are in use. Always good.";
    }
}

impl Block for Average {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let pins = io.run(self.in_);
        let (value, count) = (mean(sound(io, pins).map(|(_, x)| x)), sound(io, pins).count());
        io.set_good(self.count, count as i64);
        io.set_with(self.out, value.unwrap_or(f64::NAN), quality_of_survivors(io, pins));
    }
}

words! {
    pub(crate) BadVote { Yes = "yes", No = "no" }
}

block! {
    /// True when enough inputs are: 2 of 3 by default.
    ///
    /// A bad input makes the output uncertain. Counting it as a yes degrades 2 of 3 to 1 of 2,
    /// which favours a trip; counting it as a no gives 2 of 2, which favours running.
    pub(crate) Vote("vote", GROUP) {
        input in_[3..=32]: bool, "A vote.";
        param needed: i64 = 2 [1..=32], "How many must be true.";
        param on_bad: BadVote, "How a bad input votes.";
        output out: bool, "The result.";
        output count: i64, "How many vote yes.";
        output disagree: bool, "The inputs differ, or one is bad. Always good.";
    }
}

impl Block for Vote {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (pins, on_bad) = (io.run(self.in_), io.get(self.on_bad) == BadVote::Yes);
        let ayes = pins.iter().filter(|pin| io.valid(*pin).unwrap_or(on_bad)).count();
        let any_bad = pins.iter().any(|pin| io.is_bad(pin));
        io.degrade(quality_of_survivors(io, pins));
        io.set(self.out, ayes as i64 >= io.peek(self.needed));
        io.set(self.count, ayes as i64);
        io.set_good(self.disagree, any_bad || (ayes != 0 && ayes != pins.len()));
    }

    fn check(&self, check: &mut Check) {
        let possible = check.get(self.needed) <= check.run(self.in_).len() as i64;
        check.require(possible, self.needed, "is more than the number of inputs");
    }
}
