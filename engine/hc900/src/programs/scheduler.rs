//! Eight setpoints on one clock.

use super::{
    GROUP,
    runner::{Book, Progress, Runner, State, request, strays},
};
use crate::requests::Held;
use bumpless_engine::{Value, prelude::*};
use bumpless_kernels::{number::finite, program::ramp};

/// The states in the order of their bits in `stfl`.
const FLAGS: [State; 5] = [State::Ghold, State::Ready, State::Hold, State::Run, State::Stop];

row! {
    pub(super) SegmentRow {
        program: i64 = 1 [1..], "The program that it belongs to.";
        time: Duration, "Its length.";
        sp[8]: f64, "A setpoint at its start.";
        aux[8]: f64, "An auxiliary setpoint, for `hc900.SPSA`.";
        events: String, "Up to 16 characters 0 and 1, the first for event 1.";
        gsoak: bool = true, "A deviation holds the clock.";
    }
}

row! {
    pub(super) ProgramRow {
        program: i64 = 1 [1..], "The program that these settings are for.";
        band[8]: f64 [0..], "How far a PV may be from its setpoint; 0 is not watched.";
        jog: i64, "The segment that a jog goes to.";
    }
}

block! {
    /// Setpoint scheduler: eight setpoints on one clock.
    ///
    /// Over a segment each setpoint runs straight to its value in the next row. The last row, and one of
    /// no length, stay at their own values. States and requests are those of `hc900.SPP`.
    pub(super) Scheduler("hc900.SPS", GROUP) {
        set runner: Runner;
        input pv[8]: f64, "A measurement. One that is watched and bad is out of band.";
        input strq: i64, "Requests, each acting as it comes on: 1 jog, 4 reset, 8 hold, 16 run, 32 advance; and 2, a level, GHOLD.";
        param failsafe[8]: f64, "A setpoint in READY.";
        param segments: Vec<SegmentRow>, "Each program's segments in order, up to 50.";
        param programs: Vec<ProgramRow>, "At most one row for each program.";
        output sp[8]: f64, "A setpoint.";
        output stfl: i64, "1 GHOLD, 2 READY, 4 HOLD, 8 RUN, 16 STOP.";
        state aux[8]: f64;
        derived switches: Vec<Input<i64>>;
    }
    .example("segments = [\n  { time = \"2s\", sp1 = 20, events = \"01\" },\n  { time = \"1s\", sp1 = 80 },\n]\n\
        programs = [{ band1 = 50, jog = 1 }]")
    .chosen("All that is ours in the clock of `hc900.SPP`; the layout of the rows; `sta` coded as there; and \
        the times and `ffw`, which the manual gives to the programmer only.")
}

impl Scheduler {
    fn row<'a>(&self, io: &Io<'a>, progress: &Progress) -> Option<&'a SegmentRow> {
        io.peek(self.segments).get(self.runner.segment(io, progress)?.row)
    }

    fn setpoints(&self, io: &Io, progress: &Progress) -> Option<[f64; 8]> {
        let (row, clock) = (self.row(io, progress)?, progress.clock);
        let next = self.runner.program(io, progress)?.segments.get(clock.step + 1);
        let next = next
            .filter(|_| !row.time.is_zero())
            .and_then(|next| io.peek(self.segments).get(next.row));
        let ends = next.unwrap_or(row).sp;
        Some(std::array::from_fn(|at| {
            finite(ramp(row.sp[at], ends[at], clock.elapsed, row.time)).unwrap_or(row.sp[at])
        }))
    }

    fn deviates(&self, io: &Io, progress: &Progress) -> Option<bool> {
        self.row(io, progress).filter(|row| row.gsoak)?;
        let bands = io.peek(self.programs).get(self.runner.program(io, progress)?.settings?)?.band;
        let mut channels = self.pv.iter().zip(self.setpoints(io, progress)?).zip(bands);
        Some(channels.any(|((pv, setpoint), band)| band > 0.0 && strays(io, pv, setpoint, band)))
    }
}

impl Block<(Progress, Held)> for Scheduler {
    fn scan(&self, io: &mut Io, (progress, strq): &mut (Progress, Held)) {
        let rose = strq.requests(io, self.strq, self.runner.posted_strq);
        let switches = io.peek(self.switches).into_iter().flatten();
        let levels = switches.fold(strq.0, |levels, switch| levels | io.peek(*switch));
        let entry = self.runner.obey(io, progress, rose | levels & request::GHOLD);
        let deviates = self.deviates(io, progress) == Some(true);
        let running = self.row(io, progress).filter(|_| entry.is_none()).map(|row| row.time);
        self.runner.keep_time(io, progress, deviates, running);

        let row = self.row(io, progress);
        self.runner.publish(io, progress, row.map(|row| row.time).unwrap_or_default());
        let setpoints = self.setpoints(io, progress);
        for (at, pin) in self.sp.iter().enumerate() {
            io.set_good(
                pin,
                setpoints.map_or(io.peek(self.failsafe.at(at)), |setpoints| setpoints[at]),
            );
            io.set_good(self.aux.at(at), row.map_or(0.0, |row| row.aux[at]));
        }
        io.set_good(
            self.stfl,
            1 << FLAGS.iter().position(|state| *state == progress.shown).unwrap_or(0),
        );
    }

    /// A GHOLD from a state switch is a level, so it is read from there rather than posted.
    fn setup(&self, setup: &mut Setup) {
        let own_name = Some(Value::Text(setup.name().to_owned()));
        let mut switches = Vec::new();
        for switch in setup.blocks_of("hc900.STSW") {
            if setup.setting(switch, "target") == own_name {
                let link = setup.add_link();
                setup.read(link, &format!("{switch}.strq"));
                switches.push(link);
            }
        }
        setup.keep(self.switches, switches);
    }

    fn check(&self, check: &mut Check) {
        let segments =
            check.get(self.segments).iter().map(|row| (row.program, row.events.as_str()));
        let settings = check.get(self.programs).iter().map(|row| (row.program, row.jog));
        let book = Book::read(check, (self.segments, segments), (self.programs, settings));
        check.keep(self.runner.book, book);
    }
}
