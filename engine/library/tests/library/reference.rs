//! Writes the block reference from the declarations.

use bumpless_engine::{BlockType, Count, Field, Kind, Library, PinInfo, Range, Role, Value};

pub const REWRITE: &str = "`BUMPLESS_BLESS=1 cargo test -p bumpless-library`";

/// Each family's prefix, and whose blocks they are.
const FAMILIES: [(&str, &str); 6] = [
    ("native", "Bumpless's own, with no prefix"),
    ("hc900", "Honeywell HC900"),
    ("menta", "TAC Xenta (Menta)"),
    ("enlogic", "EnLogic"),
    ("k1", "K1-70 and K1-102"),
    ("npas", "Yokogawa STARDOM (NPAS POU)"),
];

const CAUTION: &str = "\
The vendor families follow catalogues that are model-derived readings of the vendors' manuals.
Nothing was compared with real vendor hardware, and no vendor has approved it. Under each block,
**Chosen** says where the behaviour is this project's choice rather than the vendor's: check exactly
those when you migrate. The ASTM blocks are not for custody transfer.
";

const CONVENTIONS: &str = "\
## Reading an entry

| Role | What it is |
| --- | --- |
| input | takes a constant or a wire, and can be written online while it has no wire |
| parameter | takes a constant, and can be written online unless it decides the block's pins or links |
| live parameter | a parameter that the block also sets |
| output | read only |

- Letter case does not matter in a type's name. `in1..in8` stands for eight pins, and `in1..in<n>`
  for as many as the parameter `n` says.
- A range refuses constants and writes, but not what a wire brings. On a text, list or table it
  limits the length.
- Unless an entry says otherwise, outputs carry the worst quality of the inputs that were used, and
  a calculation with no finite result keeps its last value, marked bad.
- A timer shows 0 in the scan that starts it. An edge detector takes its input as false before the
  first scan.
- A block that the vendor binds to a card or terminal has the raw value on an ordinary pin, which
  the project wires to a [point](../devices.md).
";

type Types<'a> = [&'a BlockType];

/// Each file's name and text.
pub fn pages(library: &Library) -> Vec<(String, String)> {
    let mut pages = Vec::new();
    let mut index = heading("Block reference");
    index +=
        "`bumpless blocks TYPE` prints the same entries. To pick among the native types, see\n";
    index += "[the guide](../native-blocks.md).\n\n";
    index += "| Family | Blocks | Types |\n| --- | --- | --- |\n";
    let mut left = library.types().to_vec();
    for (family, whose) in FAMILIES {
        let is_member = |found: &mut &BlockType| {
            found.name.split_once('.').map_or("native", |(prefix, _)| prefix) == family
        };
        let types: Vec<_> = left.extract_if(.., is_member).collect();
        index += &format!("| [{family}]({family}.md) | {whose} | {} |\n", types.len());
        pages.push((format!("{family}.md"), page(family, whose, &types)));
    }
    assert_eq!(left.first().map(|found| found.name), None, "its family has no page");
    pages.push(("README.md".to_owned(), format!("{index}\n{CAUTION}\n{CONVENTIONS}")));
    pages
}

fn heading(title: &str) -> String {
    format!("<!-- Generated from the blocks' declarations by {REWRITE}. -->\n\n# {title}\n\n")
}

fn page(family: &str, whose: &str, types: &Types) -> String {
    let mut page = heading(&format!("The {family} blocks"));
    page += &format!("{whose}. [The index](README.md) says how to read an entry.\n\n");
    if family != "native" {
        page += &format!("{CAUTION}\n");
    }
    let groups = by_group(types);
    page += "| Group | Types |\n| --- | --- |\n";
    for group in &groups {
        let link = |found: &&BlockType| {
            let short = found.name.rsplit('.').next().unwrap_or_default();
            format!("[{short}](#{})", found.name.replace('.', "").to_lowercase())
        };
        let links: Vec<_> = group.iter().map(link).collect();
        page += &format!("| {} | {} |\n", group[0].group, links.join(", "));
    }
    for group in &groups {
        // Headings are for types alone, since a group's could take a type's anchor.
        page += &format!("\n---\n\n**{}**\n", group[0].group);
        page.extend(group.iter().map(|found| entry(found)));
    }
    page
}

