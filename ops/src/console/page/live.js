// What is known of the cluster, how old that is, and the elements that show it.

import { call, CallError, messageOf } from "./api.js";
import { fill } from "./dom.js";

const STALE_AFTER_MS = 3000;
const VALUES_PAUSE_MS = 250;
const STATUS_PAUSE_MS = 500;
/** What one call may read. Only signals on the screen are asked for. */
const MOST_NAMES = 10_000;
/** As many as the cluster keeps. The oldest give way. */
const MOST_EVENTS = 10_000;
const ROLES = ["viewer", "operator", "engineer", "admin"];
const DEVICE_FLAGS = ["online", "on_second_address"];
const DEVICE_NUMBERS = [
  "requests",
  "errors",
  "timeouts",
  "exceptions",
  "connections",
  "bad_points",
  "response_s",
];

export const live = {
  status: /** @type {Status | null} */ (null),
  strategy: /** @type {Strategy | null} */ (null),
  signals: /** @type {Map<string, Signal>} */ (new Map()),
  values: /** @type {Map<string, Reading>} */ (new Map()),
  /** Of `values`. */
  scan: 0,
  time_ms: 0,
  alarms: /** @type {Alarm[]} */ ([]),
  events: /** @type {JournalEvent[]} */ ([]),
  /** Why the last call for the status failed. */
  fault: "",
  lacksToken: false,
};

/** When each kind of data was last known to be true, by `performance.now()`. */
const confirmed = { status: -Infinity, values: -Infinity, alarms: -Infinity };
let scanMovedAt = 0;
let clockOffset_ms = 0;

/** The cluster's time. */
export const now_ms = () => Date.now() + clockOffset_ms;

/** @param {keyof typeof confirmed} kind */
export const age_ms = (kind) => performance.now() - confirmed[kind];

export const inContact = () => age_ms("status") < STALE_AFTER_MS;

/** Why what is shown cannot be trusted, or nothing if it can. */
export function staleness() {
  if (!inContact()) return `No contact with the cluster${live.fault && `: ${live.fault}`}.`;
  if (!live.status?.master) return "No node is master, so nothing scans or drives the outputs.";
  const isLate = live.status.project && age_ms("values") > STALE_AFTER_MS;
  if (isLate) return "No new values are arriving.";
  return age_ms("alarms") > STALE_AFTER_MS ? "The alarm list is out of date." : "";
}

/** @param {Role} role */
export function hasRole(role) {
  return ROLES.indexOf(live.status?.caller.role ?? "") >= ROLES.indexOf(role);
}

/** @param {string} name */
export const valueOf = (name) => live.values.get(name)?.value;

/** @typedef {{element: Element, names: () => string[], update: () => void}} Binding */

/** @type {Set<Binding>} */
const bindings = new Set();
/** @type {WeakSet<Element>} */
const offScreen = new WeakSet();
const sight = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (isIntersecting) offScreen.delete(target);
    else offScreen.add(target);
  }
});

/**
 * Calls `update` now and on all news, until `element` leaves the page. `names` are read while it
 * is on the screen.
 * @template {Element} E
 * @param {E} element
 * @param {string[] | (() => string[])} names
 * @param {(element: E) => void} update
 */
export function bind(element, names, update) {
  const wanted = Array.isArray(names) ? () => names : names;
  bindings.add({ element, names: wanted, update: () => update(element) });
  sight.observe(element);
  update(element);
  return element;
}

/**
 * Fills `element` anew whenever `key` changes, and not otherwise, which would lose a click.
 * @template {Element} E
 * @param {E} element @param {() => unknown} key @param {() => Child} render
 */
export function region(element, key, render) {
  /** @type {string | null} */
  let shown = null;
  return bind(element, [], () => {
    const next = JSON.stringify(key());
    if (next !== shown) fill(element, render());
    shown = next;
  });
}

