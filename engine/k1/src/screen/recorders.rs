//! The trend, the report and the oscilloscope.

use super::{Caption, GROUP, presses};
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    history::History,
    logic::Edge,
    number::pack_bits,
    time::{from_secs, from_secs_rounded, remainder},
    timer::Interval,
};

pub(crate) const BLOCKS: &[BlockType] =
    &[Graph::TYPE, GraphControl::TYPE, Report::TYPE, Monitor::TYPE];

const TENTH: Duration = Duration::from_millis(100);
const SECOND: Duration = Duration::from_secs(1);
const STOPPED: i64 = 0;
const RUNNING: i64 = 1;
const PAUSED: i64 = 2;

row! {
    Pen {
        name: String, "Its caption.";
        min: f64, "The value at the bottom of the screen.";
        max: f64 = 100, "The value at the top.";
        color: String, "Its colour.";
        width: i64, "Its line's width.";
    }
}

block! {
    /// Trend recorder: when to record, and where that falls in 100 pages of 480 points.
    ///
    /// The block keeps no values itself. Record the inputs in the project's history, from which a
    /// trend is drawn. A pause freezes only the view, and recording goes on.
    Graph("k1.GRAPH", GROUP) {
        input in_[32]: f64, "The value of a pen.";
        input start: bool, "The start button.";
        input pause: bool, "The pause button.";
        input stop: bool, "The stop button, which wins a tie.";
        input remote: bool, "The next three inputs rule, and not the buttons.";
        input command: i64, "The state to be in.";
        input sheet: i64 = 1, "The page at which a remote start begins.";
        input time: f64, "Seconds that replace `interval`, if above 0.";
        param interval: Duration = 1s [100ms..], "Between points: tenths up to 1 s, or whole seconds.";
        param title: String [..=12], "The heading.";
        param channels: Vec<Pen> [..=32], "The pens, in the order of the inputs.";
        set caption: Caption;
        output state: i64, "0 stopped, 1 running, 2 paused. Always good, as are the others.";
        output samples: i64, "The points so far, up to 48000.";
        output page: i64 = 1, "The page of the latest point.";
        state next_point: i64;
    }
    .chosen("The name, the outputs and the four remote inputs. It starts stopped.")
}

impl Block<([Edge; 3], Interval)> for Graph {
    fn scan(&self, io: &mut Io, (edges, interval): &mut ([Edge; 3], Interval)) {
        const PAGES: i64 = 100;
        const PAGE_POINTS: i64 = 480;
        let (before, is_remote) = (io.get(self.state), io.get(self.remote));
        let state = match presses(io, edges, [self.stop, self.start, self.pause]) {
            _ if is_remote => io.get(self.command).clamp(STOPPED, PAUSED),
            [true, ..] => STOPPED,
            [_, true, _] => RUNNING,
            [.., true] if before == RUNNING => PAUSED,
            _ => before,
        };
        io.set_good(self.state, state);
        if state == STOPPED {
            return interval.clear();
        }
        let time_s = io.get(self.time);
        let every =
            if is_remote && time_s > 0.0 { from_secs(time_s) } else { io.get(self.interval) };
        if interval.due(every, io.dt()) {
            let point = match is_remote && before == STOPPED {
                true => (io.get(self.sheet).clamp(1, PAGES) - 1) * PAGE_POINTS,
                false => io.get(self.next_point),
            };
            io.set_good(self.page, point / PAGE_POINTS + 1);
            io.set_good(self.next_point, (point + 1) % (PAGES * PAGE_POINTS));
            io.set_good(self.samples, (io.peek(self.samples) + 1).min(PAGES * PAGE_POINTS));
        }
    }

    fn check(&self, check: &mut Check) {
        let every = check.get(self.interval);
        let fits = remainder(every, if every < SECOND { TENTH } else { SECOND }).is_zero();
        check.require(fits, self.interval, "must be tenths of a second up to 1s, or whole seconds");
    }
}

block! {
    /// Controls a `k1.GRAPH` from logic. Each input is added to its parameter.
    GraphControl("k1.UNI_GRAPH_START_STOP", GROUP) {
        input start_stop: i64, "0 stop, 1 run, 2 pause.";
        input num_sheet: i64, "The page to begin at.";
        input time: f64, "The seconds between points.";
        input h_rtc_timer: i64, "1 is in whole seconds, 2 in tenths. Any other leaves the trend to its buttons.";
        param start_stop_add: i64, "Added to `start_stop`.";
        param num_sheet_add: i64, "Added to `num_sheet`.";
        param time_add: Duration, "Added to `time`.";
        param h_rtc_timer_add: i64, "Added to `h_rtc_timer`.";
        output remote: bool, "For the trend's `remote`.";
        output command: i64, "For its `command`, 0 to 2.";
        output sheet: i64, "For its `sheet`, 1 to 98.";
        output interval: f64, "For its `time`: whole seconds, or 0.1 to 1. 0 keeps the trend's own.";
    }
    .chosen("The outputs, which are wired to the trend: the vendor's link is implicit.")
}

