//! The ramp and soak programmer.

use super::{
    GROUP,
    runner::{Book, Entry, Progress, Runner, State, request, strays},
};
use crate::{
    MINUTE_S,
    requests::{Held, usable},
};
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    number::finite,
    program::{ramp, ramp_length},
    rate::move_toward,
};

words! { pub(super) Shape { Soak = "soak", Ramp = "ramp" } }
words! { pub(super) Guarantee { Off = "off", All = "all", Soaks = "soaks", Selected = "selected" } }

row! {
    pub(super) SegmentRow {
        profile: i64 = 1 [1..], "The profile that it belongs to.";
        kind: Shape, "A soak stays at `value`, and a ramp runs straight to it.";
        value: f64, "The setpoint at its end.";
        time: Duration, "Its length.";
        rate: f64 [0..], "A ramp's units per minute; above 0 it replaces `time`.";
        aux: f64, "The auxiliary output, which never ramps.";
        events: String, "Up to 16 characters 0 and 1, the first for event 1.";
        gsoak: bool, "It is among the `selected`.";
    }
}

row! {
    pub(super) ProfileRow {
        profile: i64 = 1 [1..], "The profile that these settings are for.";
        gsoak: Guarantee, "In which segments a deviation holds the clock.";
        band: f64 [0..], "How far a PV may be from the setpoint.";
        jog: i64, "The segment that `jog` goes to.";
        restart_rate: f64 [0..], "Units per minute of a controlled restart. With 0 it never arrives.";
    }
}

block! {
    /// Setpoint programmer: ramps and soaks, with events and guaranteed soak.
    ///
    /// | Request | READY | HOLD | RUN | GHOLD | STOP |
    /// | --- | --- | --- | --- | --- | --- |
    /// | `reset` | READY | READY | RUN | READY | READY |
    /// | `hold` | HOLD | HOLD | HOLD | HOLD | STOP |
    /// | `run` | RUN | RUN | RUN | GHOLD | STOP |
    /// | `ghold` | GHOLD | HOLD | GHOLD | GHOLD | STOP |
    ///
    /// Of several in one scan, the first that can act does. A ramp begins at the setpoint as it stood,
    /// or at `pv1` on leaving READY. Each segment shows both its ends, so it lasts one scan longer than
    /// its time. STOP shows the end of the last segment. A bad command counts as unchanged, all outputs
    /// are good, and after a warm start the program carries on.
    pub(super) Programmer("hc900.SPP", GROUP) {
        set runner: Runner;
        input pv[3]: f64, "A measurement for the guarantee. A bad one is out of band.";
        input aux_pv: f64, "For display only.";
        input reset: bool, "A rise returns to READY, unless running.";
        input hold: bool, "A rise stops the clock.";
        input run: bool, "A rise starts or resumes.";
        input adv: bool, "A rise goes to the next segment.";
        input jog: bool, "A rise goes to the profile's `jog` segment.";
        input rstrt: bool, "A rise puts `sp` at `pv1`, and stops the clock until it has ramped back.";
        input ghold: bool, "Stops the clock while on.";
        param failsafe: f64 [-9999..=9999], "The setpoint in READY.";
        param pv_count: i64 = 1 [1..=3], "How many PVs are watched.";
        param segments: Vec<SegmentRow>, "Each profile's 2 to 50 segments in order, the last a soak.";
        param profiles: Vec<ProfileRow>, "At most one row for each profile.";
        output sp: f64, "The setpoint.";
        output aux: f64, "The segment's auxiliary value; 0 in READY.";
        output ready: bool, "In READY.";
        output holdi: bool, "In HOLD.";
        output runi: bool, "In RUN.";
        output stopi: bool, "In STOP.";
        output gholdi: bool, "A PV is out of band. It does not show the `ghold` input.";
    }
    .example("segments = [\n  { kind = \"ramp\", value = 80, rate = 600 },\n  \
        { value = 80, time = \"2s\", events = \"1\" },\n]\n\
        profiles = [{ gsoak = \"soaks\", band = 50, jog = 1, restart_rate = 60 }]")
    .chosen("The manual does not say how profiles are stored, so the tables, loading, jog, advance and the \
        clock are ours, and each block carries its own. `value` is where a ramp ends, the band is \
        symmetric, a GHOLD ends in the state that it interrupted, and `ffw` does not speed up a restart. \
        `auto_load` stands for the vendor's rule about numbers that come straight from variables.")
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Course {
    progress: Progress,
    /// Where the current segment began.
    origin: f64,
    /// The setpoint while it ramps back to the program after a restart.
    recovery: Option<f64>,
    commands: Held,
    restart: Held,
}

impl SegmentRow {
    fn length(&self, origin: f64) -> Duration {
        let by_rate = self.kind == Shape::Ramp && self.rate > 0.0;
        if by_rate { ramp_length(origin, self.value, self.rate / MINUTE_S) } else { self.time }
    }

    fn setpoint(&self, course: &Course) -> f64 {
        let origin = if self.kind == Shape::Ramp { course.origin } else { self.value };
        finite(ramp(origin, self.value, course.progress.clock.elapsed, self.length(origin)))
            .unwrap_or(self.value)
    }
}

impl Programmer {
    fn row<'a>(&self, io: &Io<'a>, course: &Course) -> Option<&'a SegmentRow> {
        io.peek(self.segments).get(self.runner.segment(io, &course.progress)?.row)
    }

    fn profile<'a>(&self, io: &Io<'a>, course: &Course) -> Option<&'a ProfileRow> {
        io.peek(self.profiles).get(self.runner.program(io, &course.progress)?.settings?)
    }

    fn begin(&self, io: &Io, course: &mut Course, entry: Option<Entry>) {
        match entry {
            Some(Entry::FromReady) => {
                course.origin = usable(io, self.pv.at(0)).unwrap_or(io.peek(self.failsafe))
            }
            Some(Entry::Onward) => course.origin = io.peek(self.sp),
            None if course.progress.is_under_way() => return,
            None => {}
        }
        course.recovery = None;
    }

    fn deviates(&self, io: &Io, course: &Course) -> bool {
        let (Some(row), Some(profile)) = (self.row(io, course), self.profile(io, course)) else {
            return false;
        };
        let is_covered = match profile.gsoak {
            Guarantee::Off => false,
            Guarantee::All => true,
            Guarantee::Soaks => row.kind == Shape::Soak,
            Guarantee::Selected => row.gsoak,
        };
        let setpoint = course.recovery.unwrap_or(row.setpoint(course));
        let mut watched = self.pv.iter().take(io.peek(self.pv_count) as usize);
        is_covered
            && course.progress.is_under_way()
            && watched.any(|pv| strays(io, pv, setpoint, profile.band))
    }

    fn recover(&self, io: &Io, course: &mut Course) {
        if let (Some(setpoint), Some(row)) = (course.recovery, self.row(io, course)) {
            let rate = self.profile(io, course).map_or(0.0, |profile| profile.restart_rate);
            let aim = row.setpoint(course);
            course.recovery = finite(move_toward(setpoint, aim, rate * io.dt_s() / MINUTE_S))
                .filter(|next| *next != aim);
        }
    }
}

