//! A project on a bench.

use bumpless_engine::{Engine, Event, Library, Reading, Tick, Value};
use bumpless_kernels::number::Extremes;
use bumpless_project::{Bundle, Diagnostics, Project};

pub fn library() -> Library {
    Library::new(&[bumpless_native::BLOCKS])
}

pub fn build(text: &str) -> Result<Engine, String> {
    let mut diagnostics = Diagnostics::new();
    let project = Project::load(&Bundle::from_text("project.toml", text), &mut diagnostics);
    Engine::build(&project, &library(), &mut diagnostics).ok_or_else(|| diagnostics.to_string())
}

/// It scans every 100 ms.
pub struct Rig(pub Engine);

impl Rig {
    pub fn new(text: &str) -> Self {
        Self(build(text).unwrap_or_else(|errors| panic!("{errors}")))
    }

    pub fn set(&mut self, name: &str, value: impl ToString) {
        self.0.write(name, Reading::good(Value::Text(value.to_string()))).unwrap();
    }

    pub fn real(&self, name: &str) -> f64 {
        self.0.sample(self.0.resolve(name).unwrap()).value.to_real()
    }

    pub fn word(&self, name: &str) -> String {
        self.0.read(self.0.resolve(name).unwrap()).value.to_string()
    }

    pub fn scan(&mut self, periods: u32) -> Vec<Event> {
        self.0.scan(&Tick { periods, wall_unix_ns: 0, utc_offset_s: 0, warm: false });
        self.0.drain_events().collect()
    }

    /// Runs for a time, and returns the least and the greatest that a signal was.
    pub fn run(&mut self, time_s: f64, watched: &str) -> (f64, f64) {
        (0..(time_s * 10.0).round() as u32).fold((f64::MAX, f64::MIN), |(least, most), _| {
            self.scan(1);
            let value = self.real(watched);
            (least.lesser(value), most.greater(value))
        })
    }

    #[track_caller]
    pub fn assert_near(&self, name: &str, expected: f64, tolerance: f64) {
        let value = self.real(name);
        assert!((value - expected).abs() <= tolerance, "{name} is {value}, not {expected}");
    }
}
