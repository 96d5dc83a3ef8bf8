//! The step sequencer.

use crate::{
    MINUTE_S,
    requests::{Held, bit_string, require_distinct},
};
use bumpless_engine::prelude::*;
use bumpless_kernels::{number::bit, program::StepClock};
use std::collections::BTreeMap;

pub(crate) const BLOCKS: &[BlockType] = &[Sequencer::TYPE];

const MOST_STEPS: usize = 64;

row! {
    StateRow {
        name: String, "For the record.";
        outputs: String, "Up to 16 characters 0 and 1, the first for `out1`.";
        event[2]: i64 [0..=32], "The number of an event input that ends the state; 0 is none.";
    }
}

row! {
    StepRow {
        sequence: i64 = 1 [1..], "The sequence that it belongs to.";
        state: i64 = 1 [1..=50], "The state that it shows.";
        time: Duration, "Its length; 0 is no time exit.";
        time_next: i64, "The step after its time; 0 stops.";
        event1_next: i64, "The step after the state's event 1; 0 ignores it.";
        event2_next: i64, "The same for event 2.";
        adv_next: i64, "The step after `adv`; 0 ignores it.";
        aux: f64, "The analog output.";
    }
}

row! {
    SequenceRow {
        sequence: i64 = 1 [1..], "The sequence that this is for.";
        jog: i64, "The step that `jog` goes to; 0 ignores it.";
    }
}

block! {
    /// Step sequencer: states of sixteen outputs, in an order that time and events decide.
    ///
    /// Of a step's exits the first that applies is taken: `jog`, `adv` (both in HOLD too), event 2,
    /// event 1, the time. At most one step is entered in a scan, and an exit to a step that does not
    /// exist stops the sequence. A bad input counts as unchanged, and all outputs are good.
    Sequencer("hc900.SEQ", "Sequencer") {
        input ena: bool = true, "Off freezes everything, and edges are lost.";
        input nseq: i64 = 1, "The sequence to load.";
        input nstep: i64 = 1, "The step to start from.";
        input set: bool, "A rise loads them, except in RUN and HOLD.";
        input reset: bool, "A rise gives RESET, in which the outputs are off.";
        input run: bool, "A rise starts or resumes.";
        input hold: bool, "Stops the clock and blocks `run`.";
        input adv: bool, "A rise goes to the step's `adv_next`.";
        input jog: bool, "A rise goes to the sequence's `jog` step.";
        input ev[32]: bool, "An event, as a level.";
        param auto_load: bool, "A change of `nseq` or `nstep` loads them too.";
        param states: Vec<StateRow> [..=50], "Row N is state N.";
        param steps: Vec<StepRow>, "Each sequence's steps in order, up to 64.";
        param sequences: Vec<SequenceRow>, "At most one row for each sequence.";
        output out[16]: bool, "An output of the current state.";
        output step: i64, "The step; in RESET the one to start from.";
        output state: i64, "Its state.";
        output aux: f64, "Its analog value.";
        output stmr: f64, "Minutes left in it.";
        output mode: i64, "0 no sequence, 1 RESET, 2 RUN, 3 HOLD, 4 STOP.";
        derived book: Book;
    }
    .example("states = [{ name = \"fill\", outputs = \"10\", event1 = 1 }, { name = \"mix\", outputs = \"01\" }]\n\
        steps = [\n  { state = 1, event1_next = 2, adv_next = 2 },\n  { state = 2, time = \"2s\" },\n]")
    .chosen("Events arrive on inputs rather than by tag. Also ours: the mode codes, the meaning of a next \
        step of 0, the precedence of event 2, and that dropping `hold` does not resume without `run`.")
}

#[derive(Default)]
struct Book {
    /// The rows of each sequence's steps.
    steps: BTreeMap<i64, Vec<usize>>,
    /// Each state's outputs, as bits.
    outputs: Vec<i64>,
}

