//! Program setters.

use crate::{
    setters::GROUP,
    shared::{Mode, Status, Turn},
};
use bumpless_engine::prelude::*;
use bumpless_kernels::{program::ramp, time::remainder};

pub(crate) const BLOCKS: &[BlockType] = &[
    Program::TYPE,
    Program::TYPE
        .alias(
            "npas.PG_L30_BP",
            GROUP,
            "Program setter with a bumpless start.\n\n\
            As `npas.PG_L30`, but on going automatic the rest of the present zone is redrawn to \
            start from `mv`. A later `restart` puts the line back.",
        )
        .defaults(&[("redraws", "true")]),
];

row! {
    Point {
        time: Duration, "From the start of the program.";
        value: f64, "The output at that time.";
    }
}

block! {
    /// Program setter of up to 30 zones.
    ///
    /// The law is the broken line through `points`; with none, `mv` holds. The clock runs only while
    /// the block is automatic. In `aut` it stops at the last point, and in `cas` the program repeats.
    Program("npas.PG_L30", GROUP) {
        set mode: Mode;
        input hold: bool, "Stops the clock.";
        input restart: bool, "Holds the clock at 0, in any mode.";
        param points: Vec<Point> [..=31], "None, or at least two, at times that rise from 0.";
        param redraws: bool;
        output time: f64, "The clock, in seconds.";
        output zone: i64, "The present zone, from 1.";
        output end: bool, "The clock has reached the last point.";
    }
    .hide(&["redraws"])
    .chosen(modelled!())
    .example(
        "mode = \"aut\"\npoints = [\n  { time = \"0s\", value = 20 },\n  \
        { time = \"2s\", value = 80 },\n  { time = \"10min\", value = 80 },\n]"
    )
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Progress {
    clock: Duration,
    redrawn: Option<Redrawn>,
}

/// Where a zone's line starts, in place of its own first point.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Redrawn {
    zone: usize,
    time: Duration,
    value: f64,
}

impl Program {
    fn advance(&self, io: &Io, turn: Turn, length: Duration, progress: &mut Progress) {
        if io.peek(self.restart) {
            *progress = Progress::default();
        } else if turn.is_automatic() && turn.was_automatic && !io.peek(self.hold) {
            progress.clock = progress.clock.saturating_add(io.dt());
            if progress.clock >= length {
                let repeats = turn.status == Status::Cascade;
                let clock = if repeats { remainder(progress.clock, length) } else { length };
                *progress = Progress { clock, redrawn: None };
            }
        }
    }
}

impl Block<Progress> for Program {
    #[inline]
    fn scan(&self, io: &mut Io, progress: &mut Progress) {
        let (turn, points) = (self.mode.select(io, false), io.get(self.points));
        let length = points.last().map_or(Duration::ZERO, |point| point.time);
        self.advance(io, turn, length, progress);
        let Progress { clock, redrawn } = progress;
        let passed = points.partition_point(|point| point.time <= *clock);
        let (zone, end) = (passed.min(points.len().saturating_sub(1)), *clock >= length);
        io.set_good(self.time, clock.as_secs_f64());
        io.set_good(self.zone, zone as i64);
        io.set_good(self.end, end);

        if io.get(self.redraws) && turn.is_automatic() && !turn.was_automatic {
            *redrawn = Some(Redrawn { zone, time: *clock, value: turn.previous });
        }
        redrawn.take_if(|start| end || start.zone != zone);
        if let Some([from, to]) = points.get(zone.saturating_sub(1)..=zone) {
            let (time, value) =
                redrawn.map_or((from.time, from.value), |start| (start.time, start.value));
            let law =
                ramp(value, to.value, clock.saturating_sub(time), to.time.saturating_sub(time));
            self.mode.drive(io, turn, law);
        }
    }

    fn check(&self, check: &mut Check) {
        self.mode.check(check);
        let points = check.get(self.points);
        check.require(points.len() != 1, self.points, "must have at least two rows, or none");
        let starts_at_zero = points.first().is_none_or(|point| point.time.is_zero());
        check.require(starts_at_zero, self.points, "must begin at the time 0s");
        if let Some(before) = points.windows(2).position(|pair| pair[1].time <= pair[0].time) {
            let row = before + 2;
            check.refuse(self.points, format!("must have rising times; row {row} is no later"));
        }
    }
}
