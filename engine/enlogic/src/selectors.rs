//! Blocks that pass a value on unchanged.

use bumpless_engine::{Block, BlockType, Input, Io, Output, Plain, block};
use bumpless_kernels::logic::changed;
use bumpless_lang::quality_from_code;
use bumpless_signal::Quality;
use serde::{Deserialize, Serialize};

const GROUP: &str = "Selectors";

pub(crate) const BLOCKS: &[BlockType] =
    &[SelectBool::TYPE, SelectIndex::TYPE, Arbiter::TYPE, SetQuality::TYPE, Variables::TYPE];

fn copy_or_bad(io: &mut Io, from: Option<Input<f64>>, to: Output<f64>) {
    match from {
        Some(from) => io.copy(from, to),
        None => io.hold_bad(to),
    }
}

block! {
    /// Passes on the first input whose flag is true («Переключатель с дискретным управлением»).
    SelectBool("enlogic.SELECT_BOOL", GROUP) {
        param n: i64 = 2 [1..=126], "Number of inputs";
        input in_[n]: f64 = 0, "Candidate";
        input sel[n]: bool = false, "Its flag";
        output out: f64, "The chosen input, with its quality; it goes bad if there is none";
        output index: i64, "Its number, from 1";
    }
    .chosen("A bad flag is false. With no flag true `index` is 0; it is always good.")
}

impl Block for SelectBool {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let first = io.run(self.sel).iter().position(|flag| io.valid(flag) == Some(true));
        let number = first.map_or(0, |index| index as i64 + 1);
        copy_or_bad(io, io.run(self.in_).numbered(number), self.out);
        io.set_good(self.index, number);
    }
}

block! {
    /// Passes on the input with a given number («Переключатель по номеру»).
    SelectIndex("enlogic.SELECT_INDEX", GROUP) {
        param n: i64 = 2 [1..=253], "Number of inputs";
        input index: i64 = 0, "From 1; with 0 the output goes bad";
        input in_[n]: f64 = 0, "Candidate";
        output out: f64, "The chosen input, with its quality";
    }
    .chosen("A bad `index`, or one that numbers no input, acts like 0.")
}

impl Block for SelectIndex {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let number = io.valid(self.index).unwrap_or(0);
        copy_or_bad(io, io.run(self.in_).numbered(number), self.out);
    }
}

block! {
    /// Passes on whichever of two inputs changed last («Развязывающий диспетчер»).
    ///
    /// A bad input yields to the other. With both bad the output goes bad.
    Arbiter("enlogic.ARBITER", GROUP) {
        input in1: f64 = 0, "One source";
        input in2: f64 = 0, "The other";
        input priority: bool = true, "`in1` wins when both change, otherwise `in2`";
        output out: f64, "The chosen input, with its quality";
    }
    .chosen("An input counts as changed in the first scan, and when it stops being bad.")
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Sources {
    previous: [Option<f64>; 2],
    first_chosen: bool,
}

impl Block<Sources> for Arbiter {
    #[inline]
    fn scan(&self, io: &mut Io, sources: &mut Sources) {
        let now = [self.in1, self.in2].map(|pin| io.valid(pin));
        let moved = [0, 1].map(|side| changed(&mut sources.previous[side], now[side]));
        sources.first_chosen = match (now, moved) {
            ([None, None], _) => return io.hold_bad(self.out),
            ([first, None] | [first @ None, _], _) => first.is_some(),
            (_, [true, true]) => io.get(self.priority),
            (_, [false, false]) => sources.first_chosen,
            (_, [first, _]) => first,
        };
        io.copy(if sources.first_chosen { self.in1 } else { self.in2 }, self.out);
    }
}

block! {
    /// Gives signals the quality that a code names («Установка качества сигнала»).
    ///
    /// It cannot mend a bad signal, and a bad code makes both outputs bad.
    SetQuality("enlogic.SET_QUALITY", GROUP) {
        input in_: f64 = 0, "An analog signal";
        input in_bool: bool = false, "A discrete signal";
        input code: i64 = 192, "192 to 255 good, 64 to 127 uncertain, anything else bad";
        output out: f64, "`in` with that quality";
        output out_bool: bool, "`in_bool` with that quality";
    }
    .chosen("The values pass whatever the quality. The codes other than 192 are those of OPC.")
}

fn stamp<T: Plain>(io: &mut Io, from: Input<T>, to: Output<T>, quality: Quality) {
    io.set_with(to, io.peek(from), if io.is_bad(from) { Quality::Bad } else { quality });
}

impl Block for SetQuality {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let quality = io.valid(self.code).map_or(Quality::Bad, quality_from_code);
        stamp(io, self.in_, self.out, quality);
        stamp(io, self.in_bool, self.out_bool, quality);
    }
}

block! {
    /// A place for settings and intermediate results («Сохранение переменных»).
    ///
    /// Like any written input, its values outlast a failover and a restart.
    Variables("enlogic.VARIABLES", GROUP) {
        input in_: f64 = 0, "A real";
        input in_int: i64 = 0, "An integer";
        input in_bool: bool = false, "A bit";
        output out: f64, "`in`, with its own quality";
        output out_int: i64, "`in_int`, with its own quality";
        output out_bool: bool, "`in_bool`, with its own quality";
    }
    .chosen("One variable of each type a block, in place of the vendor's list.")
}

impl Block for Variables {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        io.copy(self.in_, self.out);
        io.copy(self.in_int, self.out_int);
        io.copy(self.in_bool, self.out_bool);
    }
}