export function refresh() {
  for (const binding of bindings) {
    if (binding.element.isConnected) {
      binding.update();
    } else {
      bindings.delete(binding);
      sight.unobserve(binding.element);
    }
  }
}

/** @param {Strategy} strategy */
function index(strategy) {
  /** @type {Map<string, Signal>} */
  const signals = new Map();
  for (const block of strategy.blocks) {
    for (const pin of block.pins) {
      const name = `${block.name}.${pin.name}`;
      signals.set(name, { ...pin, name, owner: block });
    }
  }
  for (const device of strategy.devices) {
    for (const word of [...DEVICE_FLAGS, ...DEVICE_NUMBERS]) {
      const name = `${device}.${word}`;
      signals.set(name, { name, type: DEVICE_FLAGS.includes(word) ? "bool" : "real" });
    }
  }
  for (const point of [...strategy.outputs, ...strategy.inputs]) {
    const { name, type, unit, source, via } = point;
    const writable = !via && !source;
    signals.set(name, { name, type, unit, source: source ?? undefined, writable, owner: point });
  }
  return signals;
}

async function readStatus() {
  try {
    const status = await call("status", null);
    Object.assign(live, { status, fault: "", lacksToken: false });
    confirmed.status = performance.now();
    // With every node killed, a reloaded page still needs the buttons that restart them.
    if (status.demo) sessionStorage.setItem("demo", JSON.stringify(status));
  } catch (error) {
    live.fault = messageOf(error);
    live.lacksToken = error instanceof CallError && error.status === 401;
  }
}

async function readValues() {
  const project = live.status?.project;
  if (!project) return;
  if (project.revision !== live.strategy?.revision) {
    const strategy = await call("strategy", null);
    Object.assign(live, { strategy, signals: index(strategy), values: new Map() });
    refresh();
  }
  const shown = [...bindings].filter(({ element }) =>
    element.isConnected && !offScreen.has(element)
  );
  const wanted = [...new Set(shown.flatMap(({ names }) => names()))];
  const names = wanted.filter((name) => live.signals.has(name)).slice(0, MOST_NAMES);
  const { signals, scan, time_ms, stale } = await call("values", { names });
  const at = performance.now();
  if (scan !== live.scan) scanMovedAt = at;
  if (!stale && at - scanMovedAt < STALE_AFTER_MS + 2 * project.period_ms) confirmed.values = at;
  if (!stale && scan !== live.scan) clockOffset_ms = time_ms - Date.now();
  Object.assign(live, { scan, time_ms, values: new Map(Object.entries(signals)) });
}

async function readEvents() {
  const { alarms, sequence, stale } = await call("alarms", null);
  live.alarms = alarms;
  if (!stale) confirmed.alarms = performance.now();
  const last = live.events.at(-1)?.sequence ?? 0;
  // A journal that has gone back is that of a restored cluster.
  const kept = sequence < last && !stale ? [] : live.events;
  if (sequence > last || kept !== live.events) {
    const events = await call("journal", { after: kept.length ? last : 0 });
    live.events = [...kept, ...events].slice(-MOST_EVENTS);
  }
}

/** @param {number} time_ms */
export const pause = (time_ms) => new Promise((resume) => setTimeout(resume, time_ms));

/** @param {() => Promise<void>} read @param {number} pause_ms */
async function repeat(read, pause_ms) {
  for (;;) {
    // A failed call confirms nothing, and so shows as staleness.
    await read().catch((error) => error instanceof CallError || reportError(error));
    await pause(pause_ms);
  }
}

export function start() {
  live.status = JSON.parse(sessionStorage.getItem("demo") ?? "null");
  repeat(readStatus, STATUS_PAUSE_MS);
  repeat(readEvents, STATUS_PAUSE_MS);
  repeat(() => readValues().then(refresh), VALUES_PAUSE_MS);
  // Data goes stale when nothing arrives, so this cannot wait for an answer.
  setInterval(refresh, STATUS_PAUSE_MS);
}
