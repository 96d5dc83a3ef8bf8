// Draws pens against time on a canvas.

import { printable } from "./dom.js";
import { clock, day, number, shortened } from "./format.js";

/** Muted, since strong colours mean trouble. */
export const PEN_COLOURS = [
  "#1f4e79",
  "#22272d",
  "#4f8a86",
  "#7a6a9b",
  "#8a7650",
  "#6d9dc5",
  "#64783f",
  "#87909a",
];
const MARGIN = { left: 58, right: 12, top: 20, bottom: 22 };
const LANE_GAP = 24;
const [GRID, INK, FAILOVER] = ["#d5d8dc", "#555d66", "#a85b00"];
const TIME_STEPS_S = [
  1,
  2,
  5,
  10,
  15,
  30,
  60,
  120,
  300,
  600,
  1800,
  3600,
  7200,
  21600,
  43200,
  86400,
];

/**
 * @typedef {Pen & {colour: string, samples: Sample[], isHeld: boolean}} Trace
 *   A held value stands until the next sample. A value of NaN ends the line.
 * @typedef {{from_ms: number, to_ms: number, lanes: Trace[][], cursor_ms: number | null,
 *   marks: {time_ms: number, label: string}[]}} Chart
 * @typedef {CanvasRenderingContext2D} Paint
 */

/**
 * The fraction of the time axis at `x`.
 * @param {HTMLCanvasElement} canvas
 * @param {number} x
 */
export function fractionAt(canvas, x) {
  return (x - MARGIN.left) / (canvas.clientWidth - MARGIN.left - MARGIN.right);
}

/** @param {Trace} trace @param {number} value */
function scaled({ range }, value) {
  return range ? (100 * (value - range[0])) / (range[1] - range[0] || 1) : value;
}

/**
 * Round limits around a lane's values.
 * @param {Trace[]} traces
 * @param {number} lines
 */
