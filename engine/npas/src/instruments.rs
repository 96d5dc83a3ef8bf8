//! Switch instruments: the faceplates of motors and on/off valves.
//!
//! A position or a command is 2 for open or running, 0 for closed or stopped, and 1 for between.

use crate::shared::{entered, falls_back};
use bumpless_engine::prelude::*;
use bumpless_kernels::timer::{Pulse, Stopwatch};
use std::cmp::Ordering;

const GROUP: &str = "Switch instruments";
const CLOSED: i64 = 0;
const BETWEEN: i64 = 1;
const OPEN: i64 = 2;

/// The "chosen" note of the instruments that give commands, and anything particular to one.
macro_rules! commanding {
    ($($more:literal),*) => {
        concat!(
            "The interlock latches. A bad `csv`, or a command that the block lacks, leaves `mv` alone.",
            $(" ", $more),*
        )
    };
    (checked $(, $more:literal)?) => {
        commanding!(
            "The mask also starts in the first scan, and the check goes on after it, so a later \
            mismatch alarms at once; the alarm clears by itself. `iop` and `perr` are not masked, \
            and hold `pv` as bad. Bypass ignores the inputs, and with tracking holds `mv`. Tracking \
            beats the interlock, and skips a `pv` that is bad or no command. With one input the \
            command 1 is not checked. The terminals TSI and SWI are wires to `tsw` and `bpsw`."
            $(, $more)?
        )
    };
}

const PULSED: &str = commanding!(
    checked,
    "The manual gives no pulse length, so `pw` is ours. The starting `mv_set` sends no pulse, nor \
    does tracking."
);

/// A variant of `npas.SIO_22`, which has every pin.
const fn instrument(name: &'static str, doc: &'static str) -> BlockType {
    Instrument::TYPE.alias(name, GROUP, doc)
}

const fn output_only(name: &'static str, doc: &'static str) -> BlockType {
    instrument(name, doc).chosen(commanding!())
}

const ONE_INPUT: (&str, &str) = ("in", "The device is open or running: `pv` is 2, and else 0.");

#[rustfmt::skip]
pub(crate) const BLOCKS: &[BlockType] = &[
    Sensing::TYPE.alias("npas.SI_1", GROUP, "Switch instrument with one input.")
        .rename(&[("in1", "in")])
        .defaults(&[("has_two_inputs", "false")])
        .docs(&[ONE_INPUT])
        .hide(&["in2", "has_two_inputs"])
        .chosen("A bad input holds `pv`, as bad, and gives `iop`."),
    Sensing::TYPE,
    output_only("npas.SO_1", "Switch instrument with one output.\n\nIts commands are 0 and 2.")
        .rename(&[("out1", "out")])
        .defaults(&[("contacts", "one")])
        .hide(&["out2", "in1", "in2", "tsw", "bpsw", "mtm", "pv", "alarm", "has_two_inputs", "contacts", "pw"]),
    output_only("npas.SO_2", "Switch instrument with two outputs.\n\nThe command 1 opens both.")
        .hide(&["in1", "in2", "tsw", "bpsw", "mtm", "pv", "alarm", "has_two_inputs", "contacts", "pw"]),
    instrument("npas.SIO_11", "Switch instrument with one input and one output.\n\nAs `npas.SIO_22`, with the commands 0 and 2.")
        .rename(&[("in1", "in"), ("out1", "out")])
        .defaults(&[("has_two_inputs", "false"), ("contacts", "one")])
        .docs(&[ONE_INPUT])
        .hide(&["in2", "out2", "has_two_inputs", "contacts", "pw"]),
    instrument("npas.SIO_21", "Switch instrument with two inputs and one output.\n\nAs `npas.SIO_22`, with the commands 0 and 2.")
        .rename(&[("out1", "out")])
        .defaults(&[("contacts", "one")])
        .hide(&["out2", "has_two_inputs", "contacts", "pw"]),
    instrument("npas.SIO_12", "Switch instrument with one input and two outputs.\n\nAs `npas.SIO_22`, but the command 1 is not checked.")
        .rename(&[("in1", "in")])
        .defaults(&[("has_two_inputs", "false")])
        .docs(&[ONE_INPUT])
        .hide(&["in2", "has_two_inputs", "contacts", "pw"]),
    Instrument::TYPE,
    instrument("npas.SIO_12P", "Switch instrument with one input and two pulse outputs.\n\nAs `npas.SIO_22P`, with one input.")
        .rename(&[("in1", "in")])
        .defaults(&[("has_two_inputs", "false"), ("contacts", "pulsed")])
        .docs(&[ONE_INPUT])
        .hide(&["in2", "has_two_inputs", "contacts"])
        .chosen(PULSED),
    instrument("npas.SIO_22P", "Switch instrument with two inputs and two pulse outputs.\n\nAs `npas.SIO_22`, with the commands 0 and 2. A contact closes only for `pw` after `mv` changes.")
        .defaults(&[("contacts", "pulsed")])
        .hide(&["has_two_inputs", "contacts"])
        .chosen(PULSED),
];

words! {
    /// `nr` comes first, so that a wire to a bool says whether there is an alarm.
    Alarm {
        Normal = "nr", InputOpen = "iop", BothOn = "perr", NotOpened = "ans_plus",
        NotClosed = "ans_minus",
    }
}

block! {
    /// Switch instrument with two inputs.
    Sensing("npas.SI_2", GROUP) {
        input in1: bool, "The device is open or running: `pv` is 2.";
        input in2: bool, "It is closed or stopped: `pv` is 0. With neither input it is 1.";
        param has_two_inputs: bool = true;
        output pv: i64, "The position. During `iop` and `perr` it holds, and is bad.";
        output alarm: Alarm,
            "`iop` for a bad input, `perr` for two that are both on, then any answerback alarm; else `nr`.";
    }
    .hide(&["has_two_inputs"])
    .chosen("A bad input gives `iop`. That and `perr` hold `pv`, as bad.")
}

