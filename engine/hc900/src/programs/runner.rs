//! The states and the clock that the programmer and the scheduler share.
//!
//! A block's scan is [`Runner::obey`], its own test for a deviation, [`Runner::keep_time`] and
//! [`Runner::publish`].

use crate::{MINUTE_S, requests::Held};
use bumpless_engine::prelude::*;
use bumpless_kernels::program::StepClock;
use std::collections::BTreeMap;

/// The bits of `strq`.
pub(super) mod request {
    pub const JOG: i64 = 1;
    /// The only level among them.
    pub const GHOLD: i64 = 2;
    pub const RESET: i64 = 4;
    pub const HOLD: i64 = 8;
    pub const RUN: i64 = 16;
    pub const ADVANCE: i64 = 32;
}

const MOST_SEGMENTS: usize = 50;

words! {
    /// In the order of their codes.
    pub(super) State { Ready = "ready", Hold = "hold", Run = "run", Ghold = "ghold", Stop = "stop" }
}

pub(super) struct Segment {
    /// Its place in the block's table.
    pub row: usize,
    pub events: i64,
}

#[derive(Default)]
pub(super) struct Program {
    pub segments: Vec<Segment>,
    /// Its row in the block's table of settings.
    pub settings: Option<usize>,
    jog: i64,
}

/// A block's tables, sorted by program.
#[derive(Default)]
pub(super) struct Book(pub BTreeMap<i64, Program>);

impl Book {
    /// `segments` gives each row's program and events, and `settings` each row's program and jog.
    pub fn read<'a, R, S>(
        check: &mut Check,
        (segments_pin, segments): (Param<R>, impl Iterator<Item = (i64, &'a str)>),
        (settings_pin, settings): (Param<S>, impl Iterator<Item = (i64, i64)> + Clone),
    ) -> Self {
        let mut book = Self::default();
        for (row, (number, events)) in segments.enumerate() {
            let events = crate::requests::bit_string(check, segments_pin, row, events);
            let segments = &mut book.0.entry(number).or_default().segments;
            segments.push(Segment { row, events });
            if segments.len() == MOST_SEGMENTS + 1 {
                check.refuse(
                    segments_pin,
                    format!("has more than {MOST_SEGMENTS} rows for number {number}"),
                );
            }
        }
        crate::requests::require_distinct(
            check,
            settings_pin,
            settings.clone().map(|(number, _)| number),
        );
        for (row, (number, jog)) in settings.enumerate() {
            if let Some(program) = book.0.get_mut(&number) {
                (program.settings, program.jog) = (Some(row), jog);
            }
        }
        book
    }
}

pins! {
    pub(super) Runner {
        input enable: bool = true, "Off keeps the block from leaving READY.";
        input npgm: i64 = 1, "The program to load.";
        input nseg: i64 = 1, "The segment to start from, or in HOLD to go to.";
        input set: bool, "A rise loads them. In HOLD only `nseg` counts, and in RUN neither.";
        param auto_load: bool, "A change of `npgm` or `nseg` loads them too.";
        param ffw: bool, "Fast forward: the clock runs 60 times as fast.";
        output pgm: i64, "The program; 0 if it has no segments.";
        output seg: i64, "The segment; in READY the one to start from.";
        output sta: i64, "1 READY, 2 HOLD, 3 RUN, 4 GHOLD, 5 STOP.";
        output stmr: f64, "Minutes left in the segment.";
        output stme: f64, "Minutes spent in it.";
        output ptme: f64, "Minutes spent in the program.";
        output events: i64, "The segment's events, the first as the lowest bit.";
        state base: State;
        state posted_strq: i64;
        derived book: Book;
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Progress {
    /// Never `Ghold`.
    pub base: State,
    pub shown: State,
    pub clock: StepClock,
    program: i64,
    start: usize,
    total: Duration,
    ghold: bool,
    ghold_rose_in_ready: bool,
    /// `enable`, `npgm`, `nseg` and `set`.
    inputs: [Held; 4],
}

/// How a scan has begun a segment.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Entry {
    FromReady,
    Onward,
}

impl Progress {
    pub fn is_under_way(&self) -> bool {
        matches!(self.base, State::Run | State::Hold)
    }

    fn enter(&mut self, segment: Option<usize>) -> Option<Entry> {
        self.clock.enter(segment?);
        Some(Entry::Onward)
    }

    /// After the last segment comes STOP.
    fn advance(&mut self, program: &Program) -> Option<Entry> {
        let next = Some(self.clock.step + 1).filter(|next| *next < program.segments.len());
        if next.is_none() {
            self.base = State::Stop;
        }
        self.enter(next)
    }

    /// Takes the first of reset, hold and run that can act.
    fn change_state(&mut self, requests: i64, can_start: bool) -> Option<Entry> {
        let was_ready = self.base == State::Ready;
        if requests & request::RESET != 0 && self.shown != State::Run {
            (self.base, self.ghold_rose_in_ready) = (State::Ready, false);
        } else if requests & (request::HOLD | request::RUN) != 0
            && (self.is_under_way() || (was_ready && can_start))
        {
            self.base = if requests & request::HOLD != 0 { State::Hold } else { State::Run };
            if was_ready {
                self.total = Duration::ZERO;
                return self.enter(Some(self.start)).and(Some(Entry::FromReady));
            }
        }
        None
    }
}

impl Program {
    /// The place of a segment that is numbered from 1.
    fn find(&self, number: i64) -> Option<usize> {
        (1..=self.segments.len() as i64).contains(&number).then(|| number as usize - 1)
    }
}

impl Runner {
    pub fn program<'a>(&self, io: &Io<'a>, progress: &Progress) -> Option<&'a Program> {
        io.peek(self.book)?.0.get(&progress.program)
    }

