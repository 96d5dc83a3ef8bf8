// Loop faceplates.

import { askForValue, command, isEditable, selector, setting, unitOf, value } from "./controls.js";
import { address, assign, button, card, facts, h, matches, searchBox, setText } from "./dom.js";
import { number } from "./format.js";
import { bind, live, refresh, region, valueOf } from "./live.js";
import { LOOP_TYPES } from "./loop-types.js";
import { trend } from "./trend.js";
import { timeControls } from "./trends.js";

const PAGE_LOOPS = 48;
const NORMAL_MODES = ["auto", "aut", "cas"];

/** @typedef {{block: Block, type: import("./loop-types.js").LoopType}} Loop */

/** @param {Strategy} strategy @returns {Loop[]} */
function loopsOf({ blocks }) {
  return blocks.flatMap((block) => {
    const type = LOOP_TYPES.get(block.type);
    return type ? [{ block, type }] : [];
  });
}

/** @param {Loop} loop @returns {Pen[][]} */
function pensOf({ block: { name }, type }) {
  const lanes = [
    [{ name: `${name}.${type.pv}`, label: "PV" }, {
      name: `${name}.${type.sp}`,
      label: "SP",
      dashed: true,
    }],
    [{ name: `${name}.${type.out}`, label: "OUT" }],
  ];
  return lanes.map((lane) => lane.filter((pen) => live.signals.has(pen.name))).filter((lane) =>
    lane.length
  );
}

/** @param {Strategy} strategy */
export function firstLoopPens(strategy) {
  return loopsOf(strategy).slice(0, 1).flatMap(pensOf);
}

/**
 * The first loop's trend, where a bump at a failover would show.
 * @param {Strategy} strategy
 */
export function overviewTrend(strategy) {
  return loopsOf(strategy).slice(0, 1).map((loop) => {
    const { name, description } = loop.block;
    const title = [h("a", { href: address("loops", name) }, name), h("small", "", description)];
    return card(title, trend(pensOf(loop), { span_ms: 60_000, end_ms: null }));
  });
}

/**
 * A scale that holds the values, for a block that has none.
 * @param {number[]} values
 */
function fittingScale(values) {
  const top = Math.max(100, ...values.map(Math.abs));
  const decade = 10 ** Math.floor(Math.log10(top));
  const high = decade * ([1, 2, 5].find((factor) => decade * factor >= top) ?? 10);
  return [values.some((each) => each < -high / 20) ? -high : 0, high];
}

/**
 * @param {string} name
 * @param {string | null} pointer
 * @param {string[]} span the pins of its ends
 */
function bar(name, pointer, span) {
  const [level, mark, lowText, highText] = [h("i"), h("b"), h("span"), h("span")];
  const shown = pointer ? [name, pointer] : [name];
  const element = h("div", "bar", h("div", "", level, pointer && mark), lowText, highText);
  return bind(element, [...shown, ...span], () => {
    const values = shown.map((each) => Number(valueOf(each) ?? 0));
    const given = span.map((end) => Number(valueOf(end)));
    const isFlag = typeof valueOf(name) === "boolean";
    const isUsable = given[1] > given[0] && given[1] - given[0] < 1e9;
    const [low, high] = isFlag ? [0, 1] : isUsable ? given : fittingScale(values);
    const [filled, pointed] = values.map((each) =>
      Math.min(1, Math.max(0, (each - low) / (high - low)))
    );
    level.style.width = `${filled * 100}%`;
    mark.style.left = `${pointed * 100}%`;
    setText(lowText, number(low));
    setText(highText, number(high));
  });
}

/** @param {Loop} loop */
function modeChip({ block, type }) {
  const pin = type.status ?? type.switches[0]?.pin;
  return pin && bind(h("span"), [`${block.name}.${pin}`], (chip) => {
    const reading = valueOf(`${block.name}.${pin}`);
    const mode = reading === undefined ? "" : type.mode(reading);
    const tone = !mode || NORMAL_MODES.includes(mode)
      ? ""
      : mode === "fault"
      ? "danger"
      : "attention";
    setText(chip, mode || "…");
    chip.className = `chip mode state ${tone}`;
  });
}

