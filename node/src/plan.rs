//! What a project says of devices, servers and peers, read and checked in one place.

use bumpless_engine::{Engine, InputSource, Library, OutputSink};
use bumpless_project::{Bundle, Diagnostics, Project};
use std::time::Duration;

/// Finds every error in a project, as `check` and `apply` report them.
pub fn validate(
    bundle: &Bundle,
    library: &Library,
    diagnostics: &mut Diagnostics,
) -> (Project, Option<Engine>) {
    let project = Project::load(bundle, diagnostics);
    let engine = Engine::build(&project, library, diagnostics);
    Plan::read(&project, engine.as_ref(), diagnostics);
    (project, engine)
}

pub(crate) struct Plan {
    pub devices: bumpless_modbus::Plan,
    pub peers: bumpless_peer::Plan,
    pub modbus_server: Option<bumpless_modbus::ServerPlan>,
    pub iec104_server: Option<bumpless_iec104::Plan>,
    /// With the time between its samples.
    pub history: Option<(bumpless_history::Plan, Duration)>,
    /// The status inputs that no driver feeds, by index.
    pub statuses: Vec<(usize, String)>,
}

impl Plan {
    /// Without an engine, signal names go unchecked.
    pub fn read(project: &Project, engine: Option<&Engine>, diagnostics: &mut Diagnostics) -> Self {
        let mut plan = Self {
            devices: bumpless_modbus::Plan::read(project, diagnostics),
            peers: bumpless_peer::Plan::read(project, diagnostics),
            modbus_server: bumpless_modbus::ServerPlan::read(project, diagnostics),
            iec104_server: bumpless_iec104::Plan::read(project, diagnostics),
            history: read_history(project, engine, diagnostics),
            statuses: Vec::new(),
        };
        if let Some(engine) = engine {
            plan.serve_blocks(project, engine);
            plan.check_signals(engine, diagnostics);
        }
        plan
    }

    /// Adds what blocks and wires ask for, which follows the project's own points in the engine.
    fn serve_blocks(&mut self, project: &Project, engine: &Engine) {
        for (index, input) in engine.inputs().iter().enumerate().skip(project.inputs.len()) {
            match &input.source {
                InputSource::Point => {}
                InputSource::Peer { peer, signal } => self.peers.add_input(index, peer, signal),
                InputSource::Status(name) if self.devices.feed_status(name, index) => {}
                InputSource::Status(name) => {
                    self.peers.add_status(index, name);
                    self.statuses.push((index, name.clone()));
                }
            }
        }
        for (index, output) in engine.outputs().iter().enumerate().skip(project.outputs.len()) {
            if let OutputSink::Peer { peer, signal } = &output.sink {
                self.peers.add_output(index, peer, signal);
            }
        }
    }

    fn check_signals(&self, engine: &Engine, diagnostics: &mut Diagnostics) {
        let judge = |name: &str, written: bool| check_signal(engine, name, written);
        self.peers.check_exports(diagnostics, judge);
        if let Some(server) = &self.modbus_server {
            server.check(judge, diagnostics);
        }
        if let Some(server) = &self.iec104_server {
            server.check(judge, diagnostics);
        }
    }
}

fn read_history(
    project: &Project,
    engine: Option<&Engine>,
    diagnostics: &mut Diagnostics,
) -> Option<(bumpless_history::Plan, Duration)> {
    let judge = |name: &str| engine.map_or(Ok(()), |engine| check_signal(engine, name, false));
    let plan = bumpless_history::Plan::read(project, judge, diagnostics)?;
    let step = plan.period.max(engine?.period());
    Some((plan, step))
}

fn check_signal(engine: &Engine, name: &str, written: bool) -> Result<(), String> {
    let signal = engine.resolve(name).map_err(|error| error.to_string())?;
    if written {
        engine.check_write(name, &engine.read(signal)).map_err(|error| error.to_string())?;
    }
    Ok(())
}
