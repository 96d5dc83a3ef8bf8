//! Buttons, switches, menus and pages.

use super::{Caption, GROUP, presses};
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    logic::{Edge, reset_dominant},
    number::clamp,
    timer::OnDelay,
};

#[rustfmt::skip]
pub(crate) const BLOCKS: &[BlockType] = &[
    StartStop::TYPE, TwoWay::TYPE, HandAuto::TYPE, Trim::TYPE, Station::TYPE, Touch::TYPE,
    Menu::TYPE, Pages::TYPE,
];

block! {
    /// Start/stop panel element: a number, a lamp and two buttons.
    StartStop("k1.PAN_OFF_ON", GROUP) {
        input display: f64, "The number shown.";
        input led: bool, "The lamp.";
        input start: bool, "The start button.";
        input stop: bool, "The stop button.";
        set caption: Caption;
        output sw1: bool, "Start was pressed last.";
        output sw2: bool, "Stop was pressed last.";
    }
    .chosen("The name. The outputs latch, and are both false before any press. Stop wins a tie.")
}

impl Block<[Edge; 2]> for StartStop {
    fn scan(&self, io: &mut Io, edges: &mut [Edge; 2]) {
        let [start, stop] = presses(io, edges, [self.start, self.stop]);
        io.set(self.sw1, reset_dominant(io.peek(self.sw1), start, stop));
        io.set(self.sw2, stop || (io.peek(self.sw2) && !start));
    }
}

block! {
    /// Two-way start panel element: each start button latches its output and clears the other.
    TwoWay("k1.PAN_OFF_ON_2", GROUP) {
        input reset: bool, "Holds both outputs false.";
        input start1: bool, "The first start button.";
        input start2: bool, "The second.";
        input stop: bool, "The stop button.";
        set caption: Caption;
        output sw1: bool, "The first way runs.";
        output sw2: bool, "The second way runs.";
    }
    .chosen("The precedence: `reset`, `stop`, `start1`, `start2`.")
}

impl Block<[Edge; 3]> for TwoWay {
    fn scan(&self, io: &mut Io, edges: &mut [Edge; 3]) {
        let [first, second, stop] = presses(io, edges, [self.start1, self.start2, self.stop]);
        let clears = io.get(self.reset) || stop;
        io.set(self.sw1, !clears && (first || (io.peek(self.sw1) && !second)));
        io.set(self.sw2, reset_dominant(io.peek(self.sw2), second, clears || first));
    }
}

block! {
    /// Hand/auto panel element for a discrete signal.
    HandAuto("k1.PAN_HAND_AUT", GROUP) {
        input reset: bool, "Holds `sw` false.";
        input in_a: bool, "The signal in auto.";
        input auto: bool, "The switch: true is auto.";
        input start: bool, "The start button, for hand.";
        input stop: bool, "The stop button, for hand.";
        set caption: Caption;
        output sw: bool, "The signal.";
        output h_a: bool, "The same as `auto`.";
    }
    .chosen("`reset` acts in both modes. Going to hand keeps `sw`. Stop wins a tie.")
}

impl Block<[Edge; 2]> for HandAuto {
    fn scan(&self, io: &mut Io, edges: &mut [Edge; 2]) {
        let [start, stop] = presses(io, edges, [self.start, self.stop]);
        let (is_auto, by_hand) = (io.get(self.auto), reset_dominant(io.get(self.sw), start, stop));
        let on = !io.get(self.reset) && if is_auto { io.get(self.in_a) } else { by_hand };
        io.set(self.sw, on);
        io.set(self.h_a, is_auto);
    }
}

pins! {
    Nudge {
        input inc: bool, "The + button.";
        input dec: bool, "The - button.";
        param step: f64 = 1, "What one press adds or takes.";
    }
}

impl Nudge {
    /// The change asked for, if just one of the buttons was pressed.
    fn change(&self, io: &mut Io, edges: &mut [Edge; 2]) -> Option<f64> {
        let [more, less] = presses(io, edges, [self.inc, self.dec]);
        (more != less).then(|| if more { io.get(self.step) } else { -io.get(self.step) })
    }
}

block! {
    /// Setpoint trim panel element.
    ///
    /// Feed `out` back to `display`, directly or through a sum that adds `offset`.
    Trim("k1.PAN_INC_DEC", GROUP) {
        input display: f64, "The number shown, from which a press starts.";
        set nudge: Nudge;
        param limit: f64 = 100, "The highest `out`. The lowest is 0.";
        param offset: f64, "How far `display` is above `out`.";
        set caption: Caption;
        output sw: bool, "True for the scan of a press.";
        output out: f64, "`display - offset` and one step, as of the last press.";
    }
    .chosen(
        "`step` and `offset`, without which the manual's own example cannot be made. Two presses in \
         one scan are none."
    )
}

impl Block<[Edge; 2]> for Trim {
    fn scan(&self, io: &mut Io, edges: &mut [Edge; 2]) {
        let change = self.nudge.change(io, edges);
        let value = change.map_or(io.peek(self.out), |change| {
            clamp(io.get(self.display) - io.get(self.offset) + change, 0.0, io.get(self.limit))
        });
        io.set(self.sw, change.is_some());
        io.set(self.out, value);
    }
}

