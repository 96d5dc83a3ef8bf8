// A trend: the archive's past, continued by what this page has seen, with failovers marked.

import { call, messageOf } from "./api.js";
import { draw, fractionAt, PEN_COLOURS } from "./chart.js";
import { shownValue, unitOf } from "./controls.js";
import { assign, h, setText } from "./dom.js";
import { moment, number } from "./format.js";
import { bind, live, now_ms, staleness } from "./live.js";

/** About half an hour. The oldest give way. */
const MOST_SAMPLES = 7200;
/** Signals that are recorded, even from another page. The least recently shown gives way. */
const MOST_RECORDED = 256;
/** A longer silence is a hole in the line. */
const LONGEST_SILENCE_MS = 4000;
const HISTORY_POINTS = 1500;
const HISTORY_PAUSE_MS = 5000;

/** @type {Map<string, Sample[]>} */
const recorded = new Map();

/**
 * Records the trended signals for as long as `frame` is shown.
 * @param {HTMLElement} frame
 */
export function recorder(frame) {
  let lastScan = 0;
  return bind(frame, () => [...recorded.keys()], () => {
    if (live.scan === lastScan || staleness()) return;
    lastScan = live.scan;
    const silence_ms = LONGEST_SILENCE_MS + (live.status?.project?.period_ms ?? 0);
    for (const [name, samples] of recorded) {
      const [reading, last] = [live.values.get(name), samples.at(-1)];
      if (!reading || (last && live.time_ms <= last[0])) continue;
      if (last && live.time_ms - last[0] > silence_ms) samples.push([last[0], NaN, "good"]);
      samples.push([live.time_ms, Number(reading.value), reading.quality]);
      samples.splice(0, samples.length - MOST_SAMPLES);
    }
  });
}

/** @param {string} name */
function record(name) {
  const samples = recorded.get(name) ?? [];
  recorded.delete(name);
  recorded.set(name, samples);
  if (recorded.size > MOST_RECORDED) recorded.delete([...recorded.keys()][0]);
  return samples;
}

/**
 * The archived signal with the same value as `name`.
 * @param {string} name
 * @param {string[]} archived
 */
function archivedAs(name, archived) {
  const source = live.signals.get(name)?.source;
  const driven = live.strategy?.outputs.filter((point) => point.source === name) ?? [];
  return [name, source, ...driven.map((point) => point.name)].find((it) =>
    it && archived.includes(it)
  );
}

/** What the archive holds of some signals, kept up to date with a moving window. */
class Past {
  /** @param {string[]} names */
  constructor(names) {
    this.names = names;
    /** @type {Map<string, Sample[]>} */
    this.samples = new Map();
    this.note = "";
    this.window = { span_ms: 0, to_ms: 0 };
    this.isLoading = false;
  }

  /** @param {number} span_ms @param {number} to_ms @param {boolean} isLive */
  async cover(span_ms, to_ms, isLive) {
    const slack_ms = isLive ? Math.max(HISTORY_PAUSE_MS, span_ms / HISTORY_POINTS) : 0;
    const isCovered = span_ms === this.window.span_ms &&
      Math.abs(to_ms - this.window.to_ms) <= slack_ms;
    if (isCovered || this.isLoading || !live.scan) return;
    [this.window, this.isLoading] = [{ span_ms, to_ms }, true];
    await this.load(Math.floor(to_ms - span_ms), Math.ceil(to_ms)).catch((error) => {
      this.note = `History is unavailable${messageOf(error) && `: ${messageOf(error)}`}.`;
    });
    this.isLoading = false;
  }

  /** @param {number} from_ms @param {number} to_ms */
  async load(from_ms, to_ms) {
    const archived = await call("archived", null);
    const sources = new Map(this.names.map((name) => [name, archivedAs(name, archived) ?? ""]));
    const names = [...new Set(sources.values())].filter(Boolean);
    const query = { names, from_ms, to_ms, max_points: HISTORY_POINTS };
    const series = new Map(Object.entries(names.length ? await call("history", query) : {}));
    this.samples = new Map([...sources].map(([name, source]) => [name, series.get(source) ?? []]));
    const missing = this.names.filter((name) => !sources.get(name));
    const which = names.length ? `${missing.join(", ")}: not` : "Not";
    this.note = missing.length ? `${which} archived, so drawn only while this page is open.` : "";
  }

