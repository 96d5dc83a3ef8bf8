//! Valves and pumps.

pub(crate) mod gate;
pub(crate) mod pump;
pub(crate) mod valves;

use bumpless_engine::{Io, pins};
use bumpless_kernels::{
    logic::{Direction, Edge},
    timer::Stopwatch,
};
use serde::{Deserialize, Serialize};
use std::time::Duration;

const GROUP: &str = "Devices";

pins! {
    /// What every valve has. Opening is [`Direction::Up`].
    Actuator {
        input enable: bool = true, "While it is false the outputs are false or 0, and nothing is remembered";
        input opened: bool = false, "Limit switch: fully open";
        input closed: bool = false, "Limit switch: fully closed";
        input open: bool = false, "Command to open";
        input close: bool = false, "Command to close";
        output open_out: bool, "Drives it open";
        output close_out: bool, "Drives it closed";
    }
}

/// The edges of the commands, which are followed even while a block is disabled.
#[derive(Debug, Default, Serialize, Deserialize)]
struct Commands {
    open: Edge,
    close: Edge,
    open_rose_later: bool,
}

/// A valve's inputs in one scan.
#[derive(Clone, Copy)]
struct Signals {
    enable: bool,
    opened: bool,
    closed: bool,
    open: bool,
    close: bool,
    open_rose: bool,
    close_rose: bool,
}

impl Actuator {
    fn read(&self, io: &mut Io, commands: &mut Commands) -> Signals {
        let [enable, opened, closed, open, close] =
            [self.enable, self.opened, self.closed, self.open, self.close].map(|pin| io.get(pin));
        let (open_rose, close_rose) = (commands.open.rose(open), commands.close.rose(close));
        commands.open_rose_later = !close_rose && (open_rose || commands.open_rose_later);
        Signals { enable, opened, closed, open, close, open_rose, close_rose }
    }

    fn drive(&self, io: &mut Io, direction: Direction) {
        io.set(self.open_out, direction == Direction::Up);
        io.set(self.close_out, direction == Direction::Down);
    }
}

/// The direction that exactly one of two signals asks for.
fn only(open: bool, close: bool) -> Direction {
    match (open, close) {
        (true, false) => Direction::Up,
        (false, true) => Direction::Down,
        _ => Direction::Still,
    }
}

/// Picks by direction; standing still has the default.
fn pick<T: Default>(direction: Direction, opening: T, closing: T) -> T {
    match direction {
        Direction::Up => opening,
        Direction::Down => closing,
        Direction::Still => T::default(),
    }
}

impl Signals {
    fn arrived(self, direction: Direction) -> bool {
        pick(direction, self.opened, self.closed)
    }

    /// The direction if its command is held and its switch not reached, and otherwise none.
    fn sustain(self, direction: Direction) -> Direction {
        let wanted = pick(direction, self.open, self.close) && !self.arrived(direction);
        if wanted { direction } else { Direction::Still }
    }

    /// The drive that held commands would start.
    fn asked(self) -> Direction {
        self.sustain(only(self.open, self.close))
    }
}

/// Alarms that stay until they are reset, by hand or by time.
#[derive(Debug, Default, Serialize, Deserialize)]
struct Alarms {
    code: i64,
    since_raised: Stopwatch,
}

impl Alarms {
    /// An `auto_reset` of zero never comes.
    fn age(&mut self, reset: bool, auto_reset: Duration, dt: Duration) {
        self.since_raised.tick(dt);
        if reset || (!auto_reset.is_zero() && self.since_raised.reached(auto_reset)) {
            *self = Self::default();
        }
    }

    fn raise(&mut self, code: i64) {
        self.code = code;
        self.since_raised.restart();
    }
}
