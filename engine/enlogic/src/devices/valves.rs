//! The shut-off valve and the control valve.

use super::{Actuator, Commands, GROUP, Signals, pick};
use crate::shared::seconds;
use bumpless_engine::{Block, BlockType, Io, block};
use bumpless_kernels::{
    logic::{Direction, Edge, changed},
    number::Extremes,
    time::from_secs,
    timer::{Pulse, Stopwatch},
};
use serde::{Deserialize, Serialize};
use std::time::Duration;

pub(crate) const BLOCKS: &[BlockType] = &[Valve::TYPE, ControlValve::TYPE];

const CLOSING_TIMED_OUT: i64 = 2;
const OPENING_TIMED_OUT: i64 = 3;
const POSITION_DISAGREES: i64 = 4;
const CLOSE_UNDER_STOP: i64 = 5;
const OPEN_UNDER_STOP: i64 = 6;
const CLOSE_UNDER_OPEN: i64 = 7;
const OPEN_UNDER_CLOSE: i64 = 8;
const STOP_UNDER_COMMAND: i64 = 9;
const BOTH_SWITCHES: i64 = 10;

/// The error for two held commands.
fn clash(signals: Signals, commands: &Commands) -> Option<i64> {
    let code = if commands.open_rose_later { OPEN_UNDER_CLOSE } else { CLOSE_UNDER_OPEN };
    (signals.open && signals.close).then_some(code)
}