/// In the order in which the groups first appear.
fn by_group<'a>(types: &Types<'a>) -> Vec<Vec<&'a BlockType>> {
    let mut groups: Vec<Vec<&BlockType>> = Vec::new();
    for found in types {
        match groups.iter_mut().find(|group| group[0].group == found.group) {
            Some(group) => group.push(found),
            None => groups.push(vec![found]),
        }
    }
    groups
}

fn entry(block_type: &BlockType) -> String {
    let mut parts = vec![format!("## {}", block_type.name), block_type.summary().to_owned()];
    parts.push(block_type.description());
    if block_type.is_simulation_only {
        parts.push("It is for simulation only: a live controller refuses it.".to_owned());
    }
    if !block_type.chosen.is_empty() {
        parts.push(format!("**Chosen:** {}", one_line(block_type.chosen)));
    }
    let rows: Vec<_> = block_type.pins().iter().flat_map(rows).collect();
    if !rows.is_empty() {
        let head = "| Pin | Role | Type | Default | Meaning |\n| --- | --- | --- | --- | --- |";
        parts.push(format!("{head}\n{}", rows.join("\n")));
    }
    let (name, example) = (block_type.name, block_type.example_settings().trim());
    if !example.is_empty() {
        parts.push(format!("```toml\n[blocks.b]\ntype = \"{name}\"\n{example}\n```"));
    }
    parts.iter().filter(|part| !part.is_empty()).map(|part| format!("\n{part}\n")).collect()
}

/// A pin's row, and for a table one for each of its columns.
fn rows(pin: &PinInfo) -> Vec<String> {
    let name = match &pin.count {
        Count::One => format!("`{}`", pin.name),
        Count::Fixed(last) => format!("`{}..{}`", pin.numbered(1), pin.numbered(*last)),
        Count::Named { max, .. } => format!("`{}` up to `{}`", pin.numbered(1), pin.numbered(*max)),
        Count::Parameter(count) => {
            format!("`{}..{}`", pin.numbered(1), pin.name.replace('#', &format!("<{count}>")))
        }
    };
    let default = if pin.role == Role::Output { String::new() } else { literal(&pin.default) };
    let own = row([&name, pin.role.word(), &type_of(pin.kind, pin.range), &default, pin.doc]);
    let column = |field: &Field| {
        let name = match &field.names()[..] {
            [first, .., last] => format!("`{first}..{last}`"),
            only => format!("`{}`", only.concat()),
        };
        let (role, kind) =
            (format!("column of `{}`", pin.name), type_of(field.kind, field.limits()));
        row([&name, &role, &kind, &literal(&field.default_value().unwrap()), field.doc])
    };
    let fields = if let Kind::List(Kind::Row(fields)) = pin.kind { *fields } else { &[] };
    std::iter::once(own).chain(fields.iter().map(column)).collect()
}

fn row(cells: [&str; 5]) -> String {
    format!("| {} |", cells.map(|cell| one_line(cell).replace('|', "\\|")).join(" | "))
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn type_of(kind: Kind, range: Range) -> String {
    let name = match kind {
        Kind::Enum(words) => format!("`{}`", words.join("`, `")),
        Kind::List(Kind::Row(_)) => kind.word().to_owned(),
        _ => kind.to_string(),
    };
    match range.to_string() {
        range if range.is_empty() => name,
        range if kind.is_plain() => format!("{name}, {range}"),
        range => format!("{name}, length {range}"),
    }
}

fn literal(value: &Value) -> String {
    match value {
        Value::Text(_) | Value::Duration(_) => format!("`{:?}`", value.to_string()),
        Value::Real(real) if real.abs() >= 1e9 => format!("`{real:e}`"),
        _ => format!("`{value}`"),
    }
}
