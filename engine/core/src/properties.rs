//! What must hold for every block type, tried with seeded random inputs and parameters: it is well
//! declared, it never panics, it stores no NaN or infinity, and a snapshot taken at any scan has the
//! same future.

use crate::{
    BlockType, Count, Engine, Event, Kind, Library, Range, Role, Tick, cases::one_line, coerce,
};
use bumpless_project::{Bundle, Diagnostics, Project};
use bumpless_signal::{Quality, Reading, Value};
use fastrand::Rng;
use std::time::Duration;

const PERIODS: [&str; 4] = ["100ms", "1s", "12.5ms", "1min"];
const SCANS: usize = 40;
const USUAL_REALS: [f64; 10] = [0.0, 0.0, 1.0, -1.0, 0.5, 2.0, 4.0, 20.0, 50.0, 100.0];
const EXTREME_REALS: [f64; 8] = [f64::MAX, f64::MIN, 1e300, -1e300, 1e-300, 5e-324, 1e19, -1e19];
const EXTREME_INTS: [i64; 6] = [i64::MAX, i64::MIN, 1 << 32, -(1 << 31), 65_536, -32_768];

/// A family crate's test. `BUMPLESS_SEEDS` raises the number of runs for each type.
///
/// # Panics
/// With a line for each type that fails.
pub fn assert_library(library: &Library) {
    let seeds = std::env::var("BUMPLESS_SEEDS").ok().and_then(|text| text.parse().ok());
    let failures = check_library(library, 0..seeds.unwrap_or(8));
    assert!(failures.is_empty(), "{}\n{} types failed", failures.join("\n"), failures.len());
}

/// The first failure of each type.
pub fn check_library(library: &Library, seeds: std::ops::Range<u64>) -> Vec<String> {
    let check = |block_type: &&'static BlockType| {
        let run =
            |seed| exercise(block_type, library, seed).map_err(|why| format!("seed {seed}: {why}"));
        let result =
            check_declaration(block_type, library).and_then(|()| seeds.clone().try_for_each(run));
        result.err().map(|why| format!("{}: {why}", block_type.name))
    };
    library.types().iter().filter_map(check).collect()
}

fn check_declaration(block_type: &'static BlockType, library: &Library) -> Result<(), String> {
    if !library.find(block_type.name).is_some_and(|found| std::ptr::eq(found, block_type)) {
        return Err("another type has this name".to_owned());
    }
    let lines = block_type.lines()?;
    for pin in &lines {
        let name = &pin.name;
        if !pin.hidden && pin.doc.is_empty() {
            return Err(format!("`{name}` has no doc"));
        }
        if let Count::Parameter(count) = &pin.count
            && !lines.iter().any(|other| other.name == *count && other.role == Role::Parameter)
        {
            return Err(format!("no parameter `{count}` gives the length of `{name}`"));
        }
        if let Kind::List(Kind::Row(fields)) = pin.kind {
            fields.iter().try_for_each(|field| field.default_value().map(drop))?;
        }
    }
    let is_known =
        |name: &str| lines.iter().any(|pin| pin.is_named(name) || pin.number_in(name).is_some());
    let renamed = block_type.renames.iter().map(|(old, new)| if is_known(new) { new } else { old });
    let edited = [block_type.defaults, block_type.ranges, block_type.docs].into_iter().flatten();
    let listed = block_type.hidden.iter().chain(block_type.parameters);
    let is_new_name = |name: &&str| block_type.renames.iter().any(|(_, new)| new == name);
    let others = edited.map(|(name, _)| name).chain(listed).filter(|name| !is_new_name(name));
    match renamed.chain(others).find(|name| !is_known(name)) {
        Some(name) => Err(format!("an edit names `{name}`, which is no pin")),
        None => Ok(()),
    }
}

fn exercise(block_type: &BlockType, library: &Library, seed: u64) -> Result<(), String> {
    let text = format!(
        "[tasks.main]\nperiod = \"{}\"\n[blocks.b]\ntype = \"{}\"\n{}",
        PERIODS[(seed / 2) as usize % PERIODS.len()],
        block_type.name,
        block_type.example
    );
    let mut diagnostics = Diagnostics::new();
    let project = Project::load(&Bundle::from_text("example", &text), &mut diagnostics);
    let mut engine = Engine::build(&project, library, &mut diagnostics).ok_or_else(|| {
        format!("its defaults and `example` do not build: {}", one_line(&diagnostics))
    })?;
    let layout = engine.layout().clone();
    let mut settings = Vec::new();
    for block in layout.blocks() {
        let writable = block.pins.iter().filter(|pin| pin.is_writable);
        settings.extend(writable.map(|pin| (layout.name(pin.id), pin.info)));
    }
    // Half of the runs keep to everyday values, which reach further into a block's logic.
    let mut dice = Dice { rng: Rng::with_seed(seed), is_wild: seed % 2 == 1 };
    let mut twin = Engine::new(layout.clone());
    let mut tick =
        Tick { periods: 1, wall_unix_ns: dice.rng.i64(0..1 << 62), utc_offset_s: 0, warm: false };
    for scan in 0..SCANS {
        for (name, pin) in &settings {
            let is_input = pin.role == Role::Input;
            if dice.rng.f64() < if is_input || scan == 0 { 0.3 } else { 0.03 } {
                let quality = if is_input { dice.quality() } else { Quality::Good };
                let reading = Reading { value: dice.value(pin.kind, &pin.range), quality };
                if engine.write(name, reading.clone()) != twin.write(name, reading) {
                    return Err(format!(
                        "scan {scan}: a restored copy judges `{name}` differently"
                    ));
                }
            }
        }
        for input in 0..layout.inputs().len() {
            let sample =
                crate::Sample { value: crate::Scalar::Real(dice.real()), quality: dice.quality() };
            [&mut engine, &mut twin].into_iter().for_each(|one| one.set_input(input, sample));
        }
        if dice.rng.u8(..8) == 0 {
            twin.restore(&engine.save()).map_err(|error| format!("scan {scan}: {error}"))?;
        }
        dice.advance(&mut tick, engine.period());
        step(&mut engine, &mut twin, &tick).map_err(|why| {
            let tuned = engine.tuned().into_iter().map(|tuned| match tuned.value {
                Value::Real(real) => format!("{} = {real:?}", tuned.pin),
                value => format!("{} = {value:.80}", tuned.pin),
            });
            format!("scan {scan}: {why}; with {:.900}", tuned.collect::<Vec<_>>().join(", "))
        })?;
    }
    Ok(())
}