/// In the order of their codes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
enum Mode {
    #[default]
    Empty,
    Reset,
    Run,
    Hold,
    Stop,
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Position {
    mode: Mode,
    sequence: i64,
    start: usize,
    clock: StepClock,
    /// `ena`, `nseq`, `nstep` and `hold`.
    levels: [Held; 4],
    commands: Held,
    events: Held,
}

/// The place of a step that is numbered from 1.
fn find(rows: &[usize], number: i64) -> Option<usize> {
    (1..=rows.len() as i64).contains(&number).then(|| number as usize - 1)
}

impl Sequencer {
    fn rows<'a>(&self, io: &Io<'a>, at: &Position) -> &'a [usize] {
        io.peek(self.book).and_then(|book| book.steps.get(&at.sequence)).map_or(&[], Vec::as_slice)
    }

    fn current<'a>(&self, io: &Io<'a>, at: &Position) -> Option<&'a StepRow> {
        io.peek(self.steps).get(*self.rows(io, at).get(at.clock.step)?)
    }

    fn load(&self, io: &Io, at: &mut Position) {
        at.sequence = at.levels[1].0;
        let rows = self.rows(io, at);
        at.start = find(rows, at.levels[2].0).unwrap_or(0);
        at.mode = if rows.is_empty() { Mode::Empty } else { Mode::Reset };
    }

    /// The number of the step that the first exit leads to.
    fn exit(&self, io: &Io, at: &Position, jog: bool, advance: bool) -> Option<i64> {
        // An online edit of the table may have taken the step away.
        let Some(step) = self.current(io, at) else { return Some(0) };
        let is_running = at.mode == Mode::Run;
        let events =
            io.peek(self.states).get(step.state as usize - 1).map_or([0; 2], |state| state.event);
        let [first, second] =
            events.map(|number| is_running && number > 0 && bit(at.events.0, number as usize - 1));
        let settings =
            io.peek(self.sequences).iter().find(|row| jog && row.sequence == at.sequence);
        let exits = [
            (jog, settings.map_or(0, |row| row.jog)),
            (advance, step.adv_next),
            (second, step.event2_next),
            (first, step.event1_next),
        ];
        let is_over = is_running && !step.time.is_zero() && at.clock.elapsed >= step.time;
        let taken = exits.into_iter().find(|(applies, next)| *applies && *next != 0);
        taken.map(|(_, next)| next).or(is_over.then_some(step.time_next))
    }

    fn publish(&self, io: &mut Io, at: &Position) {
        let step = self.current(io, at).filter(|_| !matches!(at.mode, Mode::Empty | Mode::Reset));
        let outputs =
            step.and_then(|step| io.peek(self.book)?.outputs.get(step.state as usize - 1));
        for (place, pin) in self.out.iter().enumerate() {
            io.set_good(pin, outputs.is_some_and(|outputs| bit(*outputs, place)));
        }
        let number = match at.mode {
            Mode::Empty => 0,
            Mode::Reset => at.start + 1,
            _ => at.clock.step + 1,
        };
        let left = step.filter(|_| at.mode != Mode::Stop).map(|step| at.clock.remaining(step.time));
        io.set_good(self.step, number as i64);
        io.set_good(self.state, step.map_or(0, |step| step.state));
        io.set_good(self.aux, step.map_or(0.0, |step| step.aux));
        io.set_good(self.stmr, left.unwrap_or_default().as_secs_f64() / MINUTE_S);
        io.set_good(self.mode, at.mode as i64);
    }
}

impl Block<Position> for Sequencer {
    fn scan(&self, io: &mut Io, at: &mut Position) {
        let [enable, sequence, start, hold] = &mut at.levels;
        let (is_enabled, hold) = (enable.level(io, self.ena), hold.level(io, self.hold));
        let has_changed = sequence.changed(io, self.nseq) | start.changed(io, self.nstep);
        let rose = at.commands.rises(io, [self.set, self.reset, self.run, self.jog, self.adv]);
        let [set, reset, run, jog, advance] = std::array::from_fn(|place| bit(rose, place));
        at.events.rises(io, self.ev.iter());

        let is_under_way = matches!(at.mode, Mode::Run | Mode::Hold);
        if io.first()
            || (is_enabled && !is_under_way && (set || (has_changed && io.get(self.auto_load))))
        {
            self.load(io, at);
        }
        match at.mode {
            _ if !is_enabled => {}
            Mode::Empty => {}
            _ if reset => at.mode = Mode::Reset,
            Mode::Reset if run && !hold => {
                at.mode = Mode::Run;
                at.clock.enter(at.start);
            }
            Mode::Reset | Mode::Stop => {}
            Mode::Run | Mode::Hold => {
                at.mode =
                    if !hold && (run || at.mode == Mode::Run) { Mode::Run } else { Mode::Hold };
                if at.mode == Mode::Run {
                    at.clock.tick(io.dt());
                }
                match self.exit(io, at, jog, advance).map(|next| find(self.rows(io, at), next)) {
                    Some(Some(next)) => at.clock.enter(next),
                    Some(None) => at.mode = Mode::Stop,
                    None => {}
                }
            }
        }
        self.publish(io, at);
    }

    fn check(&self, check: &mut Check) {
        let mut book = Book::default();
        for (row, state) in check.get(self.states).iter().enumerate() {
            book.outputs.push(bit_string(check, self.states, row, &state.outputs));
        }
        for (row, StepRow { sequence, state, .. }) in check.get(self.steps).iter().enumerate() {
            if *state as usize > book.outputs.len() {
                check.refuse(self.steps, format!("row {}: `states` has no row {state}", row + 1));
            }
            let rows = book.steps.entry(*sequence).or_default();
            rows.push(row);
            if rows.len() == MOST_STEPS + 1 {
                check.refuse(
                    self.steps,
                    format!("has more than {MOST_STEPS} rows for sequence {sequence}"),
                );
            }
        }
        require_distinct(
            check,
            self.sequences,
            check.get(self.sequences).iter().map(|row| row.sequence),
        );
        check.keep(self.book, book);
    }
}
