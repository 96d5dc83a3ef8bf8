// The trends page: any signals, over any stretch of time.

import { call } from "./api.js";
import { address, assign, button, fill, h, matches, searchBox, select } from "./dom.js";
import { bind, live, now_ms, refresh, region } from "./live.js";
import { firstLoopPens } from "./loops.js";
import { trend } from "./trend.js";

const MOST_PENS = 8;
const MOST_OFFERS = 12;
const SPAN_MINUTES = {
  "1 minute": 1,
  "5 minutes": 5,
  "30 minutes": 30,
  "2 hours": 120,
  "8 hours": 480,
  "1 day": 1440,
  "7 days": 10080,
  "30 days": 43200,
};

/**
 * The pens last shown, for a return to this page.
 * @type {string[] | null}
 */
let chosen = null;

/** @param {string} name */
export const canTrend = (name) =>
  ["bool", "int", "real", "duration"].includes(live.signals.get(name)?.type ?? "");

/**
 * The address of this page with one pen more.
 * @param {string} name
 */
export function addressWithPen(name) {
  return address("trends", ...[...new Set([...(chosen ?? []), name])].slice(-MOST_PENS));
}

/**
 * The buttons that move a trend through time.
 * @param {{span_ms: number, end_ms: number | null}} view
 */
export function timeControls(view) {
  const minutes = Object.values(SPAN_MINUTES);
  const span = select("Time span", Object.keys(SPAN_MINUTES));
  span.selectedIndex = minutes.findIndex((each) => each * 60_000 >= view.span_ms);
  const end = h("input", { type: "datetime-local", "aria-label": "End time" });
  /** @param {number} end_ms */
  const endAt = (end_ms) => {
    view.end_ms = end_ms < now_ms() ? end_ms : null;
    refresh();
  };
  /** @param {number} halves */
  const move = (halves) => endAt((view.end_ms ?? now_ms()) + (halves * view.span_ms) / 2);
  span.addEventListener("change", () => {
    view.span_ms = minutes[span.selectedIndex] * 60_000;
    refresh();
  });
  end.addEventListener("change", () => endAt(Date.parse(end.value)));
  const follow = bind(button("Live", () => endAt(Infinity)), [], (element) => {
    assign(element, { "aria-pressed": String(view.end_ms === null) });
  });
  return [span, button("Earlier", () => move(-1)), button("Later", () => move(1)), follow, end];
}

const view = { span_ms: 300_000, end_ms: /** @type {number | null} */ (null) };
let sharesScale = false;

function picker() {
  /** @type {string[]} */
  let archived = [];
  // Without history, signals are offered all the same, and the trend says what is wrong.
  call("archived", null).then((names) => (archived = names), () => {});
  const offers = h("div", "offers");
  const offer = () => {
    const names = [...new Set([...archived, ...live.signals.keys()])];
    const found = names.filter((name) => matches(box.value, name) && canTrend(name));
    found.sort((a, b) => Number(b === box.value) - Number(a === box.value));
    fill(
      offers,
      found.slice(0, MOST_OFFERS).map((name) =>
        h(
          "a",
          { href: addressWithPen(name) },
          name,
          archived.includes(name) && h("small", "", "archived"),
        )
      ),
    );
  };
  const box = searchBox("Add a signal", offer);
  box.addEventListener("focus", offer);
  box.addEventListener(
    "keydown",
    ({ key }) => key === "Enter" && offers.querySelector("a")?.click(),
  );
  return h("div", "picker", box, offers);
}

/** @param {Strategy} strategy @param {string[]} parts */
export function trendsPage(strategy, parts) {
  const usual = chosen ?? firstLoopPens(strategy).flat().map(({ name }) => name);
  const names = (parts.length ? parts : usual).filter(canTrend).slice(0, MOST_PENS);
  chosen = names;
  const removers = names.map((name) => {
    // An empty part keeps an empty list from meaning the usual pens.
    const href = address("trends", "", ...names.filter((other) => other !== name));
    return h("a", { class: "chip", href, "aria-label": `Remove ${name}` }, `${name} ×`);
  });
  const toggle = button("One scale", () => {
    sharesScale = !sharesScale;
    refresh();
  });
  const chart = region(h("section", "card whole"), () => sharesScale, () => {
    assign(toggle, { "aria-pressed": String(sharesScale) });
    const pens = names.map((name) => ({ name }));
    if (!pens.length) return h("p", "empty", "Add a signal to see its trend.");
    return trend(sharesScale ? [pens] : pens.map((pen) => [pen]), view);
  });
  return [
    h("div", "toolbar", picker(), removers, h("span", "spacer"), toggle, timeControls(view)),
    chart,
  ];
}