block! {
    /// Shut-off valve («Отсечной клапан»).
    ///
    /// In **pulse mode** it acts on one rising edge a scan: `stop`, else `close`, else `open`. A
    /// move begins with a stop pulse, then drives until its switch or its time. A command that
    /// meets another is refused, except `stop`.
    ///
    /// In **level mode** it drives while one command is held, until its switch or a timeout, and
    /// ignores `stop`.
    ///
    /// | `error` | |
    /// | --- | --- |
    /// | 2, 3 | level mode: closing, opening timed out |
    /// | 5, 6 | `close`, `open` came while `stop` was true |
    /// | 7, 8 | `close` came while `open` was true, and the reverse |
    /// | 9 | `stop` came while another command was true |
    /// | 10 | both switches are true, and all outputs are off |
    Valve("enlogic.VALVE", GROUP) {
        set actuator: Actuator;
        input level_mode: bool = false, "Commands are levels, not edges";
        input stop: bool = false, "Command to stop";
        input open_time: f64 = 5, "Longest opening drive, s";
        input close_time: f64 = 5, "Longest closing drive, s";
        input stop_time: f64 = 3, "Length of a stop pulse, s";
        output stop_out: bool, "The stop pulse";
        output error: i64, "0, or a code from the table";
    }
    .chosen(
        "Pulse mode acts on edges. A conflict shows until one of its commands drops, and a timeout \
         until its command drops or its switch is reached. Opening drives `open_out`, where the \
         vendor's text names the closing output."
    )
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct ShutOff {
    commands: Commands,
    stop: Edge,
    level_mode: bool,
    sequence: Sequence,
}

/// All that a fault or a change of mode wipes.
#[derive(Debug, Default, Serialize, Deserialize)]
struct Sequence {
    stopping: bool,
    /// The drive that is on, or that follows the stop pulse.
    direction: Direction,
    age: Stopwatch,
    conflict: i64,
    timed_out: Direction,
}

impl Sequence {
    fn begin(&mut self, stopping: bool, direction: Direction) {
        (self.stopping, self.direction) = (stopping, direction);
        self.age.restart();
    }

    /// Pulse mode: takes this scan's command, if there is one.
    fn command(&mut self, signals: Signals, stop: bool, stop_rose: bool) {
        let Signals { open, close, open_rose, close_rose, .. } = signals;
        let direction = if close_rose { Direction::Down } else { Direction::Up };
        if stop_rose {
            self.begin(true, Direction::Still);
            self.conflict = STOP_UNDER_COMMAND;
        } else if open_rose || close_rose {
            if stop {
                self.conflict = pick(direction, OPEN_UNDER_STOP, CLOSE_UNDER_STOP);
            } else if open && close {
                self.conflict = pick(direction, OPEN_UNDER_CLOSE, CLOSE_UNDER_OPEN);
            } else if !signals.arrived(direction) {
                self.begin(true, direction);
            }
        }
        let stands = match self.conflict {
            CLOSE_UNDER_STOP => close && stop,
            OPEN_UNDER_STOP => open && stop,
            STOP_UNDER_COMMAND => stop && (open || close),
            _ => open && close,
        };
        if !stands {
            self.conflict = 0;
        }
    }

    /// Pulse mode: moves from the stop pulse to the drive, and ends that.
    fn advance(&mut self, signals: Signals, [opening, closing, stopping]: [Duration; 3]) {
        if self.stopping && self.age.reached(stopping) {
            self.begin(false, self.direction);
        }
        let time_up = self.age.reached(pick(self.direction, opening, closing));
        if !self.stopping && (time_up || signals.arrived(self.direction)) {
            self.direction = Direction::Still;
        }
    }

    /// Level mode.
    fn follow(&mut self, signals: Signals, [opening, closing, _]: [Duration; 3]) {
        self.direction = signals.sustain(self.direction);
        self.timed_out = signals.sustain(self.timed_out);
        let driving = self.direction != Direction::Still;
        if driving && self.age.reached(pick(self.direction, opening, closing)) {
            self.timed_out = std::mem::take(&mut self.direction);
        } else if !driving && signals.asked() != self.timed_out {
            self.begin(false, signals.asked());
        }
    }
}

impl Block<ShutOff> for Valve {
    #[inline]
    fn scan(&self, io: &mut Io, valve: &mut ShutOff) {
        let signals = self.actuator.read(io, &mut valve.commands);
        let times = [self.open_time, self.close_time, self.stop_time].map(|pin| seconds(io, pin));
        let level_mode = io.get(self.level_mode);
        let stop = if level_mode { io.peek(self.stop) } else { io.get(self.stop) };
        let stop_rose = valve.stop.rose(stop);
        let (sequence, both_switches) = (&mut valve.sequence, signals.opened && signals.closed);
        if changed(&mut valve.level_mode, level_mode) || !signals.enable || both_switches {
            *sequence = Sequence::default();
        }
        sequence.age.tick(io.dt());
        let error = if !signals.enable {
            0
        } else if both_switches {
            BOTH_SWITCHES
        } else if level_mode {
            sequence.follow(signals, times);
            let timeout = pick(sequence.timed_out, OPENING_TIMED_OUT, CLOSING_TIMED_OUT);
            clash(signals, &valve.commands).unwrap_or(timeout)
        } else {
            sequence.command(signals, stop, stop_rose);
            sequence.advance(signals, times);
            sequence.conflict
        };
        self.actuator
            .drive(io, if sequence.stopping { Direction::Still } else { sequence.direction });
        io.set(self.stop_out, sequence.stopping);
        io.set(self.error, error);
    }
}

block! {
    /// Motorised control valve with position feedback («Регулирующий клапан»).
    ///
    /// In automatic, a position outside the band starts a pulse as long as the way to the setpoint
    /// should take; it ends early inside the band. In manual it drives while one command is held,
    /// until that direction's switch.
    ///
    /// | `error` | |
    /// | --- | --- |
    /// | 4 | `closed` above 25 %, or `opened` below 75 % |
    /// | 7, 8 | manual: `close` came while `open` was true, and the reverse |
    /// | 10 | both switches are true |
    ControlValve("enlogic.CONTROL_VALVE", GROUP) {
        set actuator: Actuator;
        input auto: bool = true, "Follow the setpoint, not the commands";
        input sp: f64 = 0, "Wanted position, %";
        input position: f64 = 0, "Measured position, %";
        input travel: f64 = 25, "Time for a full stroke, s";
        input deadband: f64 = 1, "Tolerated deviation, %";
        output error: i64, "0, or a code from the table";
    }
    .chosen(
        "Error 4 stops the drive, like 10. A pulse also ends at its switch and on passing the setpoint. \
         A change of mode ends the drive, and the new mode acts in that same scan."
    )
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Positioner {
    commands: Commands,
    auto: bool,
    direction: Direction,
    pulse: Pulse,
    length: Duration,
}

impl ControlValve {
    /// The drive in automatic. `gap` is how far the valve has yet to open.
    fn position(
        &self,
        io: &mut Io,
        valve: &mut Positioner,
        signals: Signals,
        gap: f64,
    ) -> Direction {
        let (band, travel_s) = (io.get(self.deadband), io.get(self.travel));
        let (direction, on) = if valve.direction == Direction::Still {
            valve.length = from_secs(gap.abs() * travel_s / 100.0);
            (Direction::of(gap, band.greater(0.0)), valve.pulse.start(valve.length))
        } else {
            let short_of_it = gap.abs() >= band && gap * valve.direction.sign() >= 0.0;
            (valve.direction, valve.pulse.tick(valve.length, io.dt()) && short_of_it)
        };
        if on && !signals.arrived(direction) { direction } else { Direction::Still }
    }
}

impl Block<Positioner> for ControlValve {
    #[inline]
    fn scan(&self, io: &mut Io, valve: &mut Positioner) {
        let signals = self.actuator.read(io, &mut valve.commands);
        let position = io.get(self.position);
        if changed(&mut valve.auto, io.get(self.auto)) {
            valve.direction = Direction::Still;
        }
        let (direction, error) = if !signals.enable {
            (Direction::Still, 0)
        } else if signals.opened && signals.closed {
            (Direction::Still, BOTH_SWITCHES)
        } else if (signals.closed && position > 25.0) || (signals.opened && position < 75.0) {
            (Direction::Still, POSITION_DISAGREES)
        } else if valve.auto {
            let gap = io.get(self.sp) - position;
            (self.position(io, valve, signals, gap), 0)
        } else {
            let held = signals.sustain(valve.direction);
            let direction = if held == Direction::Still { signals.asked() } else { held };
            (direction, clash(signals, &valve.commands).unwrap_or(0))
        };
        valve.direction = direction;
        self.actuator.drive(io, direction);
        io.set(self.error, error);
    }
}