impl Sensing {
    /// Sets `pv` and `alarm`, and returns the position if it is known.
    fn read(&self, io: &mut Io) -> Option<i64> {
        let open = io.valid(self.in1);
        let closed =
            if io.get(self.has_two_inputs) { io.valid(self.in2) } else { open.map(|on| !on) };
        let position = match open.zip(closed) {
            Some((true, false)) => Ok(OPEN),
            Some((false, false)) => Ok(BETWEEN),
            Some((false, true)) => Ok(CLOSED),
            Some((true, true)) => Err(Alarm::BothOn),
            None => Err(Alarm::InputOpen),
        };
        match position {
            Ok(position) => io.set(self.pv, position),
            Err(_) => io.hold_bad(self.pv),
        }
        io.set_good(self.alarm, position.err().unwrap_or(Alarm::Normal));
        position.ok()
    }
}

impl Block for Sensing {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        self.read(io);
    }
}

words! {
    Request { Manual = "man", Automatic = "aut" }
}

words! {
    Status { Tracking = "trk", Manual = "man", Automatic = "aut" }
}

words! {
    Contacts { Two = "two", One = "one", Pulsed = "pulsed" }
}

block! {
    /// Switch instrument with two inputs and two outputs.
    ///
    /// The command 2 opens or starts the device, 0 closes or stops it, and 1 drops both contacts.
    /// From `mtm` after the command last changed, `alarm` is `ans_plus` while `mv` is above `pv`, and
    /// `ans_minus` while it is below. Only `pv` is ever bad.
    Instrument("npas.SIO_22", GROUP) {
        input mode: Request, "The mode asked for.";
        input mv_set: i64, "The faceplate's buttons, and where `mv` starts. A later change or write counts only in `man`.";
        input csv: i64, "The command in `aut`, from sequence logic.";
        input intlock: bool, "Falls back to `man` until `mode` has been `man`.";
        input tsw: bool, "Tracking: `mv` follows `pv`.";
        input bpsw: bool, "Bypass of the answerback: `pv` follows `mv`.";
        set sensing: Sensing;
        param mtm: Duration = 10s, "The mask: how long the device may take to answer.";
        param pw: Duration = 1s, "The length of a pulse. A new command cuts it short.";
        param contacts: Contacts;
        output mv: i64, "The command in force.";
        output status: Status, "The mode in force.";
        output out1: bool, "The contact for the command 2.";
        output out2: bool, "The contact for the command 0.";
        state mv_seen: i64;
        state fallen_back: bool;
    }
    .hide(&["has_two_inputs", "contacts", "pw"])
    .chosen(commanding!(checked))
}

impl Instrument {
    /// Sets `status` and `mv`, and returns `mv` with what it was before.
    fn command(&self, io: &mut Io, position: Option<i64>) -> (i64, i64) {
        let can_stop = io.get(self.contacts) == Contacts::Two;
        let is_command = |mv: &i64| matches!(*mv, CLOSED | OPEN) || (*mv == BETWEEN && can_stop);
        let entry = entered(io, self.mv_set, self.mv_seen);
        let previous = entry.filter(|mv| io.first() && is_command(mv)).unwrap_or(io.peek(self.mv));
        let asks_manual = io.peek(self.mode) == Request::Manual;
        let has_fallen_back = falls_back(io, self.fallen_back, asks_manual, io.peek(self.intlock));
        let (status, wanted) = if io.peek(self.tsw) {
            (Status::Tracking, position)
        } else if asks_manual || has_fallen_back {
            (Status::Manual, entry)
        } else {
            (Status::Automatic, io.valid(self.csv))
        };
        let mv = wanted.filter(is_command).unwrap_or(previous);
        io.set_good(self.status, status);
        io.set_good(self.mv, mv);
        (mv, previous)
    }

    fn answerback(&self, io: &Io, mv: i64, pv: i64) -> Alarm {
        match mv.cmp(&pv) {
            _ if mv == BETWEEN && !io.peek(self.sensing.has_two_inputs) => Alarm::Normal,
            Ordering::Greater => Alarm::NotOpened,
            Ordering::Less => Alarm::NotClosed,
            Ordering::Equal => Alarm::Normal,
        }
    }
}

impl Block<(Stopwatch, Pulse)> for Instrument {
    #[inline]
    fn scan(&self, io: &mut Io, (mask, pulse): &mut (Stopwatch, Pulse)) {
        let is_bypassed = io.peek(self.bpsw);
        let position = if is_bypassed { None } else { self.sensing.read(io) };
        let (mv, previous) = self.command(io, position);

        mask.tick(io.dt());
        pulse.tick(io.get(self.pw), io.dt());
        if mv != previous || io.first() {
            mask.restart();
            pulse.clear();
        }
        if mv != previous && !io.peek(self.tsw) {
            pulse.start(io.get(self.pw));
        }
        let is_driven = io.get(self.contacts) != Contacts::Pulsed || pulse.is_on();
        io.set_good(self.out1, is_driven && mv == OPEN);
        io.set_good(self.out2, is_driven && mv == CLOSED);

        if is_bypassed {
            io.set_good(self.sensing.pv, mv);
            io.set_good(self.sensing.alarm, Alarm::Normal);
        } else if let Some(pv) = position.filter(|_| mask.reached(io.peek(self.mtm))) {
            io.set_good(self.sensing.alarm, self.answerback(io, mv, pv));
        }
    }
}
