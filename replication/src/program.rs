//! From a project's text to something that can run. This is slow, and needs no [`crate::Machine`],
//! so a node does it off the scan thread.

use bumpless_engine::{Engine, Layout, Library};
use bumpless_project::{Bundle, Diagnostics, Project};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// What `apply` and `restore` send.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Package {
    pub bundle: Arc<Bundle>,
    /// Saved engine state to run from, in place of the state of the running project.
    pub state: Option<Vec<u8>>,
}

/// The unchanging side of a running project.
pub struct Program {
    pub bundle: Arc<Bundle>,
    pub project: Project,
    pub layout: Arc<Layout>,
}

pub struct Compiled {
    pub program: Arc<Program>,
    pub engine: Engine,
    pub(crate) has_own_state: bool,
}

impl Package {
    /// The error is text for a person, with each fault's place.
    pub fn compile(&self, library: &Library) -> Result<Compiled, String> {
        let mut diagnostics = Diagnostics::new();
        let project = Project::load(&self.bundle, &mut diagnostics);
        let engine = Engine::build(&project, library, &mut diagnostics);
        let Some(mut engine) = engine.filter(|_| !diagnostics.has_errors()) else {
            return Err(diagnostics.to_string());
        };
        if let Some(state) = &self.state {
            engine
                .restore(state)
                .map_err(|error| format!("the saved state does not load: {error}"))?;
        }
        let program = Arc::new(Program {
            bundle: self.bundle.clone(),
            project,
            layout: engine.layout().clone(),
        });
        Ok(Compiled { program, engine, has_own_state: self.state.is_some() })
    }
}