function axis(traces, lines) {
  let [low, high] = [Infinity, -Infinity];
  for (const trace of traces) {
    const drawn = trace.samples.filter(([, value, quality]) => quality !== "bad" && !isNaN(value));
    for (const value of trace.range ? [0, 100] : drawn.map((sample) => sample[1])) {
      [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  if (!Number.isFinite(high - low)) [low, high] = [0, 1];
  // A steady value must look steady, not like noise at full height.
  const least = Math.max(Math.abs(low), Math.abs(high)) * 0.02 || 1;
  if (high - low < least) [low, high] = [(low + high - least) / 2, (low + high + least) / 2];
  const rough = (high - low) / lines;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((factor) => decade * factor >= rough) ?? 10);
  return { first: Math.floor(low / step), last: Math.ceil(high / step), step };
}

/** @param {Paint} paint @param {string} colour @param {number[]} ends @param {number[]} [dashes] */
function line(paint, colour, [x1, y1, x2, y2], dashes = []) {
  Object.assign(paint, { strokeStyle: colour, lineWidth: 1 });
  paint.setLineDash(dashes);
  paint.beginPath();
  paint.moveTo(Math.round(x1) + 0.5, Math.round(y1) + 0.5);
  paint.lineTo(Math.round(x2) + 0.5, Math.round(y2) + 0.5);
  paint.stroke();
}

/**
 * An uncertain stretch is dotted, and a bad one is a red bar along the bottom in place of a line.
 * @param {Paint} paint @param {Trace} trace @param {(time_ms: number) => number} x
 * @param {(value: number) => number} y @param {number} bottom
 */
function stroke(paint, trace, x, y, bottom) {
  const paths = { good: new Path2D(), uncertain: new Path2D(), bad: new Path2D() };
  let previous = "";
  for (const [at, [time_ms, value, quality]] of trace.samples.entries()) {
    const next = trace.samples[at + 1];
    if (!next || isNaN(value)) {
      previous = "";
      continue;
    }
    const level = quality === "bad" ? bottom - 2 : y(scaled(trace, value));
    const joins = quality !== "bad" && next[2] !== "bad" && !isNaN(next[1]);
    if (previous !== quality) paths[quality].moveTo(x(time_ms), level);
    if (trace.isHeld || !joins) paths[quality].lineTo(x(next[0]), level);
    if (joins) paths[quality].lineTo(x(next[0]), y(scaled(trace, next[1])));
    previous = quality;
  }
  Object.assign(paint, { strokeStyle: trace.colour, lineWidth: 1.6, lineJoin: "round" });
  paint.setLineDash(trace.dashed ? [6, 4] : []);
  paint.stroke(paths.good);
  paint.setLineDash([1.5, 3]);
  paint.stroke(paths.uncertain);
  Object.assign(paint, { strokeStyle: "#c62828", lineWidth: 4 });
  paint.setLineDash([]);
  paint.stroke(paths.bad);
}

/** @param {Chart} chart @param {number} width */
function timeTicks({ from_ms, to_ms }, width) {
  const rough_s = ((to_ms - from_ms) / 1000) * (110 / width);
  const step_s = TIME_STEPS_S.find((step) => step >= rough_s) ?? Math.ceil(rough_s / 86400) * 86400;
  const [step_ms, zone_ms] = [step_s * 1000, new Date(to_ms).getTimezoneOffset() * 60_000];
  const first_ms = Math.ceil((from_ms - zone_ms) / step_ms) * step_ms + zone_ms;
  const ticks = [];
  for (let time_ms = first_ms; time_ms <= to_ms; time_ms += step_ms) {
    const isMidnight = clock(time_ms) === "00:00:00" || step_s >= 86400;
    ticks.push({ time_ms, label: isMidnight ? day(time_ms) : clock(time_ms) });
  }
  return ticks;
}

/** @param {HTMLCanvasElement} canvas @param {Chart} chart */
export function draw(canvas, chart) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const paint = canvas.getContext("2d");
  if (!paint || width < 100) return;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  paint.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(paint, {
    font: "11px system-ui, sans-serif",
    fillStyle: INK,
    textBaseline: "middle",
  });
  const [left, right, bottom] = [MARGIN.left, width - MARGIN.right, height - MARGIN.bottom];
  /** @param {number} time_ms */
  const x = (time_ms) =>
    left + ((time_ms - chart.from_ms) / (chart.to_ms - chart.from_ms)) * (right - left);

  paint.textAlign = "center";
  for (const { time_ms, label } of timeTicks(chart, right - left)) {
    line(paint, GRID, [x(time_ms), MARGIN.top, x(time_ms), bottom]);
    if (x(time_ms) < width - 26) paint.fillText(label, x(time_ms), bottom + 13);
  }

  paint.textAlign = "right";
  const pitch = (bottom - MARGIN.top + LANE_GAP) / chart.lanes.length;
  for (const [at, traces] of chart.lanes.entries()) {
    const [top, tall] = [MARGIN.top + at * pitch, pitch - LANE_GAP];
    const { first, last, step } = axis(traces, Math.max(1, Math.floor(tall / 30)));
    /** @param {number} value */
    const y = (value) => top + (tall * (last - value / step)) / (last - first);
    for (let tick = first; tick <= last; tick += 1) {
      line(paint, GRID, [left, y(tick * step), right, y(tick * step)]);
      paint.fillText(
        number(tick * step) + (traces[0]?.range ? " %" : ""),
        left - 6,
        y(tick * step),
        left - 8,
      );
    }
    const frame = new Path2D();
    frame.rect(left, top - 2, right - left, tall + 4);
    paint.save();
    paint.clip(frame);
    traces.forEach((trace) => stroke(paint, trace, x, y, top + tall));
    paint.restore();
  }

  paint.fillStyle = FAILOVER;
  let freeFrom = width;
  for (const { time_ms, label } of [...chart.marks].reverse()) {
    line(paint, FAILOVER, [x(time_ms), 4, x(time_ms), bottom], [4, 3]);
    if (x(time_ms) > freeFrom) continue;
    const text = printable(shortened(label, 32));
    paint.fillText(text, x(time_ms) - 4, 9);
    freeFrom = x(time_ms) - paint.measureText(text).width - 8;
  }
  if (chart.cursor_ms !== null) {
    line(paint, INK, [x(chart.cursor_ms), MARGIN.top, x(chart.cursor_ms), bottom]);
  }
}