/** @param {Loop} loop */
function faceplate(loop) {
  const { block, type } = loop;
  /** @param {string} pin */
  const signal = (pin) => `${block.name}.${pin}`;
  /** @param {string} pin */
  const has = (pin) => live.signals.has(signal(pin));
  /**
   * The pins on which the entries depend.
   * @type {Set<string>}
   */
  const consulted = new Set();
  /** @param {string} pin */
  const read = (pin) => consulted.add(signal(pin)) && valueOf(signal(pin));

  /** @param {string} label @param {string} pin @param {typeof type.outEntry} [entry] */
  const line = (label, pin, entry) => {
    const target = () => signal(entry?.(read) || "");
    const change = entry &&
      command(
        "operator",
        "Set",
        () => askForValue(target(), "set"),
        () => isEditable(target()) && live.values.has(target()),
      );
    if (change) {
      assign(change, { "aria-label": `Set ${label} of ${block.name}` });
      bind(change, () => [target(), ...consulted], () => {});
    }
    const unit = h("small", "", unitOf(signal(label === "OUT" ? pin : type.pv)));
    return has(pin) && h("div", "line", h("span", "", label), value(signal(pin)), unit, change);
  };
  /** @param {string | undefined} pin */
  const seed = (pin) => () =>
    pin && isEditable(signal(pin)) ? { [signal(pin)]: String(valueOf(signal(type.out))) } : {};
  const switches = type.switches.filter(({ pin }) => has(pin));
  return h(
    "section",
    { class: "card faceplate", "data-loop": block.name },
    h(
      "h2",
      "",
      h("a", { class: "name", href: address("loops", block.name) }, block.name),
      modeChip(loop),
    ),
    h(
      "p",
      "about",
      block.description,
      h("a", { href: address("strategy", block.name) }, block.type),
    ),
    line("PV", type.pv),
    line("SP", type.sp, type.spEntry),
    has(type.pv) &&
      bar(signal(type.pv), has(type.sp) ? signal(type.sp) : null, (type.span ?? []).map(signal)),
    line("OUT", type.out, type.outEntry),
    bar(signal(type.out), null, (type.outSpan ?? []).map(signal)),
    switches.map(({ pin, positions, seeds }) => selector(signal(pin), positions, seed(seeds))),
    h("div", "tuning", facts(type.tuning.filter(has).map((pin) => [pin, setting(signal(pin))]))),
  );
}

/** @param {Strategy} strategy @param {string[]} parts */
export function loopsPage(strategy, [asked]) {
  const loops = loopsOf(strategy);
  const chosen = loops.length === 1 ? loops[0] : loops.find(({ block }) => block.name === asked);
  if (chosen) {
    const view = { span_ms: 300_000, end_ms: null };
    const back = loops.length > 1 && h("a", { href: address("loops") }, "← All loops");
    return [
      h("div", "toolbar", back, h("span", "spacer"), timeControls(view)),
      h("div", "loop", faceplate(chosen), h("section", "card whole", trend(pensOf(chosen), view))),
    ];
  }
  let most = PAGE_LOOPS;
  const showMore = () => {
    most += PAGE_LOOPS;
    refresh();
  };
  const filter = searchBox("Filter loops", refresh);
  loops.sort((a, b) => a.block.name.localeCompare(b.block.name, undefined, { numeric: true }));
  const plates = region(h("div", "tiles"), () => [filter.value, most], () => {
    const found = loops.filter(({ block }) =>
      matches(filter.value, block.name, block.type, block.description)
    );
    return [
      found.length ? found.slice(0, most).map(faceplate) : h("p", "empty", "No loops."),
      found.length > most && button(`Show more of the ${found.length}`, showMore),
    ];
  });
  return [h("div", "toolbar", filter), plates];
}
