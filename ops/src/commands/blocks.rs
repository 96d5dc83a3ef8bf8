use crate::{
    Context,
    output::{self, Table},
    view,
};
use anyhow::{Result, bail};
use bumpless_engine::{BlockType, Count, Kind, PinInfo, Role, Value};
use bumpless_project::closest;
use serde_json::{Value as Json, json};

/// List the block types, or describe one
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bumpless blocks pid
  bumpless blocks hc900
  bumpless blocks --search timer")]
pub(crate) struct Args {
    /// A type to describe, or a family to list
    #[arg(value_name = "TYPE")]
    name: Option<String>,
    /// List only the types whose name, group or summary has this text
    #[arg(long, value_name = "TEXT")]
    search: Option<String>,
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    let library = bumpless_library::library();
    if let Some(found) = args.name.as_deref().and_then(|name| library.find(name)) {
        return if context.json { output::json(&details(found)) } else { describe(found) };
    }
    let mut types = library.types().to_vec();
    if let Some(name) = &args.name {
        types.retain(|listed| family(listed).eq_ignore_ascii_case(name));
        if types.is_empty() {
            let names = || library.types().iter().map(|listed| listed.name);
            let namesake = names()
                .find(|full| full.to_lowercase().ends_with(&format!(".{}", name.to_lowercase())));
            match namesake.or_else(|| closest(name, names())) {
                Some(meant) => bail!("there is no block type `{name}`; did you mean `{meant}`?"),
                None => bail!("there is no block type `{name}`; `bumpless blocks` lists them"),
            }
        }
    }
    if let Some(text) = args.search.map(|text| text.to_lowercase()) {
        let has_text = |part: &&str| part.to_lowercase().contains(&text);
        types.retain(|listed| [listed.name, listed.group, listed.summary()].iter().any(has_text));
    }
    if context.json {
        return output::json(&types.into_iter().map(details).collect::<Json>());
    }
    let mut table = Table::new(["TYPE", "GROUP", "SUMMARY"]);
    types.iter().for_each(|listed| table.row([listed.name, listed.group, listed.summary()]));
    Ok(table.print()?)
}

fn family(block_type: &BlockType) -> &str {
    block_type.name.split_once('.').map_or("native", |(family, _)| family)
}

fn details(block_type: &BlockType) -> Json {
    let pin = |pin: &PinInfo| {
        json!({
            "name": pin_name(pin),
            "role": pin.role.word(),
            "type": pin.kind.word(),
            "words": if let Kind::Enum(words) = pin.kind { Some(words) } else { None },
            "default": (pin.role != Role::Output).then(|| view::plain_json(pin.default.clone())),
            "min": pin.range.min,
            "max": pin.range.max,
            "description": pin.doc.trim(),
        })
    };
    json!({
        "type": block_type.name,
        "family": family(block_type),
        "group": block_type.group,
        "summary": block_type.summary(),
        "description": block_type.description(),
        "chosen": Some(block_type.chosen).filter(|chosen| !chosen.is_empty()),
        "pins": block_type.pins().iter().map(pin).collect::<Json>(),
    })
}

fn pin_name(pin: &PinInfo) -> String {
    let last = match &pin.count {
        Count::One => return pin.name.clone(),
        Count::Fixed(max) | Count::Named { max, .. } => pin.numbered(*max),
        Count::Parameter(count) => pin.name.replace('#', &format!("<{count}>")),
    };
    format!("{}..{last}", pin.numbered(1))
}

fn describe(block_type: &BlockType) -> Result<()> {
    say!("{}: {}\n", block_type.name, block_type.summary())?;
    for (heading, text) in [("", &*block_type.description()), ("Chosen: ", block_type.chosen)] {
        if !text.is_empty() {
            say!("{heading}{text}\n")?;
        }
    }
    let mut table = Table::new(["PIN", "ROLE", "TYPE", "DEFAULT", "MEANING"]);
    for pin in block_type.pins() {
        let default = if pin.role == Role::Output { String::new() } else { literal(&pin.default) };
        let meaning = meaning(pin.doc, pin.kind, &pin.range.to_string());
        table.row([&pin_name(&pin), pin.role.word(), pin.kind.word(), &default, &meaning]);
        if let Kind::List(Kind::Row(fields)) | Kind::Array(Kind::Row(fields), _) = pin.kind {
            for field in *fields {
                let names = field.names();
                let name = match &names[..] {
                    [first, .., last] => format!("  {first}..{last}"),
                    _ => format!("  {}", names.concat()),
                };
                let default =
                    field.default_value().map(|value| literal(&value)).unwrap_or_default();
                let meaning = self::meaning(field.doc, field.kind, &field.limits().to_string());
                table.row([&name, "column", field.kind.word(), &default, &meaning]);
            }
        }
    }
    table.print()?;
    let example = block_type.example_settings().trim();
    if !example.is_empty() {
        say!("\nExample:\n\n[blocks.b]\ntype = \"{}\"\n{example}", block_type.name)?;
    }
    Ok(())
}

fn literal(value: &Value) -> String {
    match value {
        Value::Text(_) | Value::Duration(_) => format!("{:?}", value.to_string()),
        Value::Real(real) if real.abs() >= 1e9 => format!("{real:e}"),
        _ => value.to_string(),
    }
}

pub(super) fn meaning(doc: &str, kind: Kind, range: &str) -> String {
    let doc = doc.split_whitespace().collect::<Vec<_>>().join(" ");
    match kind {
        Kind::Enum(words) => format!("{doc} [{}]", words.join(", ")),
        _ if range.is_empty() => doc,
        _ => format!("{doc} [{range}]"),
    }
}
