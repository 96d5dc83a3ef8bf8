//! Gates, latches, edges and counters.

use crate::shared::set_or_bad;
use bumpless_engine::{Block, BlockType, Input, Io, Series, block, pins};
use bumpless_kernels::{
    logic::{self, Edge},
    select::tally,
};
use bumpless_native::base;
use bumpless_signal::Quality;
use serde::{Deserialize, Serialize};

const GROUP: &str = "Logic";

pub(crate) const BLOCKS: &[BlockType] = &[
    Gate::TYPE,
    OR,
    NOT,
    Latch::TYPE,
    Counter::TYPE,
    BitStats::TYPE,
    EdgePulse::TYPE,
    Toggle::TYPE,
    Debounce::TYPE,
];

/// How many valid inputs are true, and how many are valid.
fn count_valid(io: &mut Io, inputs: Series<Input<bool>>) -> (usize, usize) {
    tally(io.run(inputs).iter().filter_map(|pin| io.valid(pin)))
}

block! {
    /// True when all its valid inputs are («Логическое И»).
    Gate("enlogic.AND", GROUP) {
        param n: i64 = 2 [2..=255], "Number of inputs";
        param any: bool = false;
        input in_[n]: bool = false, "Operand";
        output out: bool, "The result; it goes bad with fewer than two valid inputs";
    }
    .hide(&["any"])
    .chosen("A bad input is left out. The output is a bool, though the vendor's table says float.")
}

const OR: BlockType = Gate::TYPE
    .alias("enlogic.OR", GROUP, "True when any of its valid inputs is («Логическое ИЛИ»).")
    .defaults(&[("any", "true")]);

impl Block for Gate {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (ones, valid) = count_valid(io, self.in_);
        let result = if io.get(self.any) { ones > 0 } else { ones == valid };
        set_or_bad(io, self.out, (valid >= 2).then_some(result));
    }
}

const NOT: BlockType = base::NOT
    .alias("enlogic.NOT", GROUP, "Inverter («Инвертор дискретных сигналов»).")
    .defaults(&[("in", "false")])
    .docs(&[("in", "The signal"), ("out", "Its opposite")]);

block! {
    /// A latch in which neither input wins («RS-Триггер»).
    Latch("enlogic.RS", GROUP) {
        input set: bool = false, "Makes the output true";
        input reset: bool = false, "Makes it false";
        output out: bool, "The stored bit; it goes bad while both inputs are true";
    }
    .chosen("The bit outlasts the forbidden state, and is good again afterwards.")
}

impl Block for Latch {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (set, reset) = (io.get(self.set), io.get(self.reset));
        let stored = logic::set_dominant(io.peek(self.out), set, reset);
        set_or_bad(io, self.out, (!(set && reset)).then_some(stored));
    }
}

block! {
    /// Counts edges up and down, and compares the count with limits («Счетчик»).
    Counter("enlogic.COUNTER", GROUP) {
        param n: i64 = 1 [1..=124], "Number of limits";
        input up: bool = false, "An edge adds 1";
        input down: bool = false, "An edge takes 1";
        input stop: bool = false, "Edges are lost while it is true";
        input reset: bool = false, "Holds the count at `initial`";
        input initial: i64 = 0, "The count at the start and under `reset`";
        input rising: bool = true, "Count rising edges, not falling ones";
        input limit[n]: i64 = 0, "A limit";
        output count: i64, "The count, which may be negative";
        output out[n]: bool, "The count is above that limit";
    }
}

impl Block<[Edge; 2]> for Counter {
    #[inline]
    fn scan(&self, io: &mut Io, [up, down]: &mut [Edge; 2]) {
        let [rising, stop, reset] = [self.rising, self.stop, self.reset].map(|pin| io.get(pin));
        let up = up.either(io.get(self.up), rising, !rising);
        let down = down.either(io.get(self.down), rising, !rising);
        let mut count =
            if reset || io.first() { io.get(self.initial) } else { io.peek(self.count) };
        if !reset && !stop {
            count = logic::count(count, up, down, i64::MIN, i64::MAX);
        }
        io.run(self.limit).iter().for_each(|pin| io.uses(pin));
        io.set(self.count, count);
        for (limit, out) in io.run(self.limit).iter().zip(io.run(self.out).iter()) {
            io.set(out, count > io.peek(limit));
        }
    }
}

block! {
    /// Counts and combines many bits («Обработка дискретных сигналов»).
    ///
    /// Bad inputs are left out. With fewer than two valid ones, `all`, `any` and `odd` go bad.
    BitStats("enlogic.BIT_STATS", GROUP) {
        param n: i64 = 2 [2..=247], "Number of inputs";
        input in_[n]: bool = false, "A bit";
        output ones: i64, "How many are true";
        output zeros: i64, "How many are false";
        output all: bool, "All are true";
        output any: bool, "Some are true";
        output odd: bool, "An odd number are true";
        output toggle: bool, "Flips when an input changes from one valid value to the other";
        state was[n]: bool;
    }
    .chosen("`toggle` flips at most once a scan, and not in the first. It and the counts are always good.")
}

