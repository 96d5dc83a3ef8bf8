//! The projects that are measured, and the signals that feed them.

use crate::straight::Vessel;
use bumpless_engine::{Engine, Library, Sample, Scalar, Tick};
use bumpless_project::{Bundle, Diagnostics, Project};
use std::{fmt::Write, time::Duration};

pub const PERIOD: Duration = Duration::from_millis(10);
pub const BLOCKS_PER_VESSEL: usize = 20;
/// A device is polled this much more slowly than the scan runs.
const SCANS_PER_POLL: usize = 10;
const TASK: &str = "[tasks.main]\nperiod = \"10ms\"\n";

pub fn vessels_text(blocks: usize) -> String {
    let vessel = |number| include_str!("unit.toml").replace("_N", &format!("_{number}"));
    (0..blocks / BLOCKS_PER_VESSEL).map(vessel).fold(TASK.to_owned(), |text, more| text + &more)
}

/// Each block feeds the one before it in the file, so that the compiler must reverse them all.
pub fn chain_text(blocks: usize) -> String {
    let mut text = TASK.to_owned();
    for number in 1..blocks {
        let next = number + 1;
        writeln!(text, "[blocks.b{number}]\ntype = \"add\"\nin1 = \"b{next}.out\"\nin2 = 1")
            .unwrap();
    }
    text + &format!("[blocks.b{blocks}]\ntype = \"add\"\nin2 = 1\n")
}

pub fn load(text: &str) -> Engine {
    let mut diagnostics = Diagnostics::new();
    let project = Project::load(&Bundle::from_text("project.toml", text), &mut diagnostics);
    let library = Library::new(&[bumpless_native::BLOCKS]);
    Engine::build(&project, &library, &mut diagnostics).unwrap_or_else(|| panic!("{diagnostics}"))
}

pub fn scan(engine: &mut Engine) {
    engine.scan(&Tick { periods: 1, wall_unix_ns: 0, utc_offset_s: 0, warm: false });
}

#[derive(Clone, Copy, Default)]
pub struct Measured {
    pub level_ma: f64,
    pub flow_ma: f64,
    pub running: bool,
}

/// Every vessel goes round the same cycle from its own place in it: levels and flows that swing, a
/// stopped pump, and a failure of each transmitter.
fn measured(vessel: usize, poll: usize) -> Measured {
    let step = (poll + vessel * 37) % 256;
    let swing = |period: usize| (step % period).abs_diff(period / 2) as f64 * 2.0 / period as f64;
    Measured {
        level_ma: if (40..43).contains(&step) { 2.0 } else { 5.0 + 13.0 * swing(256) },
        flow_ma: if (200..203).contains(&step) { 22.0 } else { 6.0 + 8.0 * swing(64) },
        running: !(20..24).contains(&step),
    }
}

/// The vessels that have new readings in a scan.
fn polled(vessels: usize, scan: usize) -> impl Iterator<Item = (usize, Measured)> {
    let (first, stride) = if scan == 0 { (0, 1) } else { (scan % SCANS_PER_POLL, SCANS_PER_POLL) };
    let poll = scan / SCANS_PER_POLL;
    (first..vessels).step_by(stride).map(move |vessel| (vessel, measured(vessel, poll)))
}

pub struct InBlocks {
    pub engine: Engine,
    scans: usize,
}

impl InBlocks {
    pub fn new(engine: Engine) -> Self {
        Self { engine, scans: 0 }
    }

    pub fn scan(&mut self) {
        for (vessel, new) in polled(self.engine.inputs().len() / 3, self.scans) {
            let values =
                [Scalar::Real(new.level_ma), Scalar::Real(new.flow_ma), Scalar::Bool(new.running)];
            for (index, value) in (vessel * 3..).zip(values) {
                self.engine.set_input(index, Sample::good(value));
            }
        }
        scan(&mut self.engine);
        self.scans += 1;
    }
}

pub struct InRust {
    vessels: Vec<Vessel>,
    scans: usize,
}

impl InRust {
    pub fn new(blocks: usize) -> Self {
        Self { vessels: (0..blocks / BLOCKS_PER_VESSEL).map(|_| Vessel::new()).collect(), scans: 0 }
    }

    pub fn scan(&mut self) {
        for (vessel, new) in polled(self.vessels.len(), self.scans) {
            self.vessels[vessel].measured = new;
        }
        std::hint::black_box(&mut self.vessels).iter_mut().for_each(Vessel::scan);
        self.scans += 1;
    }
}

/// Takes both versions once round the cycle, comparing every output in every scan.
pub fn assert_versions_agree() {
    let blocks = 10 * BLOCKS_PER_VESSEL;
    let (mut in_blocks, mut in_rust) =
        (InBlocks::new(load(&vessels_text(blocks))), InRust::new(blocks));
    for scan in 0..300 * SCANS_PER_POLL {
        in_blocks.scan();
        in_rust.scan();
        let engine = &in_blocks.engine;
        for (number, vessel) in in_rust.vessels.iter().enumerate() {
            let total = engine.sample(engine.resolve(&format!("total_{number}.out")).unwrap());
            let output = |place: usize| engine.output(number * 3 + place);
            assert_eq!(
                [output(0), output(1), output(2), total].map(|sample| sample.value.to_real()),
                [vessel.valve_ma, vessel.pump.into(), vessel.warning.into(), vessel.total],
                "vessel {number} in scan {scan}"
            );
        }
    }
}
