//! A ramp/soak programmer.

use super::{Buttons, Command, Commands, GROUP, Status};
use bumpless_engine::prelude::*;
use bumpless_kernels::program::{StepClock, ramp, ramp_length};

row! {
    pub(crate) Segment {
        value: f64, "Where the ramp ends and the soak stays.";
        ramp: Duration, "How long the ramp takes.";
        rate: f64 [0..], "Or its rate, in units per minute. With neither it is a step.";
        soak: Duration, "How long it then stays.";
        events: i64, "Shown on the output `events`.";
    }
}

block! {
    /// A setpoint that follows a program of ramps and soaks.
    ///
    /// The first ramp starts from `pv` if that is wired and not bad, else from `idle`. When done it
    /// stays at the last value until `reset`. With `band` set, the clock waits while `pv` is bad or
    /// further than that from the setpoint, which guarantees the soaks. All outputs are always good.
    pub(crate) Programmer("programmer", GROUP) {
        set commands: Commands;
        feedback pv: f64, "The measurement.";
        input idle: f64, "The setpoint while idle.";
        param segments: Vec<Segment> [..=256], "The program.";
        param cycles: i64 = 1 [0..], "How often it runs; 0 is for ever.";
        param band: f64 [0..], "How far `pv` may be from the setpoint; 0 is no check.";
        output out: f64, "The setpoint.";
        output segment: i64, "The present segment from 1, or 0.";
        output cycle: i64, "The present run of the program from 1, or 0.";
        output remaining: f64, "The seconds left in the segment.";
        output soaking: bool, "The segment's ramp is over.";
        output waiting: bool, "The clock waits for `pv`.";
        output events: i64, "The segment's `events`, or 0: for `unpack_bits`.";
    }
    .example(concat!(
        "idle = 20\nsegments = [\n",
        "  { value = 600, rate = 5, soak = \"2h\" },\n",
        "  { value = 100, ramp = \"4h\" },\n]"
    ))
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    buttons: Buttons,
    clock: StepClock,
    origin: f64,
    cycle: i64,
}

impl State {
    /// The length of the segment's ramp, and its whole length.
    fn lengths(&self, segment: &Segment) -> (Duration, Duration) {
        let ramp = match segment.rate > 0.0 {
            true => ramp_length(self.origin, segment.value, segment.rate / 60.0),
            false => segment.ramp,
        };
        (ramp, ramp.saturating_add(segment.soak))
    }

    fn go_on(&mut self, origin: f64, count: usize, cycles: i64) {
        self.origin = origin;
        self.clock.enter(self.clock.step + 1);
        if self.clock.step >= count && (cycles == 0 || self.cycle < cycles) {
            self.clock.enter(0);
            self.cycle = self.cycle.saturating_add(1);
        }
    }
}

impl Block<State> for Programmer {
    #[inline]
    fn scan(&self, io: &mut Io, state: &mut State) {
        let (segments, cycles, band) =
            (io.get(self.segments), io.get(self.cycles), io.get(self.band));
        let (before, pv, mut sp) =
            (io.peek(self.commands.status), io.valid(self.pv), io.peek(self.out));
        let strays = band > 0.0 && pv.is_none_or(|pv| (pv - sp).abs() > band);
        let mut status = if before.is_under_way() { Status::Running } else { before };
        match (self.commands.read(io, &mut state.buttons), segments.get(state.clock.step)) {
            (Command::Reset, _) => status = Status::Idle,
            (Command::Start, _) => {
                sp = pv.filter(|_| io.wired(self.pv)).unwrap_or(io.peek(self.idle));
                (status, state.origin, state.cycle) = (Status::Running, sp, 1);
                state.clock.enter(0);
            }
            (Command::Advance, _) => state.go_on(sp, segments.len(), cycles),
            (Command::Run, Some(segment)) if !strays => {
                state.clock.tick(io.dt());
                // The overshoot is carried, so that the program's length does not depend on the scan.
                if let Some(over) = state.clock.elapsed.checked_sub(state.lengths(segment).1) {
                    sp = segment.value;
                    state.go_on(sp, segments.len(), cycles);
                    state.clock.tick(over.min(io.dt()));
                }
            }
            _ => {}
        }

        let segment = segments.get(state.clock.step).filter(|_| status == Status::Running);
        let (ramp_time, length) = segment.map(|segment| state.lengths(segment)).unwrap_or_default();
        match (segment, status) {
            (Some(segment), _) => {
                sp = ramp(state.origin, segment.value, state.clock.elapsed, ramp_time)
            }
            (None, Status::Idle) => sp = io.valid(self.idle).unwrap_or(sp),
            (None, _) => status = Status::Done,
        }
        io.set_good(self.out, sp);
        io.set_good(self.segment, segment.map_or(0, |_| state.clock.step as i64 + 1));
        io.set_good(self.cycle, segment.map_or(0, |_| state.cycle));
        io.set_good(self.remaining, state.clock.remaining(length).as_secs_f64());
        io.set_good(self.soaking, segment.is_some() && state.clock.elapsed >= ramp_time);
        io.set_good(self.waiting, segment.is_some() && before.is_under_way() && strays);
        io.set_good(self.events, segment.map_or(0, |segment| segment.events));
        self.commands.show(io, status);
    }

    fn check(&self, check: &mut Check) {
        let both = |segment: &Segment| segment.rate > 0.0 && !segment.ramp.is_zero();
        if let Some(index) = check.get(self.segments).iter().position(both) {
            check.refuse(self.segments, format!("row {} has both `ramp` and `rate`", index + 1));
        }
    }
}
