//! What the `[servers.*]` tables have in common.

use crate::{Admission, Network};
use bumpless_project::{Diagnostics, Node, Project, Reader, Span, Table};
use std::time::Duration;

const SERVERS: [&str; 2] = ["modbus", "iec104"];

/// A reader for `[servers.NAME]`, if the project has that table.
pub fn server_reader<'a, 'd>(
    project: &'a Project,
    name: &str,
    diagnostics: &'d mut Diagnostics,
) -> Option<Reader<'a, 'd>> {
    let servers = project.section("servers")?;
    for entry in servers.iter().filter(|entry| !SERVERS.contains(&entry.key.as_str())) {
        diagnostics
            .error(entry.key_span, format!("there is no kind of server `{}`", entry.key))
            .suggest(&entry.key, SERVERS)
            .help(format!("the servers are {}", SERVERS.join(" and ")));
    }
    Reader::entry(servers.entry(name)?, "server", diagnostics)
}

/// The tables of a server's `points`, of which it may have `most`.
pub fn served_points<'a>(reader: &mut Reader<'a, '_>, most: usize) -> Vec<&'a Table> {
    let points: &[Node] = reader.optional("points").unwrap_or_default();
    if points.len() > most {
        reader.error("points", format!("it serves at most {most} points, not {}", points.len()));
        return Vec::new();
    }
    points.iter().filter_map(|point| point.read("a served point", reader.diagnostics)).collect()
}

impl Admission {
    /// Reads `allow` and `max_connections`.
    pub fn read(reader: &mut Reader, evict_after: Duration) -> Self {
        let allow = reader.optional::<Vec<&str>>("allow").map(|networks| {
            let parsed = networks.into_iter().map(str::parse::<Network>);
            parsed
                .filter_map(|one| one.map_err(|why| _ = reader.error("allow", why)).ok())
                .collect()
        });
        let max_connections = reader.within("max_connections", 1..=256).unwrap_or(16);
        Self { allow, max_connections, evict_after }
    }
}

/// The name of a signal that a server shows or writes.
#[derive(Clone, Debug)]
pub struct ServedSignal {
    pub name: String,
    span: Span,
}

/// Where it was written does not count, so that editing another table restarts no server.
impl PartialEq for ServedSignal {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl ServedSignal {
    pub fn read(reader: &mut Reader, key: &'static str) -> Option<Self> {
        Some(Self { name: reader.optional(key)?, span: reader.span(key) })
    }

    /// Reports what `judge`, given the name and `writable`, has against serving it.
    pub fn check(
        &self,
        writable: bool,
        judge: &mut dyn FnMut(&str, bool) -> Result<(), String>,
        diagnostics: &mut Diagnostics,
    ) {
        if let Err(why) = judge(&self.name, writable) {
            diagnostics.error(self.span, why);
        }
    }
}
