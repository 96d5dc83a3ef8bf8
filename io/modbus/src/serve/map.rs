//! `[servers.modbus]`: which signal lies in which registers.

use super::Query;
use crate::{
    Exception, Format, Layout,
    plan::{check_writable, read_layout},
};
use bumpless_io::{Admission, ServedSignal, served_points, server_reader};
use bumpless_project::{Diagnostics, Node, Project, Reader, Table};
use bumpless_signal::{Quality, Sample, Scalar};
use std::time::Duration;

const MOST_POINTS: usize = 100_000;

/// What a client reads while a signal is bad, Modbus having no quality of its own.
#[derive(Clone, Copy, Debug, PartialEq)]
enum OnBad {
    Marker,
    Hold,
    Exception,
    Value(Scalar),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Point {
    pub signal: ServedSignal,
    pub layout: Layout,
    writable: bool,
    shows_quality: bool,
    on_bad: OnBad,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ServerPlan {
    pub(super) port: u16,
    /// `None` answers for every unit.
    pub(super) unit: Option<u8>,
    pub(super) admission: Admission,
    pub(super) scan: Duration,
    /// Sorted by address.
    pub(super) points: Vec<Point>,
}

impl ServerPlan {
    /// `None` if the project has no Modbus server. Reports every error in its table.
    pub fn read(project: &Project, diagnostics: &mut Diagnostics) -> Option<Self> {
        let mut reader = server_reader(project, "modbus", diagnostics)?;
        let port = reader.within("port", 1..=u16::MAX).unwrap_or(502);
        let unit = reader.optional("unit");
        let evict_after =
            reader.duration("evict_after", Duration::ZERO..=Duration::from_secs(86_400));
        let admission =
            Admission::read(&mut reader, evict_after.unwrap_or(Duration::from_secs(10)));
        let on_bad = read_on_bad(&mut reader).unwrap_or(OnBad::Marker);
        let tables = served_points(&mut reader, MOST_POINTS);
        reader.finish();
        let mut points: Vec<_> = (tables.into_iter())
            .filter_map(|table| Some((read_point(table, on_bad, diagnostics)?, table.span)))
            .collect();
        points.sort_by_key(|(point, _)| point.layout.register);
        for (index, (point, span)) in points.iter().enumerate() {
            let layout = &point.layout;
            // At most sixteen points share a register.
            let mut before = points[..index].iter().rev().take(16).map(|(other, _)| other);
            if let Some(other) = before.find(|other| {
                other.layout.register.table == layout.register.table
                    && other.layout.span().end > layout.span().start
                    && other.layout.mask() & layout.mask() != 0
            }) {
                let (name, here) = (&point.signal.name, layout.register);
                let (other, there) = (&other.signal.name, other.layout.register);
                diagnostics
                    .error(*span, format!("`{name}` at {here} overlaps `{other}` at {there}"))
                    .help("32-bit values take two registers, 64-bit values four");
            }
        }
        let scan = project.tasks.iter().map(|task| task.period).min().unwrap_or_default();
        let points = points.into_iter().map(|(point, _)| point).collect();
        Some(Self { port, unit, admission, scan, points })
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    /// Reports each signal that `judge` refuses, given its name and whether clients may write it.
    pub fn check(
        &self,
        mut judge: impl FnMut(&str, bool) -> Result<(), String>,
        diagnostics: &mut Diagnostics,
    ) {
        for point in &self.points {
            point.signal.check(point.writable, &mut judge, diagnostics);
        }
    }

    /// The points that a request touches, with their indices.
    pub(super) fn touched(&self, query: &Query) -> impl Iterator<Item = (usize, &Point)> {
        let (table, span) = (query.register.table, query.span());
        let first = self.points.partition_point(|point| {
            (point.layout.register.table, point.layout.span().end) <= (table, span.start)
        });
        (first..).zip(&self.points[first..]).take_while(move |(_, point)| {
            point.layout.register.table == table && point.layout.span().start < span.end
        })
    }

    /// Registers between points read as zero, so that a client may read a block.
    pub(super) fn show(&self, query: &Query, samples: &[Sample]) -> Result<Vec<u16>, Exception> {
        let (mut words, span) = (vec![0; query.count], query.span());
        for (index, point) in self.touched(query) {
            for (address, word) in point.layout.span().zip(point.words(samples[index])?) {
                if span.contains(&address) {
                    words[address - span.start] |= word;
                }
            }
        }
        Ok(words)
    }

    /// What a write means. It must cover whole, writable points and nothing else.
    pub(super) fn interpret(
        &self,
        query: &Query,
        words: &[u16],
    ) -> Result<Vec<(String, Sample)>, Exception> {
        let span = query.span();
        let (mut values, mut covered_to) = (Vec::new(), span.start);
        for (_, point) in self.touched(query) {
            let own = point.layout.span();
            if !point.writable
                || !(span.start..=covered_to).contains(&own.start)
                || own.end > span.end
            {
                return Err(Exception::ILLEGAL_ADDRESS);
            }
            covered_to = own.end;
            let value = point.layout.decode(&words[own.start - span.start..]);
            let value = value.ok_or(Exception::ILLEGAL_VALUE)?;
            values.push((point.signal.name.clone(), Sample::good(value)));
        }
        if covered_to == span.end { Ok(values) } else { Err(Exception::ILLEGAL_ADDRESS) }
    }
}

impl Point {
    fn words(&self, sample: Sample) -> Result<Vec<u16>, Exception> {
        let value = match (sample.quality, self.on_bad) {
            (quality, _) if self.shows_quality => Scalar::Int(quality as i64),
            (Quality::Bad, OnBad::Exception) => return Err(Exception::DEVICE_FAILURE),
            (Quality::Bad, OnBad::Value(value)) => value,
            (Quality::Bad, OnBad::Marker) if self.layout.format != Format::Bool => {
                let marker = match self.layout.format {
                    Format::F32 | Format::F64 => f64::NAN,
                    Format::I16 | Format::I32 | Format::I64 => f64::MIN,
                    _ => f64::MAX,
                };
                return Ok(Layout { scale: None, ..self.layout }.encode(Scalar::Real(marker)));
            }
            _ => sample.value,
        };
        Ok(self.layout.encode(value))
    }
}

fn read_point(table: &Table, on_bad: OnBad, diagnostics: &mut Diagnostics) -> Option<Point> {
    let mut reader = Reader::new(table, "a point of server `modbus`", diagnostics);
    let signal = ServedSignal::read(reader.require("signal"), "signal");
    let layout = read_layout(u16::MAX, &mut reader);
    let writable = reader.optional("writable").unwrap_or(false);
    let shows_quality = reader.optional("quality").unwrap_or(false);
    let on_bad = read_on_bad(&mut reader).unwrap_or(on_bad);
    reader.optional::<&str>("description");
    if let Some(layout) = layout.filter(|_| writable) {
        check_writable(layout.register, "writable", &mut reader);
    }
    if writable && shows_quality {
        reader.error("writable", "a quality cannot be written");
    }
    reader.finish();
    Some(Point { signal: signal?, layout: layout?, writable, shows_quality, on_bad })
}

fn read_on_bad(reader: &mut Reader) -> Option<OnBad> {
    let words = [("marker", OnBad::Marker), ("hold", OnBad::Hold), ("exception", OnBad::Exception)];
    let value = reader.optional::<&Node>("on_bad")?.to_value().to_scalar();
    value.map(OnBad::Value).or_else(|| reader.word("on_bad", &words))
}
