//! A small block for each mechanism of the block interface.

use bumpless_engine::{Family, Sample, Scalar, prelude::*};

const GROUP: &str = "Tests";

pub static BLOCKS: Family = &[&[
    Sum::TYPE,
    Sum::TYPE
        .alias("sum3", GROUP, "Sum of three.")
        .defaults(&[("n", "3"), ("x3", "100")])
        .hide(&["n"])
        .rename(&[("in", "x"), ("out", "total")]),
    Loop::TYPE,
    Table::TYPE,
    Delay::TYPE,
    Formula::TYPE,
    Clock::TYPE,
    Kinds::TYPE,
    Remote::TYPE,
    Gate::TYPE,
    Platform::TYPE,
]];

/// These break the rules.
pub static FAULTY: Family = &[&[
    Fragile::TYPE,
    Hoarder::TYPE,
    Forgetful::TYPE,
    Sum::TYPE.alias("typo", GROUP, "A misspelt edit.").hide(&["m"]),
]];

block! {
    /// Numbered pins.
    Sum("sum", GROUP) {
        input in_[n]: f64 = 0, "Term";
        param n: i64 = 2 [1..=10], "How many terms";
        output out: f64, "The sum";
    }
}

impl Block for Sum {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let sum = io.run(self.in_).iter().fold(0.0, |sum, term| sum + io.get(term));
        io.set(self.out, sum);
    }
}

pins! {
    Limits {
        param lo: f64 = -100, "Low limit";
        param hi: f64 = 100, "High limit";
    }
}

block! {
    /// A shared set, a live parameter, a check, and pins for other blocks to reach.
    Loop("loop", GROUP) {
        input rate: f64 = 0, "Change per second";
        feedback back: f64 = 0, "Unused";
        set limits: Limits;
        live value: f64 = 0, "The integral";
        param reset: Duration = 1.5min [0s..=1h], "Unused";
        output out: f64, "The integral";
        output writes: i64, "Writes to `value`";
        output asked: i64, "Requests seen in this scan";
        state requests: i64;
        state probe: f64;
    }
}

impl Block for Loop {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let value = io.get(self.value) + io.get(self.rate) * io.dt_s();
        #[expect(clippy::disallowed_methods, reason = "only one processor ever runs this block")]
        let value = value.min(io.get(self.limits.hi)).max(io.get(self.limits.lo));
        io.set(self.value, value);
        io.set(self.out, if io.wired(self.probe) { io.peek(self.probe) } else { value });
        io.set(self.writes, io.peek(self.writes) + i64::from(io.written(self.value)));
        let asked = io.replace(self.requests, 0);
        io.set(self.asked, asked);
    }

    fn check(&self, check: &mut Check) {
        let Limits { lo, hi } = self.limits;
        check.require(check.get(hi) > check.get(lo), hi, "must be above `lo`");
    }
}

words! { Sign { Plus = "plus", Minus = "minus" } }

row! {
    Row {
        sign: Sign, "Added or taken away";
        time: Duration = 2s, "Weight";
        x[2]: f64 = 1 [0..=10], "Terms";
    }
}

block! {
    /// A table, a list of pairs, and a value derived from them.
    Table("table", GROUP) {
        param rows: Vec<Row> [..=3], "Rows";
        param pairs: Vec<[f64; 2]> = "[[1, 2]]", "Pairs";
        derived total: f64;
        output out: f64, "The weighted total of the rows";
        output last: f64, "The last number of the pairs";
    }
}

impl Block for Table {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        io.set(self.out, io.peek(self.total).copied().unwrap_or(0.0));
        io.set(self.last, io.peek(self.pairs).last().map_or(0.0, |[_, y]| *y));
    }

    fn check(&self, check: &mut Check) {
        let term = |row: &Row| {
            let size = (row.x[0] + row.x[1]) * row.time.as_secs_f64();
            if row.sign == Sign::Plus { size } else { -size }
        };
        check.keep(self.total, check.get(self.rows).iter().map(term).sum());
    }
}

block! {
    /// A late block.
    Delay("delay", GROUP) {
        input in_: f64 = 0, "Value";
        output out: f64, "The value of the scan before";
        state held: f64;
    }
}

impl Block for Delay {
    const LATE: bool = true;

    fn scan(&self, io: &mut Io, _: &mut ()) {
        io.copy(self.held, self.out);
    }

    fn latch(&self, io: &mut Io, _: &mut ()) {
        io.copy(self.in_, self.held);
    }
}

block! {
    /// Pins that follow from a formula, named constants, and a serde state.
    Formula("formula", GROUP) {
        param expr: String = "a", "Names joined by +";
        derived terms: (f64, Vec<Input<f64>>);
        output out: f64, "The sum";
        output runs: i64, "Scans so far";
    }
    .example("expr = 'a + b'")
}

impl Block<i64> for Formula {
    fn setup(&self, setup: &mut Setup) {
        let (mut constant, mut pins) = (0.0, Vec::new());
        for name in setup.get(self.expr).split('+').map(str::trim) {
            match setup.constant(name) {
                Some(value) => constant += value,
                None if name.is_empty() => setup.refuse(self.expr, "lacks a term"),
                None => pins.push(setup.add_input(name, 0.0, "A term")),
            }
        }
        setup.keep(self.terms, (constant, pins));
    }

    fn scan(&self, io: &mut Io, runs: &mut i64) {
        let Some((constant, pins)) = io.get(self.terms) else { return };
        let sum = pins.iter().fold(*constant, |sum, pin| sum + io.get(*pin));
        io.set(self.out, sum);
        *runs += 1;
        io.set(self.runs, *runs);
    }
}

