//! A trend drawing: lanes over one time axis. Neighbouring signals of like size share a lane.

use super::series::Series;
use anyhow::Context;
use bumpless_signal::Reading;
use std::path::Path;

const WIDTH: f64 = 1100.0;
const LEFT: f64 = 90.0;
const RIGHT: f64 = WIDTH - 30.0;
const LEGEND_HEIGHT: f64 = 30.0;
/// Told apart with the common kinds of colour blindness too.
const COLOURS: [&str; 4] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7"];
const CLOCK_STEPS_S: [f64; 12] =
    [15.0, 30.0, 60.0, 120.0, 300.0, 600.0, 900.0, 1800.0, 3600.0, 10_800.0, 21_600.0, 43_200.0];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TimeAxis {
    Elapsed,
    /// Seconds since 1970, labelled in UTC.
    Clock,
}

/// Takes any number of rows, in the order of time.
pub(crate) struct Svg {
    title: String,
    axis: TimeAxis,
    series: Vec<Series>,
    times_s: Option<(f64, f64)>,
}

struct Lane<'a> {
    series: Vec<&'a Series>,
    low: f64,
    high: f64,
}

impl Svg {
    pub fn new(title: &str, names: &[String], axis: TimeAxis) -> Self {
        let series = names.iter().map(|name| Series::new(name)).collect();
        Self { title: title.into(), axis, series, times_s: None }
    }

    pub fn row(&mut self, time_s: f64, cells: &[Option<Reading>]) {
        self.times_s.get_or_insert((time_s, time_s)).1 = time_s;
        for (series, cell) in self.series.iter_mut().zip(cells) {
            cell.iter().for_each(|reading| series.add(time_s, reading));
        }
    }

    pub fn save(&self, path: &Path) -> anyhow::Result<()> {
        std::fs::write(path, self.render())
            .with_context(|| format!("cannot write {}", path.display()))
    }

    fn render(&self) -> String {
        let (start_s, end_s) = self.times_s.unwrap_or_default();
        let end_s = if end_s > start_s { end_s } else { start_s + 1.0 };
        let x = |time_s: f64| LEFT + (time_s - start_s) / (end_s - start_s) * (RIGHT - LEFT);
        let step_s = time_step_s(end_s - start_s);
        let time_ticks = ticks(start_s, end_s, step_s);
        let mut body = label(LEFT, 24.0, "font-size='16' font-weight='bold'", &self.title);
        let mut bottom = 30.0;
        for lane in self.lanes() {
            let top = bottom + LEGEND_HEIGHT;
            bottom = top + lane.height();
            for x in time_ticks.iter().map(|time_s| x(*time_s)) {
                body += &format!("<path d='M{x:.1} {top}V{bottom}' stroke='#e4e4e4'/>\n");
            }
            body += &lane.draw(top, &x);
        }
        for time_s in time_ticks {
            body += &label(
                x(time_s),
                bottom + 18.0,
                "text-anchor='middle'",
                &self.time_label(time_s, step_s),
            );
        }
        let shading =
            self.series.iter().flat_map(|series| &series.buckets).any(|bucket| bucket.doubtful);
        let captions = [
            (self.axis == TimeAxis::Clock)
                .then(|| format!("UTC, from {}", clock(start_s, "%F %T"))),
            shading.then(|| "shaded: quality bad or uncertain".to_owned()),
        ];
        let caption = captions.into_iter().flatten().collect::<Vec<_>>().join("; ");
        body += &label(RIGHT, bottom + 38.0, "text-anchor='end' fill='#666'", &caption);
        let height = bottom + 48.0;
        format!(
            "<svg xmlns='http://www.w3.org/2000/svg' width='{WIDTH}' height='{height}' \
             viewBox='0 0 {WIDTH} {height}' font-family='sans-serif' font-size='12'>\n\
             <rect width='100%' height='100%' fill='white'/>\n{body}</svg>\n"
        )
    }