  /**
   * The samples from the last before the window to the first after it.
   * @param {string} name
   */
  continued(name, from_ms = 0, to_ms = 0) {
    const past = this.samples.get(name) ?? [];
    const last = past.at(-1);
    const recent = record(name).filter(([time_ms]) => !last || time_ms > last[0]);
    const all = [...past, ...recent];
    const [start, end] = [from_ms, to_ms].map((edge) =>
      all.findIndex(([time_ms]) => time_ms > edge)
    );
    const samples = all.slice(
      start < 0 ? -1 : Math.max(0, start - 1),
      end < 0 ? undefined : end + 1,
    );
    // An archived value holds until the next, so one that ends before a past window does, lasts to its end.
    if (last && !recent.length && to_ms < live.time_ms) samples.push([to_ms, last[1], last[2]]);
    return { samples, isHeld: Boolean(last) || live.signals.get(name)?.type === "bool" };
  }
}

/** @param {number} from_ms @param {number} to_ms */
function failovers(from_ms, to_ms) {
  return live.events
    .filter(({ kind, node, previous }) => kind === "takeover" && previous && previous !== node)
    .map(({ time, node, previous }) => ({
      time_ms: Date.parse(time),
      label: `failover ${previous} → ${node}`,
    }))
    .filter(({ time_ms }) => time_ms >= from_ms && time_ms <= to_ms);
}

/** @param {Sample[]} samples @param {number} time_ms */
function readOut(samples, time_ms) {
  const [, value = NaN, quality = "good"] = samples.filter(([at]) => at <= time_ms).at(-1) ?? [];
  return { text: isNaN(value) ? "–" : number(value), state: quality, mark: "" };
}

/**
 * @param {Pen[][]} lanes the pens of a lane share a scale
 * @param {{span_ms: number, end_ms: number | null}} view which may change later; no end is now
 */
export function trend(lanes, view) {
  const pens = lanes.flat();
  const past = new Past(pens.map(({ name }) => name));
  const [canvas, note, cursorTime] = [h("canvas", { role: "img" }), h("span", "note"), h("time")];
  const readouts = pens.map(() => h("span"));
  const legend = pens.map((pen, at) => {
    const swatch = h("i", pen.dashed ? "dashed" : "");
    swatch.style.color = PEN_COLOURS[at % PEN_COLOURS.length];
    return h("span", "pen", swatch, pen.label || pen.name, readouts[at], unitOf(pen.name));
  });
  /** @type {number | null} */
  let cursor = null;

  function update() {
    const to_ms = view.end_ms ?? now_ms();
    const from_ms = to_ms - view.span_ms;
    const cursor_ms = cursor === null ? null : from_ms + cursor * view.span_ms;
    past.cover(view.span_ms, to_ms, view.end_ms === null);
    const traces = pens.map((pen, at) => {
      const colour = PEN_COLOURS[at % PEN_COLOURS.length];
      return { ...pen, colour, ...past.continued(pen.name, from_ms, to_ms) };
    });
    const marks = failovers(from_ms, to_ms);
    const drawn = lanes.map((lane) => lane.map((pen) => traces[pens.indexOf(pen)]));
    draw(canvas, { from_ms, to_ms, lanes: drawn, marks, cursor_ms });
    const read_ms = cursor_ms ?? view.end_ms;
    for (const [at, { name, samples }] of traces.entries()) {
      const { text, state, mark } = read_ms === null ? shownValue(name) : readOut(samples, read_ms);
      setText(readouts[at], text);
      assign(readouts[at], { class: `value ${state}`, "data-mark": mark || false });
    }
    setText(cursorTime, read_ms === null ? "" : `at ${moment(Math.round(read_ms))}`);
    setText(note, past.note);
    const count = traces.reduce((sum, { samples }) => sum + samples.length, 0);
    assign(canvas, { "aria-label": `Trend. Samples: ${count}. Failovers: ${marks.length}.` });
  }

  canvas.addEventListener("pointermove", (event) => {
    cursor = Math.min(1, Math.max(0, fractionAt(canvas, event.offsetX)));
    update();
  });
  canvas.addEventListener("pointerleave", () => {
    cursor = null;
    update();
  });
  return bind(
    h("figure", "trend", canvas, h("figcaption", "", legend, cursorTime, note)),
    [],
    update,
  );
}
