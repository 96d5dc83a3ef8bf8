//! The two pictures of docs/performance.md.

use super::figures::Times;
use crate::rig::plant::{Output, longest_gap};
use anyhow::{Context, Result};
use std::{fmt::Write, fs, ops::Range, path::Path, time::Instant};

const COLOURS: [&str; 3] = ["#0072b2", "#d55e00", "#009e73"];
const ACROSS: Range<f64> = 60.0..740.0;
const UP: Range<f64> = 290.0..60.0;
const BINS: usize = 40;

struct Chart {
    svg: String,
    x: Range<f64>,
    y: Range<f64>,
}

impl Chart {
    fn new(title: &str, labels: [&str; 2], x: Range<f64>, y: Range<f64>) -> Result<Self> {
        let [x_label, y_label] = labels;
        let svg = format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 760 340" font-family="sans-serif" font-size="12">
<rect width="760" height="340" fill="white"/>
<text x="60" y="22" font-size="15">{title}</text>
<text x="400" y="328" text-anchor="middle">{x_label}</text>
<text transform="translate(16 175) rotate(-90)" text-anchor="middle">{y_label}</text>
"#
        );
        let mut chart = Self { svg, x, y };
        for tick in ticks(&chart.x) {
            let x = scale(tick, &chart.x, &ACROSS);
            writeln!(chart.svg, r#"<text x="{x:.1}" y="307" text-anchor="middle">{tick}</text>"#)?;
        }
        for tick in ticks(&chart.y) {
            let y = scale(tick, &chart.y, &UP);
            writeln!(chart.svg, r##"<path d="M60 {y:.1}H740" stroke="#ddd"/>"##)?;
            writeln!(
                chart.svg,
                r#"<text x="54" y="{y:.1}" dy="4" text-anchor="end">{tick}</text>"#
            )?;
        }
        Ok(chart)
    }

    fn place(&self, x: f64, y: f64) -> (f64, f64) {
        (scale(x, &self.x, &ACROSS), scale(y, &self.y, &UP))
    }

    fn legend(&mut self, number: usize, text: &str) -> Result<()> {
        let (x, colour) = (60 + 225 * number, COLOURS[number]);
        Ok(writeln!(self.svg, r#"<text x="{x}" y="44" fill="{colour}">■ {text}</text>"#)?)
    }

    fn save(self, path: &Path) -> Result<()> {
        let written = path.parent().map_or(Ok(()), fs::create_dir_all);
        let written = written.and_then(|()| fs::write(path, self.svg + "</svg>\n"));
        written.with_context(|| format!("cannot write {}", path.display()))
    }
}

fn scale(value: f64, from: &Range<f64>, to: &Range<f64>) -> f64 {
    to.start + (value - from.start) / (from.end - from.start) * (to.end - to.start)
}

/// The least of 1, 2, 5, 10, 20... that is at least `least`.
fn round_up(least: f64) -> f64 {
    let steps = (0..12).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
    steps.into_iter().find(|step| *step >= least).unwrap_or(least)
}

fn ticks(range: &Range<f64>) -> Vec<f64> {
    let step = round_up((range.end - range.start) / 10.0);
    let numbers = (range.start / step).ceil() as i64..=(range.end / step).floor() as i64;
    numbers.map(|number| number as f64 * step).collect()
}

/// Stacked. The last bin also holds everything beyond it.
pub fn histogram(path: &Path, series: &[(&str, Times)]) -> Result<()> {
    let usual_ms = series.iter().map(|(_, gaps)| gaps.percentile_ms(95)).fold(0.0, f64::max);
    let bin_ms = round_up(1.25 * usual_ms / BINS as f64);
    let mut counts = vec![[0.0; COLOURS.len()]; BINS];
    for (number, (_, gaps)) in series.iter().enumerate() {
        for gap in &gaps.0 {
            counts[((gap.as_secs_f64() * 1e3 / bin_ms) as usize).min(BINS - 1)][number] += 1.0;
        }
    }
    let tallest = counts.iter().map(|bin| bin.iter().sum()).fold(1.0, f64::max);
    let mut chart = Chart::new(
        "Longest time without a fresh output when the master fails, at a 10 ms scan",
        ["gap at the device (ms); the last bar includes all longer gaps", "trials"],
        0.0..bin_ms * BINS as f64,
        0.0..tallest,
    )?;
    for (number, (name, gaps)) in series.iter().enumerate() {
        chart.legend(number, &format!("{name}: median {:.1} ms", gaps.percentile_ms(50)))?;
        for (bin, stack) in counts.iter().enumerate().filter(|(_, stack)| stack[number] > 0.0) {
            let below: f64 = stack[..number].iter().sum();
            let (left, bottom) = chart.place(bin as f64 * bin_ms, below);
            let (right, top) = chart.place((bin + 1) as f64 * bin_ms, below + stack[number]);
            let outline = format!("M{left:.1} {bottom:.1}V{top:.1}H{right:.1}V{bottom:.1}z");
            let colour = COLOURS[number];
            writeln!(chart.svg, r#"<path d="{outline}" fill="{colour}" stroke="white"/>"#)?;
        }
    }
    chart.save(path)
}

/// The controller's output, a dot for each write, around the moment of a kill.
pub fn trend(path: &Path, fresh: &[Output], killed: Instant) -> Result<()> {
    let time_ms = |output: &Output| {
        ((output.at - killed).as_secs_f64() - (killed - output.at).as_secs_f64()) * 1e3
    };
    let valve_percent = |output: &Output| output.sum - f64::from(output.count);
    let old = fresh.iter().rfind(|output| output.at < killed).context("no output")?.connection;
    let successor = fresh.iter().find(|output| output.connection > old).context("no successor")?;
    let span = -250.0..time_ms(successor) + 300.0;
    let mut shown = fresh.to_vec();
    shown.retain(|output| span.contains(&time_ms(output)));
    let lowest = shown.iter().map(valve_percent).fold(f64::MAX, f64::min);
    let highest = shown.iter().map(valve_percent).fold(f64::MIN, f64::max);
    let gap_ms = longest_gap(&shown).as_secs_f64() * 1e3;
    let mut chart = Chart::new(
        &format!(
            "A PID's output at the device while the master is killed: a gap of {gap_ms:.0} ms"
        ),
        ["time from the kill (ms)", "output (%)"],
        span,
        lowest.floor() - 1.0..highest.ceil() + 1.0,
    )?;
    chart.legend(0, "written by the old master")?;
    chart.legend(1, "written by the new master")?;
    let (x, _) = chart.place(0.0, 0.0);
    writeln!(chart.svg, r##"<path d="M{x:.1} 60V290" stroke="#555" stroke-dasharray="4"/>"##)?;
    for output in &shown {
        let (x, y) = chart.place(time_ms(output), valve_percent(output));
        let colour = COLOURS[usize::from(output.connection > old)];
        writeln!(chart.svg, r#"<circle cx="{x:.1}" cy="{y:.1}" r="3" fill="{colour}"/>"#)?;
    }
    chart.save(path)
}
