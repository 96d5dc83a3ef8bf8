//! The motorised gate valve.

use super::{Actuator, Alarms, Commands, GROUP, Signals, only, pick};
use crate::shared::milliseconds;
use bumpless_engine::{Block, BlockType, Io, block};
use bumpless_kernels::{
    logic::{Direction, Edge},
    timer::{Pulse, Stopwatch},
};
use serde::{Deserialize, Serialize};
use std::time::Duration;

pub(crate) const BLOCKS: &[BlockType] = &[Gate::TYPE];

const STUCK_CLOSED: i64 = 1;
const STUCK_OPEN: i64 = 2;
const DID_NOT_OPEN: i64 = 3;
const DID_NOT_CLOSE: i64 = 4;
const BOTH_SWITCHES: i64 = 5;

block! {
    /// Motorised gate valve with supervised travel («Задвижка»).
    ///
    /// Commands act on their rising edges and come out as pulses, one at a time. `open` and `close`
    /// are refused during a pulse or an alarm, under protection, while the motor runs, and when the
    /// valve is there already. An alarm ends the move and its pulse.
    ///
    /// | `alarm` | |
    /// | --- | --- |
    /// | 1, 2 | it did not leave the closed, the open switch in time |
    /// | 3, 4 | it did not open, close in time |
    /// | 5 | both switches are true |
    Gate("enlogic.GATE", GROUP) {
        set actuator: Actuator;
        input opening: bool = false, "The motor is running open";
        input closing: bool = false, "The motor is running closed";
        input stop: bool = false, "Command to stop, which replaces any other";
        input reset: bool = false, "A rising edge clears the alarm";
        input protection: bool = false, "Refuses new moves";
        input leave_open_ms: f64 = 5000, "Time allowed to leave the open switch";
        input leave_closed_ms: f64 = 5000, "Time allowed to leave the closed switch";
        input travel_ms: f64 = 5000, "Time allowed from there to the other switch";
        input pulse_ms: f64 = 5000, "Length of a command pulse";
        input auto_reset_ms: f64 = 10000, "An alarm clears itself after this; 0 for never";
        output stop_out: bool, "The stop pulse";
        output state: i64, "0 open, 1 between, 2 closed, 3 both switches true";
        output alarm: i64, "0, or a code from the table";
    }
    .chosen(
        "Stop works during an alarm. Open and close in one scan cancel. Arrival does not shorten a \
         pulse, nor does `protection`. The motor feedback is checked, as in the vendor's prose, though \
         its table marks it unused. There is no position input and no level mode."
    )
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct State {
    commands: Commands,
    stop: Edge,
    reset: Edge,
    motion: Motion,
}

/// All that disabling wipes.
#[derive(Debug, Default, Serialize, Deserialize)]
struct Motion {
    pulse: Pulse,
    /// What the pulse commands; standing still is a stop.
    pulsed: Direction,
    supervised: Direction,
    leaving: bool,
    phase: Stopwatch,
    alarm: Alarms,
}

impl Motion {
    /// The alarm that the switches and the time call for.
    fn supervise(
        &mut self,
        signals: Signals,
        [from_closed, from_open, travel]: [Duration; 3],
    ) -> Option<i64> {
        let direction = self.supervised;
        if signals.opened && signals.closed {
            return Some(BOTH_SWITCHES);
        } else if direction == Direction::Still {
            return None;
        } else if self.leaving && pick(direction, signals.closed, signals.opened) {
            let late = self.phase.reached(pick(direction, from_closed, from_open));
            return late.then(|| pick(direction, STUCK_CLOSED, STUCK_OPEN));
        } else if self.leaving {
            self.leaving = false;
            self.phase.restart();
        } else if signals.arrived(direction) {
            self.supervised = Direction::Still;
        } else if self.phase.reached(travel) {
            return Some(pick(direction, DID_NOT_OPEN, DID_NOT_CLOSE));
        }
        None
    }

    fn command(&mut self, direction: Direction, signals: Signals, length: Duration) {
        (self.pulsed, self.supervised) = (direction, direction);
        self.leaving = pick(direction, signals.closed, signals.opened);
        self.pulse.start(length);
        self.phase.restart();
    }
}

impl Block<State> for Gate {
    #[inline]
    fn scan(&self, io: &mut Io, State { commands, stop, reset, motion }: &mut State) {
        let signals = self.actuator.read(io, commands);
        let (stops, resets) = (stop.rose(io.get(self.stop)), reset.rose(io.get(self.reset)));
        let barred = io.get(self.protection) | io.get(self.opening) | io.get(self.closing);
        let allowed = [self.leave_closed_ms, self.leave_open_ms, self.travel_ms]
            .map(|pin| milliseconds(io, pin));
        let [length, auto_reset] =
            [self.pulse_ms, self.auto_reset_ms].map(|pin| milliseconds(io, pin));

        motion.pulse.tick(length, io.dt());
        motion.phase.tick(io.dt());
        motion.alarm.age(resets, auto_reset, io.dt());
        if let Some(alarm) = motion.supervise(signals, allowed) {
            motion.alarm.raise(alarm);
            motion.supervised = Direction::Still;
            if motion.pulsed != Direction::Still {
                motion.pulse.clear();
            }
        }
        let asked = only(signals.open_rose, signals.close_rose);
        let free = !barred && !motion.pulse.is_on() && motion.alarm.code == 0;
        if !signals.enable {
            *motion = Motion::default();
        } else if stops {
            motion.command(Direction::Still, signals, length);
        } else if asked != Direction::Still && free && !signals.arrived(asked) {
            motion.command(asked, signals, length);
        }

        let pulsed = motion.pulse.is_on().then_some(motion.pulsed);
        self.actuator.drive(io, pulsed.unwrap_or_default());
        io.set(self.stop_out, pulsed == Some(Direction::Still));
        io.set(self.alarm, motion.alarm.code);
        let state = match (signals.opened, signals.closed) {
            _ if !signals.enable => 0,
            (true, false) => 0,
            (false, false) => 1,
            (false, true) => 2,
            (true, true) => 3,
        };
        io.set(self.state, state);
    }
}