    /// The current segment; none in READY.
    pub fn segment<'a>(&self, io: &Io<'a>, progress: &Progress) -> Option<&'a Segment> {
        self.program(io, progress)?
            .segments
            .get(progress.clock.step)
            .filter(|_| progress.base != State::Ready)
    }

    /// Loads, changes state, and jogs or advances, as `requests` and the pins ask.
    pub fn obey(&self, io: &mut Io, progress: &mut Progress, requests: i64) -> Option<Entry> {
        let requests = requests | io.replace(self.posted_strq, 0);
        let mut entry = self.load(io, progress);
        let is_enabled = progress.inputs[0].level(io, self.enable);
        let ghold = requests & request::GHOLD != 0;
        let ghold_rose = !std::mem::replace(&mut progress.ghold, ghold) && is_enabled;
        progress.ghold_rose_in_ready =
            ghold && progress.base == State::Ready && (progress.ghold_rose_in_ready || ghold_rose);

        let program = self.program(io, progress);
        let count = program.map_or(0, |program| program.segments.len());
        // An online edit of the table may have taken segments away.
        if progress.start >= count {
            progress.start = 0;
        }
        if progress.base != State::Ready && progress.clock.step >= count {
            progress.base = if count == 0 { State::Ready } else { State::Stop };
            entry = progress.enter(count.checked_sub(1));
        }

        entry = progress.change_state(requests, is_enabled && count > 0).or(entry);
        let Some(program) = program.filter(|_| entry.is_none() && progress.is_under_way()) else {
            return entry;
        };
        let jog = program.find(program.jog).filter(|_| requests & request::JOG != 0);
        progress
            .enter(jog)
            .or_else(|| (requests & request::ADVANCE != 0).then(|| progress.advance(program))?)
    }

    fn load(&self, io: &mut Io, progress: &mut Progress) -> Option<Entry> {
        let [_, program, segment, set] = &mut progress.inputs;
        let has_changed = program.changed(io, self.npgm) | segment.changed(io, self.nseg);
        let (number, segment) = (program.0, segment.0);
        if !(set.rose(io, self.set) || io.first() || (has_changed && io.get(self.auto_load))) {
            return None;
        }
        if !progress.is_under_way() {
            (progress.program, progress.base) = (number, State::Ready);
        }
        let segment = self.program(io, progress).and_then(|program| program.find(segment));
        match progress.base {
            State::Ready => progress.start = segment.unwrap_or(0),
            State::Hold => return progress.enter(segment),
            _ => {}
        }
        None
    }

    /// Settles the shown state, and runs the clock of a segment of this length. `None` holds it.
    pub fn keep_time(
        &self,
        io: &Io,
        progress: &mut Progress,
        deviates: bool,
        length: Option<Duration>,
    ) -> Option<Entry> {
        let is_held = match progress.base {
            State::Run => progress.ghold || deviates,
            State::Ready => progress.ghold_rose_in_ready,
            _ => false,
        };
        let mut entry = None;
        if let (State::Run, false, Some(length)) = (progress.base, is_held, length) {
            if progress.clock.elapsed >= length {
                entry = progress.advance(self.program(io, progress)?);
            } else {
                let dt = io.dt().saturating_mul(if io.peek(self.ffw) { 60 } else { 1 });
                progress.total =
                    progress.total.saturating_add(progress.clock.tick_within(length, dt));
            }
        }
        progress.shown = if is_held { State::Ghold } else { progress.base };
        entry
    }

    /// `length` is that of the current segment, which STOP shows as at its end.
    pub fn publish(&self, io: &mut Io, progress: &mut Progress, length: Duration) {
        if progress.base == State::Stop {
            progress.clock.elapsed = length;
        }
        let (is_loaded, segment) =
            (self.program(io, progress).is_some(), self.segment(io, progress));
        let place = if segment.is_some() { progress.clock.step } else { progress.start };
        io.set_good(self.pgm, if is_loaded { progress.program } else { 0 });
        io.set_good(self.seg, if is_loaded { place as i64 + 1 } else { 0 });
        io.set_good(self.sta, progress.shown as i64 + 1);
        io.set_good(self.base, progress.base);
        io.set_good(self.events, segment.map_or(0, |segment| segment.events));
        let times = [progress.clock.remaining(length), progress.clock.elapsed, progress.total];
        for (pin, time) in [self.stmr, self.stme, self.ptme].into_iter().zip(times) {
            io.set_good(pin, segment.map_or(0.0, |_| time.as_secs_f64() / MINUTE_S));
        }
    }
}

/// A bad PV counts as out of band, and one exactly on the edge as inside.
pub(super) fn strays(io: &Io, pv: Input<f64>, setpoint: f64, band: f64) -> bool {
    io.is_bad(pv) || (io.peek(pv) - setpoint).abs() > band
}
