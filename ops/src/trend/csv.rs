//! A `time` column, then one for each signal. Truth values are 1 and 0, and durations are seconds.

use bumpless_signal::{Reading, Value};
use std::{fmt, io::Write, time::Duration};

pub(crate) const QUALITY_SUFFIX: &str = ":quality";

/// Prints exactly, so that the third scan of 100 ms is at `0.3`.
pub(crate) struct Seconds(pub Duration);

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let exact = format!("{}.{:09}", self.0.as_secs(), self.0.subsec_nanos());
        f.write_str(exact.trim_end_matches('0').trim_end_matches('.'))
    }
}

pub(crate) struct Csv<W: Write> {
    writer: csv::Writer<W>,
    with_quality: bool,
}

impl<W: Write> Csv<W> {
    /// `with_quality` puts a column `NAME:quality` after each signal's.
    pub fn new(out: W, names: &[String], with_quality: bool) -> csv::Result<Self> {
        let mut writer = csv::Writer::from_writer(out);
        writer.write_field("time")?;
        for name in names.iter().map(|name| inert(name)) {
            writer.write_field(&name)?;
            if with_quality {
                writer.write_field(name + QUALITY_SUFFIX)?;
            }
        }
        writer.write_record(None::<&str>)?;
        Ok(Self { writer, with_quality })
    }

    pub fn row(&mut self, time: impl fmt::Display, cells: &[Option<Reading>]) -> csv::Result<()> {
        self.writer.write_field(time.to_string())?;
        for cell in cells {
            self.writer.write_field(match cell.as_ref().map(|reading| &reading.value) {
                None => String::new(),
                Some(Value::Bool(on)) => u8::from(*on).to_string(),
                Some(Value::Int(whole)) => whole.to_string(),
                Some(Value::Real(real)) => number(*real),
                Some(Value::Duration(time)) => Seconds(*time).to_string(),
                Some(other) => inert(&other.to_string()),
            })?;
            if self.with_quality {
                self.writer.write_field(cell.as_ref().map_or("", |cell| cell.quality.word()))?;
            }
        }
        self.writer.write_record(None::<&str>)
    }

    pub fn finish(mut self) -> std::io::Result<()> {
        self.writer.flush()
    }
}

/// The fewest digits that read back exactly, without a run of hundreds of zeros.
fn number(real: f64) -> String {
    if real == 0.0 || (1e-6..1e16).contains(&real.abs()) {
        real.to_string()
    } else {
        format!("{real:e}")
    }
}

/// A spreadsheet would run text that begins like a formula, and a terminal would obey escapes.
fn inert(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("{guard}{}", crate::output::printable(text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_exact_and_text_stays_text() {
        let mut out = Vec::new();
        let mut csv = Csv::new(&mut out, &["a".into(), "b".into()], true).unwrap();
        let good = |value| Some(Reading::good(value));
        csv.row(Seconds(Duration::from_secs(10)), &[good(Value::Real(-1e-300)), None]).unwrap();
        let cells = [good(Value::Bool(true)), good(Value::Text("=1+2,\n".into()))];
        csv.row(Seconds(Duration::from_millis(300)), &cells).unwrap();
        csv.finish().unwrap();
        let expected =
            "time,a,a:quality,b,b:quality\n10,-1e-300,good,,\n0.3,1,good,\"'=1+2,\\n\",good\n";
        assert_eq!(String::from_utf8(out).unwrap(), expected);
    }
}
