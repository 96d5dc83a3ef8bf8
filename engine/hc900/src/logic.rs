//! Gates, latches and free-form logic.

mod panel;

use crate::{invert::Invertible, maths::FreeForm};
use bumpless_engine::{Scalar, prelude::*};
use bumpless_lang::Formula;
use bumpless_native::base;

const GROUP: &str = "Logic";

const AND: BlockType = Gate::TYPE;
const OR: BlockType = Gate::TYPE.chosen(
    "The manual's opening sentence, that one false input clears the output, is disregarded.",
);

pub(crate) const BLOCKS: &[BlockType] = &[
    AND.alias("hc900.2AND", GROUP, "AND of two.").defaults(&[("channels", "2")]),
    AND.alias("hc900.4AND", GROUP, "AND of four. A spare input blocks it unless true or inverted.")
        .defaults(&[("channels", "4")]),
    AND,
    Gate::TYPE
        .alias("hc900.2OR", GROUP, "OR of two.")
        .defaults(&[("channels", "2"), ("any", "true")]),
    OR.alias("hc900.4OR", GROUP, "OR of four.").defaults(&[("channels", "4"), ("any", "true")]),
    OR.alias("hc900.8OR", GROUP, "OR of eight.").defaults(&[("any", "true")]),
    base::XOR.alias("hc900.XOR", GROUP, "Exclusive OR: on when the inputs differ.").run_length(2),
    base::NOT.alias("hc900.NOT", GROUP, "Logical negation."),
    DigitalSwitch::TYPE,
    base::R_TRIG
        .alias("hc900.TRIG", GROUP, "A pulse of one scan on a rising edge.")
        .rename(&[("clk", "in"), ("q", "out")]),
    base::RS
        .alias("hc900.LTCH", GROUP, "A latch in which unlatching wins.")
        .rename(&[("s", "l"), ("r1", "u"), ("q1", "out")])
        .docs(&[("l", "Latches, as a level."), ("u", "Unlatches, as a level.")]),
    base::TOGGLE
        .alias("hc900.TGFF", GROUP, "Toggle flip-flop.")
        .rename(&[("in", "tog")])
        .chosen("A rise of `tog` during `reset` is lost."),
    FreeLogic::TYPE,
    panel::PushButtons::TYPE,
    panel::SelectorSwitches::TYPE,
    panel::HandOffAuto::TYPE,
];

block! {
    /// AND of eight. A spare input blocks it unless true or inverted.
    Gate("hc900.8AND", GROUP) {
        set inputs: Invertible;
        param any: bool;
        output out: bool, "The result. Every input counts towards its quality.";
    }
    .hide(&["channels", "any"])
}

impl Block for Gate {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let count = self.inputs.count(io);
        let on = (0..count).filter(|index| self.inputs.read(io, *index)).count();
        io.set(self.out, if io.peek(self.any) { on > 0 } else { on == count });
    }

    fn check(&self, check: &mut Check) {
        self.inputs.check(check);
    }
}

block! {
    /// Digital switch.
    DigitalSwitch("hc900.DSW", GROUP) {
        input a: bool, "Chosen while `sa` is on.";
        input b: bool, "Chosen otherwise.";
        input sa: bool, "Select `a`.";
        output out: bool, "The chosen input. The other's quality does not count.";
    }
    .chosen("The manual's example has the sense of `sa` reversed; we follow its definition.")
}

impl Block for DigitalSwitch {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let chosen = if io.get(self.sa) { self.a } else { self.b };
        let on = io.get(chosen);
        io.set(self.out, on);
    }
}

block! {
    /// Free-form logic over eight inputs.
    ///
    /// From the tightest to the loosest, the operators are `not`, `*` or `and`, `^` or `xor`, and `+`
    /// or `or`. Brackets are `()`, `[]` or `{}`. Spaces and letter case are ignored. There may be 50
    /// operators, variables and pairs of brackets.
    FreeLogic("hc900.BOOL", GROUP) {
        input in_[8]: bool, "A variable.";
        set form: FreeForm;
        output out: bool, "The value, with the worst quality of the variables in `expr`.";
        output err: bool, "Always off: no evaluation can fail.";
    }
    .rename(FreeForm::LETTERS)
    .example("expr = \"(a + not b) * c\"")
    .chosen("The precedence is that of IEC 61131-3, and `not` needs no brackets.")
}

impl Block for FreeLogic {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        if let Some(result) = self.form.evaluate(io, self.in_, Scalar::Bool) {
            io.set_with(self.out, result.value.to_bool(), result.quality);
        }
    }

    fn check(&self, check: &mut Check) {
        self.form.compile(check, Formula::hc900_bool);
    }
}
