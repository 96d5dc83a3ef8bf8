//! The logic of the modem blocks. The controller drives no modem, so its signals are pins.

use super::GROUP;
use crate::shared::{date_time, seconds};
use bumpless_engine::{Block, BlockType, Check, Io, Setup, block};
use bumpless_kernels::{
    logic::Edge,
    timer::{Pulse, Stopwatch},
};
use serde::{Deserialize, Serialize};
use std::fmt::Write;

pub(crate) const BLOCKS: &[BlockType] = &[DialOut::TYPE, ModemWatch::TYPE];

/// The codes of both blocks' `state`.
const IDLE: i64 = 0;
const ASKING: i64 = 1;
const AWAITING: i64 = 2;

block! {
    /// Calls the control centre on an event («Инициативная связь»).
    ///
    /// The controller drives no modem. The block keeps the sequence, asks for each call on `dial`
    /// and learns its result from inputs, which a project wires to a gateway. The event and its
    /// snapshot also go into the journal. Every number is called, whatever became of the others.
    DialOut("enlogic.DIAL_OUT", GROUP) {
        input on_rise: bool = false, "A rising edge is an event";
        input on_fall: bool = false, "A falling edge is an event";
        input inhibit: bool = false, "Events are ignored";
        input attempts: i64 = 3, "Tries for each number, at least 1";
        input answer_timeout: f64 = 60, "A call fails if it is not answered in this time, s";
        input retry_pause: f64 = 30, "Time between two tries, s";
        input modem_free: bool = true, "From the modem: it can take a call";
        input answered: bool = false, "From the modem: a rising edge says that the call got through";
        input refused: bool = false, "From the modem: a rising edge says that it failed";
        param numbers: Vec<String> [..=3], "One to three telephone numbers";
        param pins: Vec<String> [..=256], "Signals to take a snapshot of";
        param event_id: i64 = 0, "Names the event to the centre";
        output state: i64, "0 idle, 1 waiting for the modem or the next try, 2 waiting for the result";
        output attempt: i64, "The present try, from 1; 0 when idle";
        output callouts: i64, "Events acted on";
        output failures: i64, "Those in which some number was never reached";
        output dial: i64, "To the modem: the place in `numbers` to call, from 1, or 0 for none";
        output event_time: i64, "When the last event came, in seconds since 1970";
        output value[pins]: f64, "A signal as it was then";
        link watched[pins]: f64;
    }
    .chosen(
        "The modem's pins and the snapshot's outputs. A call-out fails if any number was never reached. \
         Events during one are lost."
    )
    .example("numbers = ['5550100', '5550101']\npins = ['clock.time']\n[blocks.clock]\ntype = 'enlogic.CLOCK'")
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Calling {
    edges: [Edge; 4],
    /// From 1.
    number: i64,
    missed: bool,
    /// Of the pause or the call.
    age: Stopwatch,
}

impl DialOut {
    fn take_snapshot(&self, io: &mut Io) {
        let mut message = format!("call-out for event {}", io.get(self.event_id));
        let signals = io.run(self.watched).iter().zip(io.run(self.value).iter());
        for ((link, kept), name) in signals.zip(io.get(self.pins)) {
            io.copy(link, kept);
            _ = write!(message, ", {name} = {} ({})", io.peek(link), io.quality(link));
        }
        io.journal(&message);
        io.set_good(self.event_time, date_time(io.unix_ns()));
    }
}

impl Block<Calling> for DialOut {
    fn setup(&self, setup: &mut Setup) {
        for (link, signal) in setup.run(self.watched).iter().zip(setup.get(self.pins)) {
            setup.read(link, signal);
        }
    }

    fn check(&self, check: &mut Check) {
        check.require(
            !check.get(self.numbers).is_empty(),
            self.numbers,
            "needs at least one number",
        );
    }

    fn scan(&self, io: &mut Io, call: &mut Calling) {
        let [rise, fall, answer, refusal] = &mut call.edges;
        let event = rise.rose(io.get(self.on_rise)) | fall.fell(io.get(self.on_fall));
        let (answered, refused) =
            (answer.rose(io.get(self.answered)), refusal.rose(io.get(self.refused)));
        let (inhibit, free, attempts) =
            (io.get(self.inhibit), io.get(self.modem_free), io.get(self.attempts));
        let [timeout, pause] = [self.answer_timeout, self.retry_pause].map(|pin| seconds(io, pin));
        let [mut state, mut attempt, mut callouts, mut failures] =
            [self.state, self.attempt, self.callouts, self.failures].map(|pin| io.peek(pin));
        let age = call.age.tick(io.dt());
        match state {
            IDLE if event && !inhibit => {
                self.take_snapshot(io);
                (state, attempt, callouts) = (ASKING, 1, callouts + 1);
                (call.number, call.missed) = (1, false);
            }
            ASKING if free && (attempt == 1 || age >= pause) => {
                state = AWAITING;
                call.age.restart();
            }
            AWAITING if answered || refused || age >= timeout => {
                call.age.restart();
                if !answered && attempt < attempts {
                    (state, attempt) = (ASKING, attempt + 1);
                } else if call.number < io.get(self.numbers).len() as i64 {
                    (state, attempt) = (ASKING, 1);
                    (call.number, call.missed) = (call.number + 1, call.missed || !answered);
                } else {
                    (state, attempt) = (IDLE, 0);
                    failures += i64::from(call.missed || !answered);
                }
            }
            _ => {}
        }
        io.set(self.state, state);
        io.set(self.attempt, attempt);
        io.set(self.callouts, callouts);
        io.set(self.failures, failures);
        io.set(self.dial, if state == AWAITING { call.number } else { 0 });
    }
}

block! {
    /// Restarts a modem that stops answering («Контроль состояния модема»).
    ///
    /// The controller drives no modem. Where the vendor's block sends AT, this one sets `request`
    /// and looks at `answer`, which may be wired to any sign of life, such as a device's `online`.
    ModemWatch("enlogic.MODEM_WATCH", GROUP) {
        input enable: bool = true, "While it is false the block rests";
        input max_failures: i64 = 3, "Failed checks in a row that cause a restart";
        input wait_cycles: i64 = 100, "Scans between two checks";
        input off_time: f64 = 5, "Length of the restart pulse, s";
        input answer: bool = false, "From the modem: it has answered";
        input busy: bool = false, "From the modem: it is carrying data, which counts as an answer";
        input answer_timeout: f64 = 1, "How long to wait for either, s";
        output state: i64, "0 waiting, 1 asking, 2 awaiting the answer";
        output restarts: i64, "Restarts so far";
        output restart: bool, "For the modem's reset or supply";
        output modem_ok: bool, "The result of the last check; bad before the first";
        output request: bool, "To the modem: true from the question until the result";
    }
    .chosen(
        "The modem's pins and `answer_timeout`. A bad answer is none. A restart clears the run of \
         failures, and the wait for the next check begins when its pulse ends."
    )
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Watching {
    scans_waited: i64,
    asked: Stopwatch,
    failures: i64,
    restart: Pulse,
}

impl Block<Watching> for ModemWatch {
    fn scan(&self, io: &mut Io, watch: &mut Watching) {
        if io.first() {
            io.hold_bad(self.modem_ok);
        }
        let [off_time, timeout] = [self.off_time, self.answer_timeout].map(|pin| seconds(io, pin));
        let (wait_scans, max_failures) = (io.get(self.wait_cycles), io.get(self.max_failures));
        let alive = [self.answer, self.busy].into_iter().any(|pin| io.valid(pin) == Some(true));
        let mut restarts = io.peek(self.restarts);
        watch.asked.tick(io.dt());
        let restarting = watch.restart.tick(off_time, io.dt());
        let state = match io.peek(self.state) {
            _ if !io.get(self.enable) => {
                *watch = Watching::default();
                IDLE
            }
            IDLE if restarting || watch.scans_waited < wait_scans => {
                watch.scans_waited += i64::from(!restarting);
                IDLE
            }
            IDLE => {
                watch.scans_waited = 0;
                watch.asked.restart();
                ASKING
            }
            AWAITING if alive || watch.asked.reached(timeout) => {
                io.set(self.modem_ok, alive);
                watch.failures = if alive { 0 } else { watch.failures + 1 };
                if !alive && watch.failures >= max_failures {
                    (watch.failures, restarts) = (0, restarts + 1);
                    watch.restart.start(off_time);
                }
                IDLE
            }
            _ => AWAITING,
        };
        io.set(self.state, state);
        io.set(self.restarts, restarts);
        io.set(self.restart, watch.restart.is_on());
        io.set(self.request, state != IDLE);
    }
}
