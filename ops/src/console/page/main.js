// The frame around every page: navigation, the cluster's state, and the stale-data banner.

import { alarmsPage, alarmSummary } from "./alarms.js";
import { takeToken } from "./api.js";
import { clusterPage } from "./cluster.js";
import { devicesPage } from "./devices.js";
import { address, assign, h, printable, setText } from "./dom.js";
import { clock, roughly } from "./format.js";
import { journalPage } from "./journal.js";
import {
  age_ms,
  bind,
  inContact,
  live,
  now_ms,
  refresh,
  region,
  staleness,
  start,
} from "./live.js";
import { loopsPage } from "./loops.js";
import { panelsPage } from "./panels.js";
import { strategyPage } from "./strategy.js";
import { recorder } from "./trend.js";
import { trendsPage } from "./trends.js";

/** @typedef {(strategy: Strategy, parts: string[]) => Child} ProjectPage */

/** @param {ProjectPage} page @returns {(parts: string[]) => Child} */
const ofProject = (page) => (parts) => {
  if (live.strategy) return page(live.strategy, parts);
  const lacksProject = live.status && !live.status.project;
  return h(
    "p",
    "empty",
    lacksProject ? "No project runs. Load one with bumpless apply." : "Loading…",
  );
};

/** @type {Map<string, (parts: string[]) => Child>} */
const PAGES = new Map([
  ["cluster", clusterPage],
  ["strategy", ofProject(strategyPage)],
  ["loops", ofProject(loopsPage)],
  ["panels", ofProject(panelsPage)],
  ["trends", ofProject(trendsPage)],
  ["alarms", alarmsPage],
  ["journal", journalPage],
  ["devices", ofProject(devicesPage)],
]);

/** How long a page may take to load before that counts as staleness. */
const LOADING_MS = 2000;
let visit = 0;

function route() {
  try {
    const [page, ...parts] = location.hash.slice(2).split("/").map(decodeURIComponent);
    return { page: PAGES.has(page) ? page : "cluster", parts };
  } catch {
    return { page: "cluster", parts: [] };
  }
}

/** @param {string} page */
function tab(page) {
  const label = page[0].toUpperCase() + page.slice(1);
  return bind(h("a", { href: address(page) }, label), [], (link) => {
    assign(link, { "aria-current": route().page === page && "page" });
  });
}

/** @returns {[words: string, tone: string]} */
function verdict() {
  if (!live.status || !inContact()) return ["No contact", "unknown"];
  if (!live.status.master) return ["No master", "danger"];
  return live.status.redundant ? ["Redundant", ""] : ["Not redundant", "warning"];
}

function indicators() {
  const forces = () => Object.keys(live.status?.forces ?? {}).length;
  const probation = () => live.status?.project?.probation;
  /** @param {Child} text @param {string} tone */
  const chip = (text, tone) => h("a", { class: `chip ${tone}`, href: address("cluster") }, text);
  return region(h("div", "indicators"), () => [verdict(), forces(), !probation()], () => [
    probation() && chip("Revision on trial", "warning"),
    forces() > 0 && chip(`${forces()} forced`, "forced"),
    chip(...verdict()),
  ]);
}

function header() {
  const project = bind(h("span", "project"), [], (element) => {
    const name = live.status?.project?.name ?? "";
    setText(element, name);
    document.title = printable(`${staleness() && "STALE · "}${name && `${name} · `}Bumpless`);
  });
  const user = bind(h("span", "user"), [], (element) => {
    const caller = live.status?.caller;
    setText(element, caller ? `${caller.name} (${caller.role}) · ${clock(now_ms())}` : "");
  });
  const brand = h("span", "brand", h("img", { src: "icon.svg", alt: "" }), "Bumpless");
  return h(
    "header",
    "",
    brand,
    project,
    h("nav", "", [...PAGES.keys()].map(tab)),
    indicators(),
    user,
  );
}

function staleBanner() {
  const [reason, age] = [h("span"), h("span", { "aria-hidden": "true" })];
  const banner = h(
    "div",
    { id: "stale", role: "alert" },
    h("p", "", h("b", "", "STALE DATA"), reason, age),
  );
  return bind(banner, [], () => {
    const why = live.lacksToken ? `Not signed in: ${live.fault}.` : staleness();
    const lastGood_ms = Math.max(
      age_ms("status"),
      age_ms("alarms"),
      live.strategy ? age_ms("values") : 0,
    );
    const wasGood = Number.isFinite(lastGood_ms);
    banner.hidden = !why || (!wasGood && !live.fault && performance.now() < LOADING_MS);
    document.body.classList.toggle("stale", !banner.hidden);
    document.body.classList.toggle("cut-off", !banner.hidden && !inContact());
    setText(reason, why);
    setText(age, wasGood ? `Last complete ${roughly(lastGood_ms)} ago.` : "");
  });
}

function content() {
  const key = () => [visit, live.strategy?.revision, !live.status, !live.status?.project];
  const main = h("main");
  return region(main, key, () => {
    const { page, parts } = route();
    main.className = `${page}-page`;
    return PAGES.get(page)?.(parts);
  });
}

takeToken();
addEventListener("hashchange", () => {
  if (takeToken()) location.reload();
  visit += 1;
  refresh();
  document.querySelector("main")?.scrollTo(0, 0);
});
start();
document.body.append(header(), staleBanner(), recorder(content()), alarmSummary());
