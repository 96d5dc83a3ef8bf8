//! Tables as spreadsheets save them. The splitting is our own because every cell must know its
//! place, and an unclosed quote must be an error instead of swallowing the rows after it.

use crate::{Diagnostics, Span, number};
use std::{borrow::Cow, collections::BTreeSet};

const CELL_LIMIT: usize = 10_000_000;
/// How far down the header may stand, below titles and notes.
const HEADER_LIMIT_ROWS: usize = 50;
const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];

#[derive(Clone, Debug)]
pub struct Cell<'a> {
    /// Without quotes or surrounding space.
    pub text: Cow<'a, str>,
    pub span: Span,
}

/// Every row is as long as the header. Empty rows and columns, comments and notes are gone.
#[derive(Debug)]
pub struct Sheet<'a> {
    pub header: Vec<Cell<'a>>,
    pub rows: Vec<Vec<Cell<'a>>>,
    marks: number::Marks,
}

impl<'a> Sheet<'a> {
    /// The header is the first row with a cell that `is_key` accepts; `key` names it in messages.
    pub fn parse(
        name: &str,
        text: &'a str,
        key: &str,
        is_key: impl Fn(&str) -> bool,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let file = diagnostics.add_file(name, text.into());
        let mut is_too_wide = false;
        let headers = SEPARATORS.into_iter().filter_map(|separator| {
            let mut rows = Rows { text, at: 0, separator, file, cells: 0 };
            let mut first = rows.by_ref().take(HEADER_LIMIT_ROWS).flatten();
            let header = first.find(|row| row.iter().any(|cell| is_key(&cell.text)));
            is_too_wide |= rows.cells > CELL_LIMIT;
            Some((header?, rows))
        });
        let Some((mut header, rest)) = headers.rev().max_by_key(|(header, _)| header.len()) else {
            if is_too_wide {
                diagnostics.error(file, too_many_cells());
                return None;
            }
            diagnostics
                .error(file, format!("no row of headings with a column `{key}` was found"))
                .help("separate the columns with commas, semicolons or tabs");
            return None;
        };
        let errors = diagnostics.error_count();
        let key_column = header.iter().position(|cell| is_key(&cell.text))?;
        let uses: Vec<_> = header.iter().map(|cell| Use::of(&cell.text)).collect();
        header.retain(|cell| Use::of(&cell.text) == Use::Data);
        let mut seen = BTreeSet::new();
        for cell in header.iter().filter(|cell| !seen.insert(&cell.text)) {
            diagnostics.error(cell.span, format!("there are two columns `{}`", cell.text));
        }
        let mut rows = Vec::new();
        for row in rest {
            let row = row.map_err(|(span, fault)| _ = diagnostics.error(span, fault)).ok()?;
            let is_filled = |cell: &&Cell<'_>| !cell.text.is_empty();
            // The key decides, so that a description such as "#1 pump" comments nothing out.
            let lead = row.get(key_column).filter(is_filled).or(row.iter().find(is_filled));
            let Some(place) = lead.filter(|cell| !is_comment(&cell.text)).map(|cell| cell.span)
            else {
                continue;
            };
            let mut kept = Vec::with_capacity(header.len());
            for (column, cell) in row.into_iter().enumerate() {
                let used = uses.get(column).unwrap_or(&Use::Unnamed);
                if *used == Use::Data {
                    kept.push(cell);
                } else if *used == Use::Unnamed && !cell.text.is_empty() {
                    diagnostics
                        .error(cell.span, format!("`{}` stands under no heading", cell.text))
                        .help("name the column, or put a cell that holds the separator in quotes");
                }
            }
            kept.resize(header.len(), Cell { text: "".into(), span: place });
            // Long exports repeat the header on every page.
            let repeats = kept.iter().zip(&header).all(|(cell, heading)| cell.text == heading.text);
            if !repeats && kept.iter().any(|cell| !cell.text.is_empty()) {
                rows.push(kept);
            }
            if rows.len() * header.len() > CELL_LIMIT {
                diagnostics.error(place, too_many_cells());
                return None;
            }
        }
        let marks = number::Marks::seen_in(rows.iter().flatten().map(|cell| &*cell.text));
        (diagnostics.error_count() == errors).then_some(Self { header, rows, marks })
    }

