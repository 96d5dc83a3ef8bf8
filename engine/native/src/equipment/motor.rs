//! A motor starter.

use super::GROUP;
use crate::{
    alarms::Annunciator,
    button::{Button, affirmed},
};
use bumpless_engine::prelude::*;
use bumpless_kernels::timer::{OnDelay, Stopwatch};

words! {
    pub(crate) Mode { Auto = "auto", On = "on", Off = "off" }
}

words! {
    pub(crate) Status {
        Stopped = "stopped", Starting = "starting", Running = "running", Stopping = "stopping",
        Failed = "failed",
    }
}

words! {
    pub(crate) Fault {
        None = "none", Tripped = "tripped", NoStart = "no_start", Lost = "lost", NoStop = "no_stop",
    }
}

impl Fault {
    fn cause(self) -> &'static str {
        match self {
            Self::None => "",
            Self::Tripped => "tripped",
            Self::NoStart => "did not start",
            Self::Lost => "stopped by itself",
            Self::NoStop => "runs without a command",
        }
    }
}

block! {
    /// A motor with hand/off/auto, a permit, a trip and a check of its feedback.
    ///
    /// A fault stops it and raises an alarm, and lasts until a `reset` after the cause has gone; it
    /// then starts again if it is still asked to. `off`, a lost permit and a fault do not wait for
    /// `min_on`. All outputs are always good.
    pub(crate) Motor("motor", GROUP) {
        input run: bool, "The request in `auto`. Bad counts as false.";
        input mode: Mode, "The hand/off/auto switch.";
        input permit: bool = true, "False or bad stops it, with no fault.";
        input trip: bool, "True is a fault. Bad counts as true while the motor is on, and bars a start.";
        feedback running: bool, "The feedback; unwired, it is not checked. Bad counts as false.";
        input reset: bool, "Clears the fault.";
        param feedback_time: Duration = 5s, "For how long feedback and command may differ.";
        param min_on: Duration, "The least time on.";
        param min_off: Duration, "The least time off, once it has run.";
        set annunciator: Annunciator;
        output out: bool, "The contactor.";
        output status: Status, "Where it stands.";
        output fault: Fault, "Why it has failed.";
        output available: bool, "In `auto`, permitted and not failed: for a `duty` block.";
        output hours: f64, "How long it has run.";
        output starts: i64, "How often it has been started.";
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    reset: Button,
    since_change: Stopwatch,
    mismatch: OnDelay,
    run_time: Stopwatch,
}

impl Block<State> for Motor {
    #[inline]
    fn scan(&self, io: &mut Io, state: &mut State) {
        let (was_on, checked) = (io.peek(self.out), io.wired(self.running));
        let running = if checked { affirmed(io, self.running) } else { was_on };
        let fault = self.supervise(io, state, was_on, running);

        let mode = io.peek(self.mode);
        let allowed = fault == Fault::None && affirmed(io, self.permit) && !io.is_bad(self.trip);
        let asked = mode == Mode::On || affirmed(io, self.run);
        let least = io.get(if was_on { self.min_on } else { self.min_off });
        let waits = state.since_change.tick(io.dt()) < least && state.since_change.running;
        let on = allowed && mode != Mode::Off && if waits { was_on } else { asked };
        let running = if checked { running } else { on };
        if on != was_on {
            state.since_change.restart();
            state.mismatch.clear();
            state.mismatch.step(on != running, Duration::MAX, io.dt());
            io.set_good(self.starts, io.peek(self.starts).saturating_add(on.into()));
        }

        let was_running = was_on && io.peek(self.status) == Status::Running;
        let status = match (on, running) {
            _ if fault != Fault::None => Status::Failed,
            (true, false) if !was_running => Status::Starting,
            (true, _) => Status::Running,
            (false, true) => Status::Stopping,
            (false, false) => Status::Stopped,
        };
        io.set_good(self.out, on);
        io.set_good(self.status, status);
        io.set_good(self.available, allowed && mode == Mode::Auto);
        io.set_good(self.hours, state.run_time.accumulate(running, io.dt()).as_secs_f64() / 3600.0);
    }
}

impl Motor {
    fn supervise(&self, io: &mut Io, state: &mut State, on: bool, running: bool) -> Fault {
        let overdue = state.mismatch.step(on != running, io.get(self.feedback_time), io.dt());
        let cause = match io.peek(self.status) {
            _ if io.valid(self.trip).unwrap_or(on) => Fault::Tripped,
            _ if !overdue => Fault::None,
            Status::Starting => Fault::NoStart,
            Status::Running => Fault::Lost,
            _ => Fault::NoStop,
        };
        let (old, reset) = (io.peek(self.fault), state.reset.pressed(io, self.reset));
        let fault = if old == Fault::None || (reset && cause == Fault::None) { cause } else { old };
        if fault != old {
            let cause = fault.max(old).cause();
            self.annunciator.announce(io, "", old == Fault::None, format_args!("{cause}"));
        }
        io.set_good(self.fault, fault);
        fault
    }
}
