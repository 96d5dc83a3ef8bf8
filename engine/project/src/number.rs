//! Numbers and truth values as spreadsheets write them in different countries.

use bumpless_signal::Scalar;

const TRUE: [&str; 7] = ["true", "yes", "on", "wahr", "vrai", "истина", "істина"];
const FALSE: [&str; 7] = ["false", "no", "off", "falsch", "faux", "ложь", "хибність"];
const GROUP_SPACES: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// Which decimal marks a sheet uses beyond doubt.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Marks {
    point: bool,
    comma: bool,
}

impl Marks {
    pub(crate) fn seen_in<'a>(cells: impl Iterator<Item = &'a str>) -> Self {
        let mut marks = Self { point: false, comma: false };
        for cell in cells.filter(|cell| cell.contains(['.', ','])) {
            match (read(cell, '.', ','), read(cell, ',', '.')) {
                (Some(_), None) => marks.point = true,
                (None, Some(_)) => marks.comma = true,
                _ => {}
            }
        }
        marks
    }
}

pub(crate) fn scalar(text: &str, marks: Marks) -> Result<Option<Scalar>, String> {
    let lower = text.to_lowercase();
    if TRUE.contains(&&*lower) || FALSE.contains(&&*lower) {
        return Ok(Some(Scalar::Bool(TRUE.contains(&&*lower))));
    }
    match (read(text, '.', ','), read(text, ',', '.')) {
        (Some(by_point), Some(by_comma)) if by_point != by_comma => {
            match (marks.point, marks.comma) {
                (false, true) => Ok(Some(by_comma)),
                (true, false) => Ok(Some(by_point)),
                (false, false) if text.contains('.') => Ok(Some(by_point)),
                _ => Err(format!(
                    "`{text}` may mean {by_point} or {by_comma}: save the table with decimal points \
                     and no thousands separators"
                )),
            }
        }
        (by_point, by_comma) => Ok(by_point.or(by_comma)),
    }
}

fn read(text: &str, decimal: char, group: char) -> Option<Scalar> {
    let (sign, digits) = match text.strip_prefix(['-', '−', '–']) {
        Some(digits) => ("-", digits),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let (whole, rest) = digits.split_at(digits.find([decimal, 'e', 'E']).unwrap_or(digits.len()));
    let groups: Vec<_> = whole.split(|c| c == group || GROUP_SPACES.contains(&c)).collect();
    let (first, others) = groups.split_first()?;
    let well_grouped = others.is_empty()
        || ((1..=3).contains(&first.len())
            && !first.starts_with('0')
            && others.iter().all(|group| group.len() == 3));
    let whole = groups.concat();
    if !well_grouped || !whole.bytes().all(|byte| byte.is_ascii_digit()) || rest.contains(group) {
        return None;
    }
    let plain = format!("{sign}{whole}{}", rest.replace(decimal, "."));
    let real = || plain.parse().ok().filter(|real: &f64| real.is_finite()).map(Scalar::Real);
    plain.parse().ok().map(Scalar::Int).or_else(real)
}
