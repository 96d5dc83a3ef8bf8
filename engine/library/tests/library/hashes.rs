//! Every type's state through a seeded run, held to a table that was made on x86-64. Nodes that
//! compute other bits than these cannot share a cluster with those that made it.

use bumpless_engine::{BlockType, Engine, Kind, Library, Quality, Reading, Role, Tick, Value};
use bumpless_project::{Bundle, Diagnostics, Project};
use std::{fs, path::Path, time::Duration};

const SCANS: i64 = 300;
const PERIOD_NS: i64 = 700_000_000;
const START_UNIX_NS: i64 = 1_800_000_000_000_000_000;

/// Knuth's generator, written out because the table must not change with a dependency.
struct Dice(u64);

impl Dice {
    fn below(&mut self, end: u64) -> u64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) % end
    }

    /// Zeros matter because `f64::max` and `min` leave it to the processor which of 0 and -0 wins.
    fn value(&mut self, kind: Kind, favours_zero: bool) -> Option<Value> {
        let scale = [1.0, 100.0, 100.0, 1e4][self.below(4) as usize];
        Some(match kind {
            Kind::Bool => Value::Bool(self.below(2) == 1),
            Kind::Int => Value::Int(self.below(9) as i64 - 1),
            Kind::Real if favours_zero && self.below(6) > 0 => {
                Value::Real([0.0, -0.0, 0.0, -0.0, 1.0, -1.0][self.below(6) as usize])
            }
            Kind::Real => Value::Real(scale * (self.below(1 << 30) as f64 / 9e8 - 0.2)),
            Kind::Duration => Value::Duration(Duration::from_millis(self.below(9000))),
            Kind::Enum(words) => Value::Int(self.below(words.len() as u64) as i64),
            _ => return None,
        })
    }
}

/// The hashes after every scan, folded into one.
fn run(block_type: &BlockType, library: &Library) -> u64 {
    let (name, example) = (block_type.name, block_type.example_settings());
    let text = format!("tasks.main.period = '700ms'\n[blocks.b]\ntype = '{name}'\n{example}");
    let mut diagnostics = Diagnostics::new();
    let project = Project::load(&Bundle::from_text("example", &text), &mut diagnostics);
    let engine = Engine::build(&project, library, &mut diagnostics);
    let mut engine = engine.unwrap_or_else(|| panic!("{diagnostics}"));
    let (layout, mut dice, mut folded) = (engine.layout().clone(), Dice(1), 0u64);
    let pins = layout.blocks().flat_map(|block| block.pins).filter(|pin| pin.is_writable);
    let pins = Vec::from_iter(pins.map(|pin| (layout.name(pin.id), pin.info)));
    for scan in 0..SCANS {
        for (name, pin) in &pins {
            let is_input = pin.role == Role::Input;
            if dice.below(if is_input { 4 } else { 25 }) == 0
                && let Some(value) = dice.value(pin.kind, scan >= SCANS / 3)
            {
                let is_bad = is_input && dice.below(20) == 0;
                let quality = if is_bad { Quality::Bad } else { Quality::Good };
                // What is refused must be refused everywhere, or the hashes differ.
                let _ = engine.write(name, Reading { value, quality });
            }
        }
        let wall_unix_ns = START_UNIX_NS + scan * PERIOD_NS;
        engine.scan(&Tick { periods: 1, wall_unix_ns, utc_offset_s: 3600, warm: scan == 70 });
        engine.drain_events().for_each(drop);
        folded = folded.rotate_left(1) ^ engine.hash();
    }
    folded
}

#[test]
fn every_type_computes_the_stored_bits() {
    let library = bumpless_library::library();
    let line = |found: &&BlockType| format!("{:016x} {}", run(found, &library), found.name);
    let lines = Vec::from_iter(library.types().iter().map(line));
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/library/hashes.txt");
    if crate::is_blessing() && cfg!(target_arch = "x86_64") {
        fs::write(&path, lines.join("\n") + "\n").unwrap();
    }
    let stored = fs::read_to_string(path).unwrap();
    let differing =
        Vec::from_iter(lines.iter().filter(|line| !stored.lines().any(|kept| kept == *line)));
    assert!(
        differing.is_empty() && stored.lines().count() == lines.len(),
        "hashes.txt differs in {differing:#?}\nIf these types are new or meant to change, run {}",
        crate::reference::REWRITE
    );
}
