//! The setpoint programmer and the step sequences.

use bumpless_engine::prelude::*;
use bumpless_kernels::{
    logic::Edge,
    number::store,
    program::{StepClock, ramp},
    time::from_secs,
    timer::OnDelay,
};

const GROUP: &str = "Sequences";
pub(crate) const BLOCKS: &[BlockType] = &[Programmer::TYPE, ThreeSteps::TYPE, Stages::TYPE];

words! {
    Until { Time = "time", Setpoint = "setpoint", Either = "time_or_setpoint", Stop = "stop" }
}

row! {
    Segment {
        ramp: Duration, "The time to reach `sp`.";
        hold: Duration, "The time to stay there.";
        sp: f64, "The setpoint.";
        until: Until, "What ends the row: its two times, `data` reaching `sp`, or either. `stop` ends the program.";
    }
}

block! {
    /// Ramp and soak programmer.
    ///
    /// The table holds up to four programs of `length` rows each. The first ramp starts at the
    /// measurement, and each later one where the setpoint stands.
    Programmer("k1.PROGRAMMATOR", GROUP) {
        input data: f64, "The measurement.";
        input stop: bool, "Stops it at once, and blocks `start`.";
        input start: bool, "A rising edge starts it.";
        input pause: i64, "1 freezes it. 2 ends each row after a minute at most.";
        param program: i64 = 1 [1..=4], "Which program runs.";
        param length: i64 = 32, "The rows in a program: 8, 16 or 32.";
        param steps: Vec<Segment> [..=32], "The rows of all programs.";
        output sp: f64, "The setpoint; 0 while stopped.";
        output prog: f64, "The same as `program`.";
        output step: i64, "The number of the row in the table; while stopped, of the program's first.";
        output time: f64, "The whole minutes in the row, up to 9999.";
        output on: bool, "It is running.";
    }
    .chosen(
        "The output `sp`, which the manual lacks. `length`, where ramps start, and the values while \
         stopped. A bad `data` never counts as reached."
    )
    .example("steps = [{ ramp = \"50min\", hold = \"30min\", sp = 200 }, { ramp = \"1h\", sp = 20 }]")
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Progress {
    clock: StepClock,
    origin: f64,
    hurry: OnDelay,
}

const FREEZE: i64 = 1;
const HURRY: i64 = 2;
const HURRIED_ROW: Duration = Duration::from_secs(60);

impl Progress {
    fn enter(row: usize, origin: f64, hurries: bool) -> Self {
        let mut progress = Self::default();
        progress.clock.enter(row);
        store(&mut progress.origin, origin);
        progress.hurry.step(hurries, HURRIED_ROW, Duration::ZERO);
        progress
    }

    fn setpoint(&self, row: &Segment) -> f64 {
        ramp(self.origin, row.sp, self.clock.elapsed, row.ramp)
    }
}

impl Block<(Edge, Option<Progress>)> for Programmer {
    fn scan(&self, io: &mut Io, (start, running): &mut (Edge, Option<Progress>)) {
        let (program, length) = (io.get(self.program), io.get(self.length) as usize);
        let (first, table) = ((program as usize - 1) * length, io.get(self.steps));
        let row_of = |progress: &Progress| {
            let is_own = (first..first + length).contains(&progress.clock.step);
            table.get(progress.clock.step).filter(|row| is_own && row.until != Until::Stop)
        };
        let (starts, pause) = (start.rose(io.get(self.start)), io.get(self.pause));
        if io.get(self.stop) {
            *running = None;
        } else if let Some(progress) = running {
            if let Some(row) = row_of(progress)
                && self.advance(io, progress, row, pause)
            {
                let next = progress.clock.step + 1;
                *progress = Progress::enter(next, progress.setpoint(row), pause == HURRY);
            }
        } else if starts {
            *running = Some(Progress::enter(first, io.get(self.data), pause == HURRY));
        }

        let row = running.as_ref().and_then(row_of);
        running.take_if(|_| row.is_none());
        let stopped = StepClock { step: first, elapsed: Duration::ZERO };
        let clock = running.as_ref().map_or(stopped, |progress| progress.clock);
        io.set(self.sp, running.as_ref().zip(row).map_or(0.0, |(now, row)| now.setpoint(row)));
        io.set(self.prog, program as f64);
        io.set(self.step, clock.step as i64 + 1);
        io.set(self.time, (clock.elapsed.as_secs() / 60).min(9999) as f64);
        io.set(self.on, running.is_some());
    }

    fn check(&self, check: &mut Check) {
        let is_known = [8, 16, 32].contains(&check.get(self.length));
        check.require(is_known, self.length, "must be 8, 16 or 32");
    }
}

impl Programmer {
    /// One scan of a row. Returns whether it has ended.
    fn advance(&self, io: &mut Io, progress: &mut Progress, row: &Segment, pause: i64) -> bool {
        let is_cut_short = progress.hurry.step(pause == HURRY, HURRIED_ROW, io.dt());
        if pause == FREEZE {
            return false;
        }
        progress.clock.tick(io.dt());
        let is_timed_out = progress.clock.elapsed >= row.ramp.saturating_add(row.hold);
        let is_reached = row.until != Until::Time && {
            let measured = io.get(self.data);
            let rises = row.sp >= progress.origin;
            !io.is_bad(self.data) && if rises { measured >= row.sp } else { measured <= row.sp }
        };
        is_cut_short || is_reached || (is_timed_out && row.until != Until::Setpoint)
    }
}

words! { Condition { Risen = "sp_lt_in", Fallen = "sp_gt_in", Timer = "timer" } }

block! {
    /// A sequence of three steps.
    ///
    /// A step's condition is tested from the scan after it begins, and the next step follows a
    /// delay after it is first met. Wire `end` to another block's `on` for a longer sequence.
    ThreeSteps("k1.LOG", GROUP) {
        input in_[3]: f64, "The value that the step watches.";
        input sp[3]: f64, "Its threshold, or its seconds.";
        input reset: bool, "Holds it idle, with all outputs 0.";
        input on: bool, "Starts it when idle.";
        param kind[3]: Condition, "The value is at or above the threshold, at or below it, or the time is up.";
        param param[3]: f64, "Added to the step's `sp`.";
        param delay[3]: Duration, "From the condition to the next step.";
        output out[3]: bool, "The step is active.";
        output end: bool, "All three are done.";
        output step: i64, "The active step, from 0.";
        output time: f64, "The seconds in it.";
    }
    .chosen(
        "`on` only starts it, and a condition once met stays met. After the end `step` and `time` \
         stand, and only `reset` rearms it. The third step shows 2, where the manual also says 1."
    )
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Walk {
    has_begun: bool,
    has_ended: bool,
    clock: StepClock,
    since_met: OnDelay,
}

impl Block<Walk> for ThreeSteps {
    fn scan(&self, io: &mut Io, walk: &mut Walk) {
        if io.get(self.reset) {
            *walk = Walk::default();
        } else if !walk.has_begun {
            walk.has_begun = io.get(self.on);
        } else if !walk.has_ended {
            walk.clock.tick(io.dt());
            let step = walk.clock.step;
            let is_met = walk.since_met.running() || self.is_met(io, walk.clock);
            if walk.since_met.step(is_met, io.get(self.delay.at(step)), io.dt()) {
                walk.since_met.clear();
                walk.has_ended = step + 1 == self.out.len();
                if !walk.has_ended {
                    walk.clock.enter(step + 1);
                }
            }
        }
        for (step, out) in self.out.iter().enumerate() {
            io.set(out, walk.has_begun && !walk.has_ended && step == walk.clock.step);
        }
        io.set(self.end, walk.has_ended);
        io.set(self.step, walk.clock.step as i64);
        io.set(self.time, walk.clock.elapsed.as_secs_f64());
    }
}

impl ThreeSteps {
    fn is_met(&self, io: &mut Io, StepClock { step, elapsed }: StepClock) -> bool {
        let threshold = io.get(self.sp.at(step)) + io.get(self.param.at(step));
        match io.get(self.kind.at(step)) {
            Condition::Risen => io.get(self.in_.at(step)) >= threshold,
            Condition::Fallen => io.get(self.in_.at(step)) <= threshold,
            Condition::Timer => elapsed >= from_secs(threshold),
        }
    }
}

block! {
    /// Starts up to eight stages one after another, and stops them in reverse.
    ///
    /// The first to start and the first to stop do so at once.
    Stages("k1.UNI_STEP_OFF_ON", GROUP) {
        input start_stop: bool, "True runs up, false runs down.";
        input end[8]: bool, "The run-up stops short of the stage of this number.";
        param delay[7]: Duration, "Between the stage of this number and the next, both ways.";
        output out[8]: bool, "The stage runs.";
    }
    .hide(&["end1"])
    .chosen("One change a scan at most. A restart while running down goes on up after a full delay.")
}

/// The clock's step is the number of stages that run.
impl Block<(Edge, StepClock)> for Stages {
    fn scan(&self, io: &mut Io, (edge, clock): &mut (Edge, StepClock)) {
        let (runs_up, running) = (io.get(self.start_stop), clock.step);
        clock.tick(io.dt());
        let (rose, fell) = edge.step(runs_up);
        if rose || fell {
            clock.enter(running);
        }
        let delay = self.delay.numbered(running as i64).map_or(Duration::ZERO, |pin| io.get(pin));
        let is_due = clock.elapsed >= delay;
        if runs_up {
            let has_room = self.end.numbered(running as i64 + 1).is_some_and(|end| !io.get(end));
            if has_room && is_due {
                clock.enter(running + 1);
            }
        } else if running > 0 && (fell || is_due) {
            clock.enter(running - 1);
        }
        self.out.iter().enumerate().for_each(|(stage, out)| io.set(out, stage < clock.step));
    }
}