impl Block<Course> for Programmer {
    fn scan(&self, io: &mut Io, course: &mut Course) {
        // In the order of the bits of `request`.
        let rose = course
            .commands
            .rises(io, [self.jog, self.ghold, self.reset, self.hold, self.run, self.adv]);
        let entry =
            self.runner.obey(io, &mut course.progress, rose | course.commands.0 & request::GHOLD);
        self.begin(io, course, entry);
        let restarts = course.restart.rose(io, self.rstrt) && course.progress.is_under_way();
        let restart = usable(io, self.pv.at(0)).filter(|_| restarts);
        course.recovery = restart.or(course.recovery);

        let deviates = self.deviates(io, course);
        let length = |course: &Course| self.row(io, course).map(|row| row.length(course.origin));
        let running = length(course).filter(|_| entry.is_none() && course.recovery.is_none());
        let next = self.runner.keep_time(io, &mut course.progress, deviates, running);
        self.begin(io, course, next);
        if course.progress.shown == State::Run && restart.is_none() {
            self.recover(io, course);
        }

        let (row, length) = (self.row(io, course), length(course).unwrap_or_default());
        self.runner.publish(io, &mut course.progress, length);
        let setpoint = course.recovery.or(row.map(|row| row.setpoint(course)));
        io.set_good(self.sp, setpoint.unwrap_or(io.peek(self.failsafe)));
        io.set_good(self.aux, row.map_or(0.0, |row| row.aux));
        io.set_good(self.gholdi, deviates);
        let flags = [self.ready, self.holdi, self.runi, self.stopi];
        for (flag, state) in
            flags.into_iter().zip([State::Ready, State::Hold, State::Run, State::Stop])
        {
            io.set_good(flag, course.progress.shown == state);
        }
    }

    fn check(&self, check: &mut Check) {
        let rows = check.get(self.segments);
        let segments = rows.iter().map(|row| (row.profile, row.events.as_str()));
        let settings = check.get(self.profiles).iter().map(|row| (row.profile, row.jog));
        let book = Book::read(check, (self.segments, segments), (self.profiles, settings));
        for (number, program) in &book.0 {
            match program.segments.as_slice() {
                [_, .., last] if rows[last.row].kind == Shape::Soak => {}
                [_, _, ..] => {
                    check.refuse(self.segments, format!("must end profile {number} with a soak"))
                }
                _ => check
                    .refuse(self.segments, format!("needs at least 2 rows for profile {number}")),
            }
        }
        check.keep(self.runner.book, book);
    }
}