block! {
    /// Time.
    Clock("clock", GROUP) {
        output dt: Duration, "This scan's step";
        output elapsed: f64, "Running time";
        output first: bool, "First scan";
        output cold: bool, "Cold start";
        output warm: bool, "Warm start";
        output hour: i64, "Local hour";
        output summer: bool, "Summer time";
    }
}

impl Block for Clock {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        io.set(self.dt, io.dt());
        io.set(self.elapsed, io.elapsed_ns() as f64 / 1e9);
        io.set(self.first, io.first());
        io.set(self.cold, io.cold_start());
        io.set(self.warm, io.warm_start());
        io.set(self.hour, io.local().hour().into());
        io.set(self.summer, io.is_summer_time());
    }
}

block! {
    /// Every type of wire.
    Kinds("kinds", GROUP) {
        input flag[2]: bool = false, "Bits";
        input whole: i64 = 0, "A whole number";
        input time: Duration = 250ms, "A time";
        input sign: Sign = "minus", "A word";
        input text: String = "a \"b\"", "A text";
        output word: Sign, "Copies `sign`";
        output echo: String, "Copies `text`";
    }
}

impl Block for Kinds {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        io.copy(self.sign, self.word);
        let text = io.get(self.text);
        io.set_text(self.echo, text);
    }
}

block! {
    /// Reaches into a loop.
    Remote("remote", GROUP) {
        input x: f64 = 0, "What to send";
        input y: f64 = 0, "Written along with `x`";
        input action: i64 = 0, "1 writes both limits, 2 writes the pin, 3 posts";
        param loop_: String, "A loop";
        param pin: String, "Any pin";
        param probes: bool = false, "Overrides the loop's output";
        output out: f64, "The pin's value";
        link seen: f64;
        target limits[2]: f64;
        target chosen: f64;
        target requests: i64;
        target probe: f64;
    }
    .example("loop = 'l'\npin = 'l.reset'\nprobes = true\n[blocks.l]\ntype = 'loop'")
}

impl Block for Remote {
    fn setup(&self, setup: &mut Setup) {
        if let Some(name) = setup.partner(self.loop_, &["loop"]) {
            setup.write(self.limits.at(0), &format!("{name}.lo"));
            setup.write(self.limits.at(1), &format!("{name}.hi"));
            setup.post(self.requests, &format!("{name}.requests"));
            if setup.get(self.probes) {
                setup.drive(self.probe, &format!("{name}.probe"));
            }
        }
        let pin = setup.get(self.pin);
        setup.read(self.seen, pin);
        setup.write(self.chosen, pin);
    }

    fn scan(&self, io: &mut Io, _: &mut ()) {
        io.copy(self.seen, self.out);
        let (x, y) = (io.get(self.x), io.get(self.y));
        io.send(self.probe, x);
        match io.get(self.action) {
            1 => io.send_all(&[(self.limits.at(0), x), (self.limits.at(1), y)]),
            2 => io.send(self.chosen, x),
            3 => io.send(self.requests, x as i64),
            _ => {}
        }
    }
}

block! {
    /// Lets a group run.
    Gate("gate", GROUP) {
        input in_: bool = false, "Runs the group";
        param members: Vec<String>, "The group";
        target group: bool;
    }
}

impl Block for Gate {
    fn setup(&self, setup: &mut Setup) {
        let members = setup.get(self.members);
        setup.group(self.group, members);
    }

    fn scan(&self, io: &mut Io, _: &mut ()) {
        io.send(self.group, io.peek(self.in_));
    }
}

block! {
    /// Statuses, peers, a cell and events.
    Platform("platform", GROUP) {
        input in_: f64 = 0, "Goes to the peer, and to the cell on a rise of `go`";
        input go: bool = false, "A rise raises the events";
        output kept: f64, "The cell";
        output sum: f64, "Nodes plus the peer's signal";
        state was_on: bool;
        link nodes: i64;
        link steam: f64;
        link cell: f64;
        target store: f64;
        target demand: f64;
    }
}

impl Block for Platform {
    fn setup(&self, setup: &mut Setup) {
        setup.status(self.nodes, "system.nodes");
        setup.peer_read(self.steam, "boiler", "steam.out");
        setup.peer_output(self.demand, "boiler", "demand.sp");
        setup.cell(self.cell, self.store, "test.cell");
    }

    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (value, on) = (io.get(self.in_), io.get(self.go));
        io.send(self.demand, value);
        if !io.replace(self.was_on, on) && on {
            io.send(self.store, value);
            io.alarm("high", true, 2, "too high");
            io.journal("noted");
            io.request_switchover();
            io.peer_write("boiler", "trip.in", Sample::good(Scalar::Bool(true)));
        }
        io.copy(self.cell, self.kept);
        let sum = io.get(self.nodes) as f64 + io.get(self.steam);
        io.set(self.sum, sum);
    }
}

block! {
    /// Panics on request.
    Fragile("fragile", GROUP) {
        input in_: bool = false, "Makes it panic";
        output out: f64, "1";
    }
}

impl Block for Fragile {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        assert!(!io.get(self.in_), "asked to");
        io.set(self.out, 1.0);
    }
}

block! {
    /// Lets its state overflow.
    Hoarder("hoarder", GROUP) {
        input in_: f64 = 0, "Squared and kept";
    }
}

impl Block<f64> for Hoarder {
    fn scan(&self, io: &mut Io, square: &mut f64) {
        *square = io.get(self.in_) * io.get(self.in_);
    }
}

block! {
    /// Leaves its state out of snapshots.
    Forgetful("forgetful", GROUP) {
        output out: i64, "Scans so far";
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Unsaved {
    #[serde(skip)]
    scans: i64,
}

impl Block<Unsaved> for Forgetful {
    fn scan(&self, io: &mut Io, state: &mut Unsaved) {
        state.scans += 1;
        io.set(self.out, state.scans);
    }
}
