// Field devices: whether they answer, how well, and the points that they carry.

import { alarmTable } from "./alarms.js";
import { value } from "./controls.js";
import { address, card, h, matches, row, searchBox, setText, table } from "./dom.js";
import { bind, live, refresh, region, valueOf } from "./live.js";

const MOST_POINTS = 300;
const COUNTS = ["requests", "errors", "timeouts", "exceptions", "connections", "bad_points"];

/** @param {string} device @returns {[words: string, tone: string]} */
function health(device) {
  const online = live.values.get(`${device}.online`);
  if (!online) return ["…", ""];
  if (!online.value) return online.quality === "good" ? ["lost", "danger"] : ["unknown", "warning"];
  if (valueOf(`${device}.bad_points`)) return ["points refused", "warning"];
  return valueOf(`${device}.on_second_address`) ? ["on second address", "warning"] : ["online", ""];
}

/** @param {string} device @param {boolean} isChosen */
function deviceRow(device, isChosen) {
  const names = ["online", "on_second_address", "bad_points"].map((word) => `${device}.${word}`);
  const state = bind(h("span"), names, (element) => {
    const [words, tone] = health(device);
    setText(element, words);
    element.className = `chip state ${tone}`;
  });
  return row([
    h("a", { href: address("devices", device) }, device),
    state,
    value(`${device}.response_s`, (seconds) => `${(Number(seconds) * 1000).toFixed(1)} ms`),
    ...COUNTS.map((word) => value(`${device}.${word}`)),
  ], { class: isChosen && "chosen", "data-device": device });
}

/** @param {Strategy} strategy @param {string} via */
function points({ inputs, outputs }, via) {
  const filter = searchBox("Filter points", refresh);
  const own = [...inputs, ...outputs].filter((point) => point.via === via);
  const list = region(h("div"), () => filter.value, () => {
    const found = own.filter((point) => matches(filter.value, point.name, point.description));
    const rows = found.slice(0, MOST_POINTS).map(({ name, source, unit, description }) =>
      row([
        h("a", { href: address("strategy", name) }, name),
        source ? `output, from ${source}` : "input",
        [value(name), " ", unit],
        description,
      ])
    );
    return [
      table(["Point", "Kind", "Value", "Description"], rows, "No points."),
      found.length > MOST_POINTS && h("p", "empty", `The first ${MOST_POINTS} of ${found.length}.`),
    ];
  });
  return card([`Points of ${via}`, filter], list);
}

/** @param {Strategy} strategy @param {string[]} parts */
export function devicesPage(strategy, [asked]) {
  const { devices, inputs, outputs } = strategy;
  const vias = new Set([...inputs, ...outputs].map((point) => point.via));
  const peers = [...vias].filter((via) => via && !devices.includes(via));
  const chosen = [...devices, ...peers].find((name) => name === asked) ?? devices[0] ?? peers[0];
  const headings = [
    "Device",
    "State",
    "Response",
    "Requests",
    "Errors",
    "Timeouts",
    "Exceptions",
    "Connections",
    "Bad points",
  ];
  const rows = devices.map((device) => deviceRow(device, device === chosen));
  const peerLinks = peers.map((peer) => h("a", { href: address("devices", peer) }, peer));
  const faults = () =>
    live.alarms.filter(({ key, active }) => active && /^(system\.)?(device|peer)\./.test(key));
  return [
    card("Devices", table(headings, rows, "The project has no devices.")),
    peers.length > 0 && card("Peers", h("div", "toolbar", peerLinks)),
    chosen && [card("Faults", alarmTable(faults, "None.")), points(strategy, chosen)],
  ];
}
