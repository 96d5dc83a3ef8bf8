//! Blocks that command a loop, or decode its mode.

use super::{GROUP, setpoint::switch, station::Mode};
use crate::{
    MINUTE_S,
    requests::{Held, pin_of, usable},
};
use bumpless_engine::prelude::*;

/// The types with tuning constants come first, and then those with a setpoint.
const LOOPS: &[&str] = &["hc900.PID", "hc900.CARB", "hc900.TPSC", "hc900.ONOFF", "hc900.AMB"];

block! {
    /// Loop switch: turns rising edges into requests for a loop's `swi`.
    pub(super) LoopSwitch("hc900.LPSW", GROUP) {
        input atc: bool, "Starts autotune (1).";
        input cact: bool, "Flips the control action (2).";
        input fbt: bool, "Rebalances the law (4).";
        input tun1: bool, "Selects tuning set 1 (8).";
        input tun2: bool, "Selects set 2 (16), unless `tun1` rises too.";
        param target: String, "A PID, CARB, TPSC or ONOFF to send them to, in place of a wire.";
        output swo: i64, "The sum for the inputs that rose in this scan.";
        target post: i64;
    }
}

impl Block<Held> for LoopSwitch {
    fn scan(&self, io: &mut Io, inputs: &mut Held) {
        let rose = inputs.rises(io, [self.atc, self.cact, self.fbt, self.tun1, self.tun2]);
        let code = if rose & switch::SET_1 != 0 { rose & !switch::SET_2 } else { rose };
        io.set_good(self.swo, code);
        if code != 0 {
            io.send(self.post, code);
        }
    }

    fn setup(&self, setup: &mut Setup) {
        let target = setup.partner(self.target, &LOOPS[..4]);
        setup.post(self.post, &pin_of(target, "posted_swi"));
    }
}

block! {
    /// Mode switch: turns rising edges into requests for a loop's `mdrqi`.
    ///
    /// An input that stays on asks for nothing more, so the operator can overrule it.
    pub(super) ModeSwitch("hc900.MDSW", GROUP) {
        input man: bool, "Selects manual (1).";
        input auto: bool, "Selects auto (2).";
        input local: bool, "Selects the local setpoint (4).";
        input rem: bool, "Selects the remote one (8).";
        param target: String, "A PID, CARB, TPSC, ONOFF or AMB to send them to, in place of a wire.";
        output mdrqo: i64, "The sum for the inputs that rose in this scan.";
        target post: i64;
    }
}

impl Block<Held> for ModeSwitch {
    fn scan(&self, io: &mut Io, inputs: &mut Held) {
        let code = inputs.rises(io, [self.man, self.auto, self.local, self.rem]);
        io.set_good(self.mdrqo, code);
        if code != 0 {
            io.send(self.post, code);
        }
    }

    fn setup(&self, setup: &mut Setup) {
        let target = setup.partner(self.target, LOOPS);
        setup.post(self.post, &pin_of(target, "posted_mdrqi"));
    }
}

block! {
    /// Mode flags.
    pub(super) ModeFlags("hc900.MDFL", GROUP) {
        input mode: i64 = -1, "A loop's `mode`. While it is bad the flags stay.";
        output rem: bool, "The remote setpoint is selected.";
        output local: bool, "The local one is.";
        output auto: bool, "In AUTO.";
        output man: bool, "In MAN.";
        output iman: bool, "In IMAN.";
        output lo: bool, "In LO.";
    }
    .chosen("A code outside 0 to 7 turns all six off.")
}

impl Block for ModeFlags {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let Some(code) = usable(io, self.mode) else { return };
        io.set_good(self.rem, (0..4).contains(&code));
        io.set_good(self.local, (4..8).contains(&code));
        let modes = [Mode::Auto, Mode::Manual, Mode::Initialising, Mode::Override];
        for (flag, mode) in [self.auto, self.man, self.iman, self.lo].into_iter().zip(modes) {
            io.set_good(flag, code == mode.code(true) || code == mode.code(false));
        }
    }
}

block! {
    /// Writes a loop's tuning constants, without rebalancing it.
    pub(super) WriteTuning("hc900.WTUN", GROUP) {
        input gain: f64 = 1, "The gain.";
        input rset: f64, "The reset time, in minutes.";
        input rate: f64, "The rate time, in minutes.";
        input en: bool, "Writes in every scan.";
        param target: String, "A PID, CARB or TPSC.";
        param tune_set: i64 = 1 [1..=2], "Which of its sets is written.";
        target gains[2]: f64;
        target resets[2]: f64;
        target rates[2]: f64;
    }
    .example("target = \"oven\"\n[blocks.oven]\ntype = \"hc900.PID\"")
    .chosen("`tune_set` is ours. If a value is bad, or one that the loop does not accept, none is written.")
}

impl Block<Held> for WriteTuning {
    fn scan(&self, io: &mut Io, enable: &mut Held) {
        let values = [self.gain, self.rset, self.rate].map(|pin| usable(io, pin));
        if let (true, [Some(gain), Some(reset), Some(rate)]) = (enable.level(io, self.en), values) {
            let set = usize::from(io.get(self.tune_set) == 2);
            io.send_all(&[
                (self.gains.at(set), gain),
                (self.resets.at(set), reset * MINUTE_S),
                (self.rates.at(set), rate * MINUTE_S),
            ]);
        }
    }

    fn setup(&self, setup: &mut Setup) {
        let target = setup.partner(self.target, &LOOPS[..3]);
        for (name, targets) in [("gain", self.gains), ("reset", self.resets), ("rate", self.rates)]
        {
            for (set, pin) in (1..).zip(targets.iter()) {
                setup.write(pin, &pin_of(target, &format!("{name}{set}")));
            }
        }
    }
}
