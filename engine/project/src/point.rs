//! Inputs and outputs, as far as the engine needs to know them. Drivers read the rest.

use crate::{Diagnostics, Entry, Node, Reader, Span, Table};
use bumpless_signal::Scalar;
use serde::Serialize;
use std::collections::BTreeSet;

const COMMON_KEYS: [&str; 6] = ["description", "units", "type", "from", "device", "peer"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Bool,
    Int,
    Real,
}

impl Kind {
    /// Converts as a wire does.
    pub fn convert(self, value: Scalar) -> Scalar {
        match self {
            Self::Bool => Scalar::Bool(value.to_bool()),
            Self::Int => Scalar::Int(value.to_int()),
            Self::Real => Scalar::Real(value.to_real()),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Point {
    pub name: String,
    /// Of its name.
    pub span: Span,
    pub kind: Kind,
    /// What feeds an output: a wire or a constant. `None` for an input, or after an error.
    pub from: Option<Node>,
    /// One of `[devices]`. With neither a device nor a peer, the point is for simulation.
    pub device: Option<String>,
    pub peer: Option<String>,
    pub description: String,
    pub units: String,
    /// All its keys, those above included.
    pub table: Table,
}

impl Point {
    /// A reader for the driver's own keys, which accepts those that every point has.
    pub fn reader<'a, 'd>(&'a self, diagnostics: &'d mut Diagnostics) -> Reader<'a, 'd> {
        let mut reader = Reader::new(&self.table, format!("point `{}`", self.name), diagnostics);
        reader.allow(&COMMON_KEYS);
        reader
    }

    pub(crate) fn read(
        entry: &Entry,
        is_output: bool,
        devices: &BTreeSet<&str>,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let mut reader = Reader::entry(entry, "point", diagnostics)?;
        let table = entry.value.as_table()?;
        let kinds = [("bool", Kind::Bool), ("int", Kind::Int), ("real", Kind::Real)];
        let mut point = Self {
            name: entry.key.clone(),
            span: entry.key_span,
            kind: reader.word("type", &kinds).unwrap_or_else(|| implied_kind(table)),
            from: if is_output { reader.required::<&Node>("from").cloned() } else { None },
            device: reader.optional("device"),
            peer: reader.optional("peer"),
            description: reader.optional("description").unwrap_or_default(),
            units: reader.optional("units").unwrap_or_default(),
            table: table.clone(),
        };
        reader.allow(&["from"]);
        if !is_output && reader.has("from") {
            reader.error("from", "an input has no `from`").help("move the point to [outputs]");
        }
        if point.device.is_some() && point.peer.take().is_some() {
            reader.error("peer", "give either `device` or `peer`, not both");
        }
        if let Some(device) = point.device.take_if(|device| !devices.contains(device.as_str())) {
            reader
                .error("device", format!("there is no device `{device}`"))
                .suggest(&device, devices)
                .help(format!("add a table [devices.{device}]"));
        }
        // No driver will read such a point, so a misspelt `device` must not pass unseen.
        if !reader.has("device") && !reader.has("peer") {
            for (key, owner) in [("register", "device"), ("signal", "peer")] {
                if reader.has(key) {
                    reader.require(owner);
                }
            }
            reader.allow(&["register", "signal", "format", "order", "bit", "raw", "range"]);
            reader.finish();
        }
        Some(point)
    }
}

fn implied_kind(table: &Table) -> Kind {
    let word =
        |key| table.get(key).and_then(Node::as_str).unwrap_or_default().trim().to_lowercase();
    let (format, register) = (word("format"), word("register"));
    let is_bit = register.starts_with("coil") || register.starts_with("discrete");
    let is_whole = format.starts_with(['i', 'u']) || (format.is_empty() && !register.is_empty());
    if format == "bool" || is_bit || table.get("bit").is_some() {
        Kind::Bool
    } else if is_whole && table.get("raw").or(table.get("range")).is_none() {
        Kind::Int
    } else {
        Kind::Real
    }
}
