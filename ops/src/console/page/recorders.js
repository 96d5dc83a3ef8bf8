// The operator pages' trend, oscilloscope, report and journal elements.

import { alarmTable } from "./alarms.js";
import { lamp, selector, setting, value } from "./controls.js";
import { facts, h, row, table } from "./dom.js";
import { moment, number } from "./format.js";
import { journalPosition } from "./journal.js";
import { bind, live, now_ms, region, valueOf } from "./live.js";
import { trend } from "./trend.js";
import { timeControls } from "./trends.js";

const MOST_ROWS = 200;
const GRAPH_PAUSED = 2;

/**
 * A pin's value in the project.
 * @param {Block} block
 * @param {string} pin
 */
export function configured(block, pin) {
  return block.pins.find(({ name }) => name === pin)?.configured;
}

/** @param {Block} block @param {string} pin */
function listOf(block, pin) {
  const list = configured(block, pin);
  return Array.isArray(list) ? list : [];
}

/**
 * The wired pins of a run such as `in1..in32`, with their places in it.
 * @param {Block} block
 * @param {string} run
 */
function wired(block, run) {
  const pins = block.pins.filter(({ name }) => new RegExp(`^${run}\\d+$`).test(name));
  return pins.flatMap((
    { name, source },
    at,
  ) => (source ? [{ name: `${block.name}.${name}`, source, at }] : []));
}

/** @param {Block} block */
export function graph(block) {
  const channels =
    /** @type {{name: string, min: number, max: number}[]} */ (listOf(block, "channels"));
  /** @type {Pen[]} */
  const pens = wired(block, "in").map(({ name, source, at }) => ({
    name,
    label: channels[at]?.name || source,
    range: [channels[at]?.min ?? 0, channels[at]?.max ?? 100],
  }));
  const view = { span_ms: 300_000, end_ms: /** @type {number | null} */ (null) };
  let wasPaused = false;
  const controls = bind(h("div", "toolbar", timeControls(view)), [`${block.name}.state`], () => {
    const state = valueOf(`${block.name}.state`);
    if (state === undefined || wasPaused === (state === GRAPH_PAUSED)) return;
    wasPaused = !wasPaused;
    view.end_ms = wasPaused ? now_ms() : null;
  });
  return [controls, trend([pens], view)];
}

/**
 * The live signals as a trend, and the block's own trace read out at its cursor.
 * @param {Block} block
 */
export function monitor(block) {
  /** @param {string} pin */
  const signal = (pin) => `${block.name}.${pin}`;
  const [analog, discrete] = [wired(block, "a"), wired(block, "d")];
  /** @param {{name: string, source: string}} pin */
  const pen = ({ name, source }) => ({ name, label: source });
  const lanes = [analog.map(pen), discrete.map(pen)].filter((lane) => lane.length);
  /** @type {[string, Child][]} */
  const readings = [
    ...analog.map((
      { source, at },
    ) => /** @type {[string, Child]} */ ([source, value(signal(`at_a${at + 1}`))])),
    ...discrete.map(({ source, at }) => /** @type {[string, Child]} */ (
      [source, value(signal("at_d"), (bits) => String(Boolean((Number(bits) >>> at) & 1)))]
    )),
  ];
  return [
    trend(lanes, { span_ms: 60_000, end_ms: null }),
    selector(signal("run"), [["Run", true], ["Hold", false]]),
    facts([
      ["Scans held", value(signal("samples"))],
      ["Cursor, scans back", setting(signal("cursor"))],
      ["Seconds back", value(signal("at_time"))],
      ...readings,
    ]),
  ];
}

/**
 * The newest of a block's lines in the journal.
 * @param {Block} block @param {string[]} headings @param {(text: string) => Child[]} cells
 */
function lines(block, headings, cells) {
  /** @param {JournalEvent} event */
  const isOwn = (
    { kind, author, alarm },
  ) => (kind === "message" ? author === block.name : alarm?.key.startsWith(`${block.name}.`));
  return region(h("div", "lines"), journalPosition, () => {
    const events = live.events.filter(isOwn).slice(-MOST_ROWS).reverse();
    const rows = events.map(({ time, text }) => row([h("time", "", moment(time)), ...cells(text)]));
    return table(["Time", ...headings], rows, "Nothing yet.");
  });
}

/** @param {Block} block */
export const messages = (block) => lines(block, ["Event"], (text) => [text]);

/**
 * Takes apart lines such as `Batches 7: Mass = 12.5; in2 = 80 (bad); ...`.
 * @param {Block} block
 */
export function report(block) {
  const given = listOf(block, "names");
  const inputs = block.pins.filter(({ name }) => /^in\d+$/.test(name));
  const columns = inputs.map(({ name, source }, at) => ({
    name: String(given[at] || name),
    isShown: given[at] || source,
  }));
  // The headings are users' text, and may hold the separators themselves.
  const quoted = columns.map(({ name }) =>
    `${name.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")} = ([^;]*)`
  );
  const pattern = new RegExp(`(\\d+): ${quoted.join("; ")}$`);
  const headings = columns.filter(({ isShown }) => isShown).map(({ name }) => name);
  return lines(block, ["Row", ...headings], (text) => {
    const [, count, ...cells] = pattern.exec(text) ?? [];
    // A row from before the headings changed is shown whole.
    if (!count) return ["", text];
    const rounded = cells.map((cell) =>
      h("span", { title: cell }, cell.replace(/^\S+/, (digits) => number(Number(digits))))
    );
    return [count, ...rounded.filter((_, at) => columns[at].isShown)];
  });
}

/** @param {Block} block */
export function tableOfJournal(block) {
  const channels = /** @type {{text: string}[]} */ (listOf(block, "channels"));
  const lamps = wired(block, "in").map(({ name, source, at }) =>
    lamp(name, channels[at]?.text || source)
  );
  return [
    h("div", "number", value(`${block.name}.banner`)),
    h("div", "toolbar", lamps),
    alarmTable(
      () => live.alarms.filter(({ key }) => key.startsWith(`${block.name}.`)),
      "No alarms.",
    ),
    messages(block),
  ];
}