impl Block for GraphControl {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let [command, sheet, timer] = [
            (self.start_stop, self.start_stop_add),
            (self.num_sheet, self.num_sheet_add),
            (self.h_rtc_timer, self.h_rtc_timer_add),
        ]
        .map(|(input, setting)| io.get(input).saturating_add(io.get(setting)));
        let time_s = io.get(self.time) + io.seconds(self.time_add);
        let interval_s = match timer {
            1 => from_secs(time_s).as_secs() as f64,
            2 => from_secs_rounded(time_s, TENTH).clamp(TENTH, SECOND).as_secs_f64(),
            _ => 0.0,
        };
        io.set(self.remote, matches!(timer, 1 | 2));
        io.set(self.command, command.clamp(STOPPED, PAUSED));
        io.set(self.sheet, sheet.clamp(1, 98));
        io.set(self.interval, interval_s);
    }
}

block! {
    /// Report table. Each row is a line of the journal, which adds the date and time.
    ///
    /// A line reads `Batches 7: Mass = 12.5; in2 = 80 (bad); ...`.
    Report("k1.REPORT", GROUP) {
        input in_[16]: f64, "The value of a column.";
        input write: bool, "A rising edge adds a row.";
        input reset_cnt: bool, "Holds the count at 0 and blocks writing. It erases nothing.";
        param title: String, "The heading.";
        param names: Vec<String>, "The columns' headings.";
        set caption: Caption;
        output cnt: i64, "The number of the latest row.";
    }
    .chosen("All but `write` and `reset_cnt`: the manual lists this chapter, but lacks it.")
}

impl Block<Edge> for Report {
    fn scan(&self, io: &mut Io, edge: &mut Edge) {
        let (writes, resets) = (edge.rose(io.get(self.write)), io.get(self.reset_cnt));
        let count = if resets { 0 } else { io.get(self.cnt).saturating_add(writes.into()) };
        io.set(self.cnt, count);
        if writes && !resets {
            let cells: Vec<_> = (0..self.in_.len()).map(|column| self.cell(io, column)).collect();
            let line = format!("{} {count}: {}", io.get(self.title), cells.join("; "));
            io.journal(line.trim_start());
        }
    }
}

impl Report {
    fn cell(&self, io: &Io, column: usize) -> String {
        let pin = self.in_.at(column);
        let name = io.peek(self.names).get(column).filter(|name| !name.is_empty());
        let name = name.cloned().unwrap_or_else(|| format!("in{}", column + 1));
        let doubt = match io.quality(pin) {
            Quality::Good => "",
            Quality::Uncertain => " (uncertain)",
            Quality::Bad => " (bad)",
        };
        format!("{name} = {}{doubt}", io.peek(pin))
    }
}

block! {
    /// An oscilloscope that keeps 38 signals of the last 700 scans.
    ///
    /// Stop it, and read any point of the trace with `cursor`.
    Monitor("k1.MONITOR", GROUP) {
        input d[32]: bool, "A discrete signal.";
        input a[6]: f64, "An analog signal.";
        input run: bool, "Stores a point in every scan. False keeps the trace.";
        input cursor: i64, "The point to read out, counted back from the latest, which is 0.";
        param scale: f64 = 100, "The value drawn at full height.";
        set caption: Caption;
        output samples: i64, "The points held.";
        output span: f64, "The seconds that 700 scans take.";
        output at_time: f64, "The seconds from the cursor to the latest point. Off the trace, all `at_` outputs are bad.";
        output at_d: i64, "The discrete signals at the cursor; `d1` is the lowest bit.";
        output at_a[6]: f64, "An analog signal at the cursor.";
    }
    .chosen("The signals are wired, where the vendor fixes them to certain modules. The cursor's pins.")
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Point {
    elapsed_ns: u64,
    discrete: i64,
    analog: [(f64, Quality); 6],
}

impl Block<History<Point>> for Monitor {
    fn scan(&self, io: &mut Io, trace: &mut History<Point>) {
        const POINTS: usize = 700;
        if io.get(self.run) {
            let discrete = pack_bits(self.d.iter().map(|pin| io.peek(pin)));
            let analog = std::array::from_fn(|n| (io.peek(self.a.at(n)), io.quality(self.a.at(n))));
            trace.push(Point { elapsed_ns: io.elapsed_ns(), discrete, analog }, POINTS);
        }
        io.set(self.samples, trace.len() as i64);
        io.set(self.span, POINTS as f64 * io.period().as_secs_f64());

        let point = usize::try_from(io.get(self.cursor)).ok().and_then(|back| trace.ago(back));
        let Some((point, latest)) = point.zip(trace.ago(0)) else {
            io.hold_bad(self.at_d);
            return self.at_a.iter().chain([self.at_time]).for_each(|pin| io.hold_bad(pin));
        };
        io.set(self.at_time, latest.elapsed_ns.saturating_sub(point.elapsed_ns) as f64 / 1e9);
        io.set(self.at_d, point.discrete);
        for (pin, (value, quality)) in self.at_a.iter().zip(point.analog) {
            io.set_with(pin, value, quality);
        }
    }
}
