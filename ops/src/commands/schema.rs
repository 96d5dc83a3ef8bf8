use super::blocks::meaning;
use crate::{Context, output, view};
use anyhow::Result;
use bumpless_engine::{BlockType, Count, Kind, PinInfo, Range, Role, Value};
use serde_json::{Map, Value as Json, json};

/// Print the JSON Schema of project files, for an editor to complete and check them
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  bumpless schema > bumpless.schema.json

Then begin the project with this line:
  #:schema ./bumpless.schema.json")]
pub(crate) struct Args {}

pub(crate) fn run(_: Args, _: &Context) -> Result<()> {
    output::json(&schema()?)
}

/// It never refuses what `check` accepts, so text fits any pin: it may be a wire or a constant.
/// Pins may follow from a formula and types may be composites, so both lists are left open.
pub(super) fn schema() -> Result<Json> {
    let mut schema: Json = serde_json::from_str(include_str!("schema.json"))?;
    let library = bumpless_library::library();
    let block = &mut schema["definitions"]["block"];
    let names: Vec<_> = library.types().iter().map(|listed| listed.name).collect();
    block["properties"]["type"]["anyOf"] = json!([{ "enum": names }, { "type": "string" }]);
    block["allOf"] = library.types().iter().copied().map(pins_of).collect();
    Ok(schema)
}

fn pins_of(block_type: &BlockType) -> Json {
    /// Enough to complete from: the rest of a long run is still accepted.
    const OFFERED_OF_A_RUN: u16 = 8;
    let mut properties = Map::new();
    for pin in block_type.pins().iter().filter(|pin| pin.role != Role::Output) {
        let offered = match pin.count {
            Count::One => 1,
            Count::Fixed(max) | Count::Named { max, .. } => max.min(OFFERED_OF_A_RUN),
            Count::Parameter(_) => OFFERED_OF_A_RUN,
        };
        properties.extend((1..=offered).map(|number| (pin.numbered(number), setting(pin))));
    }
    json!({
        "if": { "properties": { "type": { "const": block_type.name } }, "required": ["type"] },
        "then": { "description": block_type.summary(), "properties": properties },
    })
}

fn setting(pin: &PinInfo) -> Json {
    let mut schema = value(pin.kind, pin.range);
    let meaning = meaning(pin.doc, pin.kind, &pin.range.to_string());
    schema["description"] = format!("{} {}: {meaning}", pin.kind.word(), pin.role.word()).into();
    schema["default"] = match &pin.default {
        time @ Value::Duration(_) => time.to_string().into(),
        other => view::plain_json(other.clone()),
    };
    schema
}

fn value(kind: Kind, range: Range) -> Json {
    match kind {
        Kind::Bool => json!({ "type": ["boolean", "number", "string"] }),
        Kind::Int | Kind::Real => {
            let mut schema = json!({ "type": ["number", "boolean", "string"] });
            let least = if range.above_min { "exclusiveMinimum" } else { "minimum" };
            for (key, bound) in [(least, range.min), ("maximum", range.max)] {
                bound.into_iter().for_each(|bound| schema[key] = bound.into());
            }
            schema
        }
        Kind::Duration => json!({ "$ref": "#/definitions/duration" }),
        Kind::Enum(words) => json!({ "anyOf": [{ "enum": words }, { "type": "string" }] }),
        Kind::Text | Kind::Opaque => json!({ "type": "string" }),
        Kind::List(item) | Kind::Array(item, _) => {
            json!({ "type": ["array", "string"], "items": value(*item, Range::default()) })
        }
        Kind::Row(fields) => {
            let mut properties = Map::new();
            for field in fields {
                let mut schema = value(field.kind, field.limits());
                schema["description"] = field.doc.trim().into();
                properties.extend(field.names().into_iter().map(|name| (name, schema.clone())));
            }
            json!({ "type": ["object", "string"], "properties": properties })
        }
    }
}
