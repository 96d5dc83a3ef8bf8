//! Things that happen in order, or by the clock.

mod programmer;
pub(crate) mod schedule;
mod sequencer;

use crate::button::Button;
use bumpless_engine::prelude::*;

const GROUP: &str = "Sequences and schedules";

pub(crate) const BLOCKS: &[BlockType] = &[
    sequencer::Sequencer::TYPE,
    programmer::Programmer::TYPE,
    schedule::Schedule::TYPE,
    schedule::Clock::TYPE,
];

words! {
    pub(crate) Status {
        Idle = "idle", Running = "running", Held = "held", Done = "done", Failed = "failed",
    }
}

impl Status {
    fn is_under_way(self) -> bool {
        matches!(self, Self::Running | Self::Held)
    }
}

pins! {
    pub(crate) Commands {
        input start: bool, "Starts from the beginning, when idle or done.";
        input hold: bool, "Stops the clock while true or bad.";
        input advance: bool, "Goes on to what comes next, also while held.";
        input reset: bool, "Makes it idle.";
        output status: Status, "Where it stands.";
        output done: bool, "It has run to its end.";
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Buttons {
    start: Button,
    advance: Button,
    reset: Button,
}

enum Command {
    Reset,
    Start,
    Advance,
    Hold,
    Run,
    Rest,
}

impl Commands {
    /// The one thing to do in this scan.
    fn read(&self, io: &Io, buttons: &mut Buttons) -> Command {
        let start = buttons.start.pressed(io, self.start);
        let advance = buttons.advance.pressed(io, self.advance);
        let status = io.peek(self.status);
        if buttons.reset.pressed(io, self.reset) {
            Command::Reset
        } else if start && matches!(status, Status::Idle | Status::Done) {
            Command::Start
        } else if !status.is_under_way() {
            Command::Rest
        } else if advance {
            Command::Advance
        } else if self.holds(io) {
            Command::Hold
        } else {
            Command::Run
        }
    }

    fn holds(&self, io: &Io) -> bool {
        io.peek(self.hold) || io.is_bad(self.hold)
    }

    fn show(&self, io: &mut Io, status: Status) {
        let held = status == Status::Running && self.holds(io);
        io.set_good(self.status, if held { Status::Held } else { status });
        io.set_good(self.done, status == Status::Done);
    }
}