    fn lanes(&self) -> Vec<Lane<'_>> {
        let mut lanes: Vec<Lane<'_>> = Vec::new();
        for series in &self.series {
            let (low, high) = series.extent();
            match lanes.last_mut().filter(|lane| lane.suits(series)) {
                Some(lane) => {
                    lane.series.push(series);
                    (lane.low, lane.high) = (lane.low.min(low), lane.high.max(high));
                }
                None => lanes.push(Lane { series: vec![series], low, high }),
            }
        }
        lanes
    }

    fn time_label(&self, time_s: f64, step_s: f64) -> String {
        match self.axis {
            TimeAxis::Clock if step_s >= 10_800.0 => clock(time_s, "%m-%d %H:%M"),
            TimeAxis::Clock if step_s >= 1.0 => clock(time_s, "%T"),
            TimeAxis::Clock => clock(time_s, "%T%.3f"),
            TimeAxis::Elapsed => {
                let units = [(86_400.0, "d"), (3600.0, "h"), (60.0, "min")];
                let (size_s, unit) =
                    units.into_iter().find(|(size_s, _)| step_s >= *size_s).unwrap_or((1.0, "s"));
                format!("{} {unit}", tick_label(time_s / size_s, step_s / size_s))
            }
        }
    }
}

impl Lane<'_> {
    /// Sharing must flatten neither curve.
    fn suits(&self, series: &Series) -> bool {
        let (low, high) = series.extent();
        let joint = self.high.max(high) - self.low.min(low);
        let spans = [self.high - self.low, high - low];
        self.series.len() < COLOURS.len()
            && self.words().is_empty()
            && series.words.is_empty()
            && joint <= 1.5 * spans[0].max(spans[1])
            && spans.iter().all(|span| *span == 0.0 || *span >= joint / 4.0)
    }

    fn words(&self) -> &[String] {
        &self.series[0].words
    }

    fn height(&self) -> f64 {
        if self.words().is_empty() { 170.0 } else { 20.0 * self.words().len().max(2) as f64 }
    }

    fn draw(&self, top: f64, x: &dyn Fn(f64) -> f64) -> String {
        let (height, words) = (self.height(), self.words());
        let (low, high) = if words.is_empty() {
            let least = (self.high.abs() * 1e-9).max(1e-12);
            let span = self.high - self.low;
            let margin = if span > least { span * 0.06 } else { (self.high.abs() * 0.1).max(1.0) };
            (self.low - margin, self.high + margin)
        } else {
            (-0.3, self.high.max(words.len() as f64 - 1.0) + 0.3)
        };
        let y = |value: f64| top + (high - value) / (high - low) * height;
        let step = if words.is_empty() { round_step((high - low) / 6.0) } else { 1.0 };
        let mut drawing = String::new();
        for value in ticks(low, high, step) {
            let text = match words.get(value as usize) {
                Some(word) => word.chars().take(12).collect(),
                None if words.is_empty() => tick_label(value, step),
                None => "other".to_owned(),
            };
            drawing += &format!("<path d='M{LEFT} {:.1}H{RIGHT}' stroke='#e4e4e4'/>\n", y(value));
            drawing += &label(LEFT - 6.0, y(value) + 4.0, "text-anchor='end'", &text);
        }
        let width = RIGHT - LEFT;
        drawing += &format!(
            "<path d='M{LEFT} {top}h{width}v{height}H{LEFT}z' fill='none' stroke='#999'/>\n"
        );
        let mut legend_x = LEFT;
        for (series, colour) in self.series.iter().zip(COLOURS) {
            drawing += &label(
                legend_x,
                top - 7.0,
                &format!("fill='{colour}' font-weight='bold'"),
                &series.name,
            );
            legend_x += 8.0 * series.name.chars().count() as f64 + 24.0;
            let mut from = 0;
            for run in series.buckets.chunk_by(|a, b| a.doubtful == b.doubtful) {
                from += run.len();
                if run[0].doubtful {
                    let left = x(run[0].spots()[0].0);
                    let right = series
                        .buckets
                        .get(from)
                        .map_or(RIGHT, |next| x(next.spots()[0].0))
                        .max(left + 1.0);
                    drawing += &format!(
                        "<path d='M{left:.1} {top}H{right:.1}v{height}H{left:.1}z' fill='{colour}' opacity='0.15'/>\n"
                    );
                }
            }
            drawing += &format!(
                "<path d='{}' fill='none' stroke='{colour}' stroke-width='1.5'/>\n",
                curve(series, x, &y)
            );
        }
        drawing
    }
}