fn step(engine: &mut Engine, twin: &mut Engine, tick: &Tick) -> Result<(), String> {
    engine.scan(tick);
    twin.scan(tick);
    let events: Vec<_> = engine.drain_events().collect();
    if let Some(fault) = events.iter().find(|event| matches!(event, Event::BlockFault { .. })) {
        return Err(format!("{fault:?}"));
    }
    if let Some(place) = engine.find_non_finite() {
        return Err(format!("a real that is not finite is stored in {place}"));
    }
    if engine.hash() != twin.hash() || !twin.drain_events().eq(events) {
        return Err("a copy restored from a snapshot has gone another way".to_owned());
    }
    Ok(())
}

struct Dice {
    rng: Rng,
    is_wild: bool,
}

#[expect(clippy::disallowed_methods, reason = "either zero is as good a trial")]
impl Dice {
    fn goes_wild(&mut self) -> bool {
        self.is_wild && self.rng.u8(..4) == 0
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn quality(&mut self) -> Quality {
        match self.rng.u8(..16) {
            0 => Quality::Bad,
            1 => Quality::Uncertain,
            _ => Quality::Good,
        }
    }

    fn real(&mut self) -> f64 {
        match self.rng.bool() {
            _ if self.goes_wild() => self.pick(&EXTREME_REALS),
            true => self.pick(&USUAL_REALS),
            false => self.rng.f64() * 150.0 - 25.0,
        }
    }

    /// A wanted number that is out of range becomes an end of it, or a point between.
    fn within(&mut self, wanted: f64, range: &Range) -> f64 {
        match (range.min, range.max) {
            _ if range.contains(wanted) => wanted,
            (Some(min), Some(max)) if self.rng.bool() => min + (max - min) * self.rng.f64(),
            (min, max) => wanted.max(min.unwrap_or(wanted)).min(max.unwrap_or(f64::MAX)),
        }
    }

    fn value(&mut self, kind: Kind, range: &Range) -> Value {
        match kind {
            Kind::Bool | Kind::Opaque => Value::Bool(self.rng.bool()),
            Kind::Int if range.is_open() && self.goes_wild() => {
                Value::Int(self.pick(&EXTREME_INTS))
            }
            Kind::Int => {
                let wanted = if self.rng.bool() { self.rng.i8(-1..5).into() } else { self.real() };
                Value::Int(self.within(wanted.clamp(-1e9, 1e9), range) as i64)
            }
            Kind::Real => {
                let wanted = self.real();
                Value::Real(self.within(wanted, range))
            }
            Kind::Duration => {
                let choices = if self.goes_wild() {
                    [1e-9, 86_400.0, 1e6, 8e9]
                } else {
                    [0.0, 0.3, 2.0, 90.0]
                };
                let wanted = self.pick(&choices);
                Value::Duration(Duration::from_secs_f64(self.within(wanted, range)))
            }
            Kind::Enum(words) => coerce::to_value(self.rng.u64(..words.len() as u64), kind),
            Kind::Text => {
                Value::Text(self.pick(&["", "a", "1", "0101", "08:00", "né €", "(("]).to_owned())
            }
            Kind::List(item) => {
                let len = self.rng.u8(..5).into();
                let len = self.within(len, range).min(40.0) as usize;
                self.value(Kind::Array(item, len), range)
            }
            Kind::Array(item, len) => {
                Value::List((0..len).map(|_| self.value(*item, &Range::default())).collect())
            }
            Kind::Row(fields) => {
                let mut row = std::collections::BTreeMap::new();
                for (field, name) in
                    fields.iter().flat_map(|field| std::iter::repeat(field).zip(field.names()))
                {
                    if self.rng.bool() {
                        row.insert(name, self.value(field.kind, &field.limits()));
                    }
                }
                Value::Table(row)
            }
        }
    }

    fn advance(&mut self, tick: &mut Tick, period: Duration) {
        tick.warm = self.rng.u8(..30) == 0;
        tick.periods = if self.rng.u8(..10) == 0 { self.rng.u32(2..100) } else { 1 };
        tick.wall_unix_ns += period.as_nanos() as i64 * i64::from(tick.periods);
        if self.goes_wild() && self.rng.u8(..4) == 0 {
            tick.wall_unix_ns = self.rng.i64(0..1 << 62);
            tick.utc_offset_s = self.rng.i32(-12..=14) * 3600;
        }
    }
}