block! {
    /// Manual station panel element.
    ///
    /// For a bumpless return to auto, wire a PID's `pid1` to `in_a`, `out` to its `sp_hand`, and
    /// `h_a` to its `auto`.
    Station("k1.PAN_INC_DEC_REG", GROUP) {
        input display: f64, "The number shown.";
        input in_a: f64, "The output in auto.";
        input auto: bool, "The switch: true is auto.";
        set nudge: Nudge;
        set caption: Caption;
        output out: f64, "The signal, 0 to 100. In hand the buttons move it.";
        output h_a: bool, "The same as `auto`.";
    }
    .chosen("The rule and the wiring: the manual's scheme is lost.")
}

impl Block<[Edge; 2]> for Station {
    fn scan(&self, io: &mut Io, edges: &mut [Edge; 2]) {
        let by_hand = io.get(self.out) + self.nudge.change(io, edges).unwrap_or(0.0);
        let is_auto = io.get(self.auto);
        // Set first: wired to a PID's `auto`, it must not bring that PID's own quality round again.
        io.set(self.h_a, is_auto);
        let value = if is_auto { io.get(self.in_a) } else { by_hand };
        io.set(self.out, clamp(value, 0.0, 100.0));
    }
}

block! {
    /// A touch button.
    ///
    /// Set `timeout` on a button that moves something. It then lets go unless the screen keeps
    /// writing `press`, so a screen that is lost cannot leave it pressed.
    Touch("k1.TOUCH", GROUP) {
        input press: bool, "True while it is touched.";
        param channel: i64 = 1 [1..=255], "The vendor's number for it.";
        param timeout: Duration, "For how long one write of `press` lasts; 0 is until the next.";
        set caption: Caption;
        output out: bool, "It is pressed.";
    }
    .chosen("The button is momentary. `timeout`.")
}

impl Block<OnDelay> for Touch {
    fn scan(&self, io: &mut Io, unconfirmed: &mut OnDelay) {
        let (is_pressed, timeout) = (io.get(self.press), io.get(self.timeout));
        if io.written(self.press) {
            unconfirmed.clear();
        }
        let is_stale = unconfirmed.step(is_pressed, timeout, io.dt()) && !timeout.is_zero();
        io.set(self.out, is_pressed && !is_stale);
    }
}

block! {
    /// Six interlocked menu buttons: the first press stands until a reset.
    ///
    /// In a group of these blocks, wire the OR of the others' `off_out` to each one's `off`.
    Menu("k1.UNI_MENU", GROUP) {
        input sw[6]: bool, "A button.";
        input res: bool, "Holds the selection cleared.";
        input off: bool, "Blocks a new selection, but clears none.";
        param number: i64 [0..], "This block's place in a group, from 0.";
        output out[6]: bool, "That button is selected.";
        output num_out: i64, "Its number counted across the group, or 0.";
        output off_out: bool, "A button is selected.";
        state selected: i64;
    }
    .chosen("The lowest of presses in one scan wins. The meaning of `off`, and the numbering.")
}

impl Block<[Edge; 6]> for Menu {
    fn scan(&self, io: &mut Io, edges: &mut [Edge; 6]) {
        let pressed = presses(io, edges, std::array::from_fn(|index| self.sw.at(index)));
        let selected = match io.get(self.selected) {
            _ if io.get(self.res) => 0,
            0 if !io.get(self.off) => {
                pressed.iter().position(|is| *is).map_or(0, |at| at as i64 + 1)
            }
            kept => kept,
        };
        io.set(self.selected, selected);
        (1..).zip(self.out.iter()).for_each(|(number, out)| io.set(out, number == selected));
        let before = if selected == 0 { 0 } else { io.get(self.number).saturating_mul(6) };
        io.set(self.num_out, before.saturating_add(selected));
        io.set(self.off_out, selected != 0);
    }
}

block! {
    /// Which of the operator's pages is on show.
    Pages("k1.SCADA", GROUP) {
        input goto: i64, "Shows that page, for as long as it names one.";
        param select: i64, "The screen writes here the page that the operator turns to.";
        param pages: i64 = 16, "How many there are: 8 or 16.";
        set caption: Caption;
        output page: i64 = 1, "The page on show.";
    }
    .chosen("The pins and the rule: the vendor describes this block in a document that we lack.")
}

impl Block for Pages {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let by_operator = if io.written(self.select) { io.get(self.select) } else { 0 };
        let (wishes, pages) =
            ([io.get(self.goto), by_operator, io.get(self.page)], io.get(self.pages));
        io.set(self.page, wishes.into_iter().find(|page| (1..=pages).contains(page)).unwrap_or(1));
    }

    fn check(&self, check: &mut Check) {
        check.require([8, 16].contains(&check.get(self.pages)), self.pages, "must be 8 or 16");
    }
}