/// In steps, since a value holds until the next.
fn curve(series: &Series, x: &dyn Fn(f64) -> f64, y: &dyn Fn(f64) -> f64) -> String {
    let spots = series.buckets.iter().flat_map(|bucket| bucket.spots());
    let mut spots: Vec<_> =
        spots.map(|(time_s, value)| (x(time_s), (y(value) * 10.0).round() / 10.0)).collect();
    spots.dedup_by_key(|(_, y)| *y);
    let Some(((x, y), rest)) = spots.split_first() else { return String::new() };
    let steps: String = rest.iter().map(|(x, y)| format!("H{x:.1}V{y}")).collect();
    format!("M{x:.1} {y}{steps}H{RIGHT}")
}

fn label(x: f64, y: f64, style: &str, text: &str) -> String {
    let text = crate::output::printable(text).replace(['\u{fffe}', '\u{ffff}'], "");
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!("<text x='{x:.1}' y='{y:.1}' {style}>{text}</text>\n")
}

/// The next of 1, 2 or 5 times a power of ten.
fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= least).unwrap_or(10.0) * power
}

fn time_step_s(span_s: f64) -> f64 {
    let least_s = span_s / 10.0;
    if least_s <= 10.0 {
        return round_step(least_s);
    }
    let days_s = || round_step((least_s / 86_400.0).max(1.0)) * 86_400.0;
    CLOCK_STEPS_S.into_iter().find(|step_s| *step_s >= least_s).unwrap_or_else(days_s)
}

fn ticks(low: f64, high: f64, step: f64) -> Vec<f64> {
    let first = (low / step).ceil();
    (0..20).map(|n| (first + f64::from(n)) * step).take_while(|tick| *tick <= high).collect()
}

fn tick_label(value: f64, step: f64) -> String {
    let decimals = (-step.log10().floor()).max(0.0) as usize;
    if value.abs() < 1e10 && decimals < 9 {
        format!("{value:.decimals$}")
    } else {
        format!("{value:.3e}")
    }
}

fn clock(unix_s: f64, format: &str) -> String {
    let time = jiff::Timestamp::from_millisecond((unix_s * 1000.0).round() as i64);
    time.map(|time| time.strftime(format).to_string()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use bumpless_signal::Value;

    #[test]
    fn a_long_run_stays_small_and_keeps_a_single_spike() {
        let mut svg = Svg::new("<script>", &["a&b".into()], TimeAxis::Clock);
        for row in 0..200_000 {
            let value = if row == 123_457 { 1000.0 } else { f64::from(row % 7) };
            svg.row(1_767_571_200.0 + f64::from(row), &[Some(Reading::good(Value::Real(value)))]);
        }
        let drawing = svg.render();
        assert!(drawing.len() < 200_000);
        for text in [">1000<", ">&lt;script&gt;<", ">a&amp;b<", ">01-06 00:00<"] {
            assert!(drawing.contains(text), "{text}");
        }
    }

    #[test]
    fn flat_empty_and_huge_signals_draw_finite_shapes() {
        let mut svg =
            Svg::new("", &["flat".into(), "none".into(), "huge".into()], TimeAxis::Elapsed);
        let real = |real| Some(Reading::good(Value::Real(real)));
        svg.row(0.0, &[real(5.0), None, real(f64::MAX)]);
        svg.row(0.0, &[real(5.0), None, real(f64::MIN)]);
        let drawing = svg.render();
        assert!(!drawing.contains("NaN") && !drawing.contains("inf"), "{drawing}");
    }
}
