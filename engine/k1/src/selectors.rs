//! Choosing by an address, which counts from 0.

use bumpless_engine::prelude::*;

const GROUP: &str = "Selection";
const NO_SUCH_INPUT: &str = "An address that names no input gives 0.";

pub(crate) const BLOCKS: &[BlockType] = &[
    Selector::TYPE
        .alias("k1.MUX2_3", GROUP, "Selects one of three.")
        .run_length(3)
        .hide(&["off"])
        .chosen(NO_SUCH_INPUT),
    Selector::TYPE.run_length(6).chosen(NO_SUCH_INPUT),
    Distributor::TYPE.alias("k1.MUXD2_4", GROUP, "Distributes to one of four.").run_length(4),
    Distributor::TYPE.run_length(8),
    Setpoints::TYPE,
    Table::TYPE,
];

/// The number, from 1, of the pin that is addressed; 0 while switched off.
fn addressed(io: &mut Io, address: Input<i64>, off: Input<bool>) -> i64 {
    if io.get(off) { 0 } else { io.get(address).saturating_add(1) }
}

block! {
    /// Selects one of six.
    Selector("k1.MUX1_6", GROUP) {
        input adr: i64, "0 picks `in1`.";
        input off: bool, "Makes the output 0.";
        input in_[3..=6]: f64, "A choice. The quality of the others does not count.";
        output out: f64, "The chosen input.";
    }
}

impl Block for Selector {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let chosen = io.run(self.in_).numbered(addressed(io, self.adr, self.off));
        let value = chosen.map_or(0.0, |pin| io.get(pin));
        io.set(self.out, value);
    }
}

block! {
    /// Distributes to one of eight.
    Distributor("k1.MUXD1_8", GROUP) {
        input adr: i64, "0 picks `out1`.";
        input data: f64, "The value.";
        input off: bool, "Makes all outputs 0.";
        output out[4..=8]: f64, "The value if it is addressed, and otherwise 0.";
    }
    .chosen("An address that names no output makes them all 0.")
}

impl Block for Distributor {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let outputs = io.run(self.out);
        let chosen = outputs.numbered(addressed(io, self.adr, self.off));
        let delivery = chosen.map(|pin| (pin, io.get(self.data)));
        outputs.iter().for_each(|pin| io.set(pin, 0.0));
        if let Some((pin, value)) = delivery {
            io.set(pin, value);
        }
    }
}

block! {
    /// Eight setpoints. The first output can show any of them.
    Setpoints("k1.S_P", GROUP) {
        input adr: i64, "Which one `out1` shows: 0 is `sp1`.";
        param sp[8]: f64, "A setpoint.";
        param names: Vec<String>, "Their captions.";
        output out[8]: f64, "The setpoint of that number, but for `out1`.";
    }
    .chosen("`adr` is limited to 0 to 7.")
}

impl Block for Setpoints {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let first = io.get(self.adr).clamp(0, 7) as usize;
        for (index, out) in self.out.iter().enumerate() {
            io.set(out, io.peek(self.sp.at(if index == 0 { first } else { index })));
        }
    }
}

block! {
    /// A table of constants: 32 rows of three.
    ///
    /// Up to four blocks make a table of 128 rows. Wire each one's outputs to the next one's `off`
    /// inputs, which it passes on while the row is not its own. In the first block, an `off` input
    /// that is not 0 makes its output 0.
    Table("k1.CODE_SP", GROUP) {
        input adr: i64, "The row, 0 to 127.";
        input off[3]: f64, "The output of the block before.";
        input adr_sp: i64, "A cell, 0 to 383: each block's `p1`, `p2` and `p3` in turn.";
        param number: i64 = 1 [1..=4], "This block's place in the chain.";
        param p[3]: Vec<f64> [..=32], "A column. Missing cells are 0.";
        output out[3]: f64, "The row's cell in that column.";
        output sp: f64, "The cell `adr_sp` if it is in this block, and otherwise 0.";
    }
    .chosen("The output `sp`: the vendor shows that cell on a screen only.")
}

impl Block for Table {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        const ROWS: i64 = 32;
        let before = io.get(self.number) - 1;
        let own = |address: i64, size: i64| {
            Some(address.saturating_sub(size * before)).filter(|place| (0..size).contains(place))
        };
        let cell = |io: &Io, column: usize, row: i64| {
            io.peek(self.p.at(column)).get(row as usize).copied().unwrap_or(0.0)
        };
        let (row, shown) = (own(io.get(self.adr), ROWS), own(io.get(self.adr_sp), 3 * ROWS));
        let values = [0, 1, 2].map(|column| match row {
            Some(_) if before == 0 && io.get(self.off.at(column)) != 0.0 => 0.0,
            Some(row) => cell(io, column, row),
            None if before == 0 => 0.0,
            None => io.get(self.off.at(column)),
        });
        self.out.iter().zip(values).for_each(|(out, value)| io.set(out, value));
        io.set(self.sp, shown.map_or(0.0, |at| cell(io, (at / ROWS) as usize, at % ROWS)));
    }
}
