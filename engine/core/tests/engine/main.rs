mod allocation;
mod batches;
mod blocks;
mod change;
mod compile;
mod runners;
mod scan;
mod signals;

use bumpless_engine::{Engine, Library, Quality, Reading, Tick, Value};
use bumpless_project::{Bundle, Diagnostics, Project};

const TICK: Tick = Tick { periods: 1, wall_unix_ns: 0, utc_offset_s: 0, warm: false };

fn library() -> Library {
    Library::new(&[blocks::BLOCKS, blocks::FAULTY])
}

fn build(text: &str) -> Result<Engine, Diagnostics> {
    let mut diagnostics = Diagnostics::new();
    let project = Project::load(&Bundle::from_text("test.toml", text), &mut diagnostics);
    Engine::build(&project, &library(), &mut diagnostics).ok_or(diagnostics)
}

/// An engine, read and written in text.
struct Rig(Engine);

impl Rig {
    /// Lines of `[blocks]`, in a task of one second. More tables may follow.
    fn new(blocks: &str) -> Self {
        Self::project(&format!("[tasks.main]\nperiod = '1s'\n[blocks]\n{blocks}"))
    }

    fn project(text: &str) -> Self {
        Self(build(text).unwrap_or_else(|errors| panic!("{errors}")))
    }

    fn scan(&mut self, scans: usize) -> &mut Self {
        (0..scans).for_each(|_| self.0.scan(&TICK));
        self
    }

    fn set(&mut self, name: &str, value: &str) -> &mut Self {
        self.0.write(name, text(value)).unwrap();
        self
    }

    fn refusal(&mut self, name: &str, value: &str) -> String {
        let (before, foreseen) = (self.0.hash(), self.0.check_write(name, &text(value)));
        let error = self.0.write(name, text(value)).unwrap_err();
        assert_eq!((self.0.hash(), foreseen), (before, Err(error.clone())));
        error.to_string()
    }

    /// The values of signals, with each quality that is not good.
    fn get(&self, names: &str) -> String {
        let show = |name| match self.0.read(self.0.resolve(name).unwrap()) {
            Reading { value, quality: Quality::Good } => value.to_string(),
            Reading { value, quality } => format!("{value}:{quality}"),
        };
        names.split(' ').map(show).collect::<Vec<_>>().join(" ")
    }

    /// An online change, which must equal restoring a snapshot into the new project.
    fn change(&mut self, blocks: &str) -> &mut Self {
        let (mut new, mut restored) = (Self::new(blocks), Self::new(blocks));
        restored.0.restore(&self.0.save()).unwrap();
        new.0.prepare(self.0.layout());
        new.0.adopt(&mut self.0);
        assert_eq!(new.0.save(), restored.0.save());
        *self = new;
        self
    }
}

fn text(value: &str) -> Reading {
    Reading::good(Value::Text(value.to_owned()))
}