    /// A cell as a number or a truth value; `None` if it is other text. The error is for a number
    /// such as `1,234`, when the rest of the sheet does not show what the comma means.
    pub fn scalar(&self, cell: &Cell<'_>) -> Result<Option<bumpless_signal::Scalar>, String> {
        number::scalar(&cell.text, self.marks)
    }
}

/// `#N/A`, `#REF!` and the like are damaged data, not comments.
fn is_comment(text: &str) -> bool {
    let is_formula_error = text == "#N/A" || (text.ends_with(['!', '?']) && !text.contains(' '));
    text.starts_with('#') && !is_formula_error
}

#[derive(PartialEq)]
enum Use {
    Data,
    Notes,
    Unnamed,
}

impl Use {
    fn of(heading: &str) -> Self {
        match heading.to_lowercase().trim_end_matches('s') {
            _ if heading.is_empty() => Self::Unnamed,
            word if word.starts_with('#') || ["note", "comment", "remark"].contains(&word) => {
                Self::Notes
            }
            _ => Self::Data,
        }
    }
}

fn too_many_cells() -> String {
    format!("a table may have at most {CELL_LIMIT} cells")
}

struct Rows<'a> {
    text: &'a str,
    at: usize,
    separator: char,
    file: Span,
    cells: usize,
}

impl<'a> Rows<'a> {
    /// Leaves `at` on the separator or line end that follows.
    fn cell(&mut self) -> Result<Cell<'a>, (Span, String)> {
        let ends = [self.separator, '\n'];
        let is_padding = |c: char| c.is_whitespace() && !ends.contains(&c);
        let rest = self.text[self.at..].trim_start_matches(is_padding);
        let start = self.text.len() - rest.len();
        // `="007"` is how a spreadsheet is told to keep text as it is.
        let Some(quoted) = rest.strip_prefix('"').or(rest.strip_prefix("=\"")) else {
            let raw = &rest[..rest.find(ends).unwrap_or(rest.len())];
            self.at = start + raw.len();
            let text = raw.trim_end();
            return Ok(Cell { text: text.into(), span: self.file.at(start..start + text.len()) });
        };
        let mut length = 0;
        while let Some(quote) = quoted[length..].find('"') {
            length += quote;
            let after = &quoted[length + 1..];
            if after.starts_with('"') {
                length += 2;
                continue;
            }
            let after = after.trim_start_matches(is_padding);
            if !after.is_empty() && !after.starts_with(ends) {
                break;
            }
            self.at = self.text.len() - after.len();
            let text = quoted[..length].trim().replace("\"\"", "\"").into();
            return Ok(Cell { text, span: self.file.at(start..self.at) });
        }
        self.at = start + rest.find('\n').map_or(rest.len(), |end| end + 1);
        Err((self.file.at(start..start + 1), "this quote is not closed at the cell's end".into()))
    }
}

impl<'a> Iterator for Rows<'a> {
    type Item = Result<Vec<Cell<'a>>, (Span, String)>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut row = Vec::new();
        while self.at < self.text.len() {
            self.cells += 1;
            if self.cells > CELL_LIMIT {
                return Some(Err((self.file.at(self.at..self.at), too_many_cells())));
            }
            match self.cell() {
                Ok(cell) => row.push(cell),
                Err(fault) => return Some(Err(fault)),
            }
            self.at += 1;
            if self.text.as_bytes().get(self.at - 1) == Some(&b'\n') {
                break;
            }
        }
        (!row.is_empty()).then_some(Ok(row))
    }
}