impl Block for BitStats {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let mut changed = false;
        for (now, was) in io.run(self.in_).iter().zip(io.run(self.was).iter()) {
            changed |= !io.is_bad(now) && !io.is_bad(was) && io.peek(now) != io.peek(was);
            io.copy(now, was);
        }
        io.set_good(self.toggle, io.peek(self.toggle) != (changed && !io.first()));
        let (ones, valid) = count_valid(io, self.in_);
        io.set_good(self.ones, ones as i64);
        io.set_good(self.zeros, (valid - ones) as i64);
        for (pin, result) in
            [(self.all, ones == valid), (self.any, ones > 0), (self.odd, ones % 2 == 1)]
        {
            set_or_bad(io, pin, (valid >= 2).then_some(result));
        }
    }
}

pins! {
    Edges {
        param n: i64 = 1 [1..=202], "Number of inputs";
        input in_[n]: bool = false, "Watched for edges; while bad it keeps its last valid value";
        input enable: bool = true, "Edges are lost while it is false";
        input rising: bool = true, "Rising edges count";
        input falling: bool = false, "Falling edges count";
        state was[n]: bool;
    }
}

impl Edges {
    /// Whether any input has an edge that counts; `None` while the block is disabled.
    fn detect(&self, io: &mut Io) -> Option<bool> {
        let (rising, falling) = (io.get(self.rising), io.get(self.falling));
        let mut seen = false;
        for (pin, was) in io.run(self.in_).iter().zip(io.run(self.was).iter()) {
            if let Some(now) = io.valid(pin) {
                seen |= Edge { previous: io.replace(was, now) }.either(now, rising, falling);
            }
        }
        io.get(self.enable).then_some(seen)
    }
}

block! {
    /// A pulse on an edge of any input («Фронт»).
    ///
    /// An edge during a pulse adds another length to it. Disabling the block ends the pulse.
    EdgePulse("enlogic.EDGE", GROUP) {
        set edges: Edges;
        input length: i64 = 1, "Length of a pulse, in scans";
        output out: bool, "The pulse";
    }
    .chosen("Edges in the same scan count as one. A negative length is 0. The output is always good.")
}

impl Block<u64> for EdgePulse {
    #[inline]
    fn scan(&self, io: &mut Io, scans_left: &mut u64) {
        let length = io.get(self.length).max(0).unsigned_abs();
        let owed = match self.edges.detect(io) {
            Some(true) => scans_left.saturating_add(length),
            Some(false) => *scans_left,
            None => 0,
        };
        io.set_good(self.out, owed > 0);
        *scans_left = owed.saturating_sub(1);
    }
}

block! {
    /// Flips on an edge of any input («Импульсный переключатель»).
    Toggle("enlogic.TOGGLE", GROUP) {
        set edges: Edges;
        output out: bool, "The stored bit";
    }
    .ranges(&[("n", "1..=251")])
    .chosen("Edges in the same scan count as one. The output is always good.")
}

impl Block for Toggle {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let flips = self.edges.detect(io) == Some(true);
        io.set_good(self.out, io.peek(self.out) != flips);
    }
}

block! {
    /// Passes a state on once it has lasted some scans («Фильтр дискретный»).
    ///
    /// Being bad is a third state, filtered like true and false.
    Debounce("enlogic.DEBOUNCE", GROUP) {
        input in_: bool = false, "The signal";
        input cycles: i64 = 1, "Scans that a new state must last; read as it appears";
        input enable: bool = true, "While it is false the output holds";
        output out: bool, "The filtered signal";
    }
    .chosen("The first enabled scan passes the input at once. Enabling again restarts the count.")
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Settling {
    /// `None` is the bad state.
    seen: Option<bool>,
    /// `None` until a state has been seen while enabled.
    scans_left: Option<i64>,
    has_run: bool,
}

impl Block<Settling> for Debounce {
    #[inline]
    fn scan(&self, io: &mut Io, settling: &mut Settling) {
        if !io.peek(self.enable) {
            settling.scans_left = None;
            return;
        }
        let now = io.valid(self.in_);
        let changed = logic::changed(&mut settling.seen, now);
        let scans_left = match settling.scans_left {
            _ if !settling.has_run => 0,
            Some(left) if !changed => (left - 1).max(0),
            _ => io.peek(self.cycles).max(0),
        };
        (settling.scans_left, settling.has_run) = (Some(scans_left), true);
        if scans_left == 0 {
            set_or_bad(io, self.out, now);
        } else if io.quality(self.out) != Quality::Bad {
            io.set_quality(self.out, io.used());
        }
    }
}
