//! A spreadsheet of points, read as the `[inputs]` and `[outputs]` tables that it stands for.

use crate::{Cell, Data, Diagnostics, Entry, File, Node, Sheet, Span, Table, include::Include};
use bumpless_signal::Scalar;
use std::collections::BTreeMap;

/// A point takes far more memory than its row, which may be a few bytes long.
const POINT_LIMIT: usize = 1_000_000;
/// Columns that stay text even when a cell looks like a number.
const TEXT_KEYS: [&str; 5] = ["description", "units", "device", "peer", "signal"];
const INPUT: [&str; 4] = ["input", "in", "ai", "di"];
const OUTPUT: [&str; 4] = ["output", "out", "ao", "do"];

fn key_of(heading: &str) -> String {
    let words = heading.split(|c: char| c.is_whitespace() || c == '-' || c == '_');
    let key = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_").to_lowercase();
    if key == "tag" { "name".into() } else { key }
}

pub(crate) fn read(file: &File, include: &Include, diagnostics: &mut Diagnostics) -> Table {
    let is_name = |heading: &str| key_of(heading) == "name";
    let Some(sheet) = Sheet::parse(&file.name, &file.text, "name", is_name, diagnostics) else {
        return Table::default();
    };
    if let Some(row) = sheet.rows.get(POINT_LIMIT) {
        diagnostics.error(row[0].span, format!("a list may have at most {POINT_LIMIT} points"));
        return Table::default();
    }
    let ignored: Vec<_> = include.ignore.iter().map(|heading| key_of(heading)).collect();
    let mut columns: Vec<(usize, String)> = Vec::new();
    let mut first_spans = BTreeMap::new();
    for (column, heading) in sheet.header.iter().enumerate() {
        let key = key_of(&heading.text);
        if ignored.contains(&key) {
            continue;
        }
        if first_spans.insert(key.clone(), heading.span).is_some() {
            diagnostics.error(heading.span, format!("there are two columns for `{key}`"));
        }
        columns.push((column, key));
    }
    let mut sides = [Table::default(), Table::default()];
    let mut names = BTreeMap::new();
    for row in &sheet.rows {
        let mut table = Table { span: row[0].span, entries: Vec::new() };
        for (column, key) in columns.iter().filter(|(column, _)| !row[*column].text.is_empty()) {
            let value = value(&sheet, key, &row[*column], diagnostics);
            table.entries.push(Entry {
                key: key.clone(),
                key_span: sheet.header[*column].span,
                value,
            });
        }
        let Some(Node { span, data: Data::Text(name) }) = table.remove("name") else {
            diagnostics.error(table.span, "this row has no name").help("begin a note with #");
            continue;
        };
        if let Some(first) = names.insert(name.clone(), span) {
            let help = format!("the other is at {}", diagnostics.location(first));
            diagnostics.error(span, format!("the point `{name}` is listed twice")).help(help);
            continue;
        }
        pair_up(&mut table, ["raw", "raw_min", "raw_max"], diagnostics);
        pair_up(&mut table, ["range", "range_min", "range_max"], diagnostics);
        let defaults = include.defaults.iter().filter(|entry| table.get(&entry.key).is_none());
        table.entries.extend(defaults.cloned().collect::<Vec<_>>());
        let side = usize::from(is_output(&mut table, diagnostics));
        sides[side].entries.push(Entry::table(name, span, table));
    }
    let sections = ["inputs", "outputs"].into_iter().zip(sides);
    let entries = sections.map(|(key, side)| Entry::table(key.into(), Span::default(), side));
    Table { span: Span::default(), entries: entries.collect() }
}

fn value(sheet: &Sheet<'_>, key: &str, cell: &Cell<'_>, diagnostics: &mut Diagnostics) -> Node {
    let is_text = key == "name" || TEXT_KEYS.contains(&key);
    let data = match if is_text { Ok(None) } else { sheet.scalar(cell) } {
        Ok(Some(Scalar::Bool(on))) => Data::Bool(on),
        Ok(Some(Scalar::Int(whole))) => Data::Int(whole),
        Ok(Some(Scalar::Real(real))) => Data::Real(real),
        Ok(None) => Data::Text(cell.text.to_string()),
        Err(ambiguous) => {
            diagnostics.error(cell.span, ambiguous);
            Data::Int(0)
        }
    };
    Node { span: cell.span, data }
}

/// A cell holds one value, so a range comes as two columns.
fn pair_up(table: &mut Table, [key, least, most]: [&str; 3], diagnostics: &mut Diagnostics) {
    match (table.remove(least), table.remove(most)) {
        (None, None) => {}
        (Some(low), Some(high)) => {
            for (column, end) in [(least, &low), (most, &high)] {
                // A constant is judged once it has been put in.
                if !end.as_str().is_some_and(|text| text.starts_with('$'))
                    && end.read::<f64>(&format!("`{column}`"), diagnostics).is_none()
                {
                    return;
                }
            }
            let span = low.span;
            let value = Node { span, data: Data::List(vec![low, high]) };
            table.entries.push(Entry { key: key.into(), key_span: span, value });
        }
        (Some(one), None) | (None, Some(one)) => {
            diagnostics.error(one.span, format!("give both `{least}` and `{most}`, or neither"));
        }
    }
}

fn is_output(table: &mut Table, diagnostics: &mut Diagnostics) -> bool {
    let Some(direction) = table.remove("direction") else { return table.get("from").is_some() };
    let word = direction.as_str().unwrap_or_default().to_lowercase();
    if !INPUT.contains(&&*word) && !OUTPUT.contains(&&*word) {
        let message = format!("`direction` must be input or output, not {}", direction.describe());
        diagnostics.error(direction.span, message);
    }
    OUTPUT.contains(&&*word)
}
