// Operator pages, made of the vendors' panel blocks. Blocks with the same `panel` share a page.

import { CallError } from "./api.js";
import { command, isEditable, lamp, selector, setting, value, write } from "./controls.js";
import { ask, notify } from "./dialog.js";
import { address, assign, h } from "./dom.js";
import { bind, hasRole, live, pause, staleness, valueOf } from "./live.js";
import { configured, graph, messages, monitor, report, tableOfJournal } from "./recorders.js";

const UNNAMED_PAGE = "Other";
/** Holding a touch button writes this often, so that its `timeout` does not run out. */
const TOUCH_PAUSE_MS = 100;

/**
 * Pins that are held true now.
 * @type {Set<string>}
 */
const pressed = new Set();
addEventListener("pagehide", () => pressed.forEach((name) => write({ [name]: "false" })));

/**
 * Waits until the block has surely run since the last write.
 * @param {Block} block
 */
async function scanned({ task }) {
  const base_ms = live.status?.project?.period_ms ?? 1;
  const scans = (live.strategy?.periods_ms[task] ?? base_ms) / base_ms;
  // The first answer after the write may have been asked for before it.
  for (const step of [1, scans]) {
    const wanted = live.scan + step;
    while (live.scan < wanted) {
      if (staleness()) throw new CallError(503, "the scan stopped during the press");
      await pause(20);
    }
  }
}

/**
 * Writes true, and false once the block has seen it and `isHeld` ends.
 * @param {Block} block @param {string} pin @param {() => boolean} [isHeld]
 */
async function press(block, pin, isHeld = () => false) {
  const name = `${block.name}.${pin}`;
  if (pressed.has(name)) return;
  pressed.add(name);
  try {
    // A press that was cut short left it true, and the block acts on a rise.
    if (valueOf(name) === true) await write({ [name]: "false" }).then(() => scanned(block));
    await write({ [name]: "true" });
    const seen = scanned(block).catch(notify);
    while (await pause(TOUCH_PAUSE_MS).then(isHeld)) {
      if (valueOf(`${block.name}.timeout`)) await write({ [name]: "true" });
    }
    await seen;
  } finally {
    await write({ [name]: "false" }).finally(() => pressed.delete(name));
  }
}

/**
 * The parts that an element is made of.
 * @param {Block} block
 */
function kitFor(block) {
  /** @param {string} pin */
  const signal = (pin) => `${block.name}.${pin}`;
  /** @param {string} pin @param {string} label @param {() => unknown} act */
  const key = (pin, label, act) => {
    const element = command("operator", label, act, () => isEditable(signal(pin)));
    return bind(
      element,
      [signal(pin)],
      () => assign(element, { "aria-pressed": String(valueOf(signal(pin)) === true) }),
    );
  };
  return {
    block,
    signal,
    /** @param {string} pin */
    number: (pin) => h("div", "number", value(signal(pin))),
    /** @param {string} pin @param {string} label */
    lamp: (pin, label) => lamp(signal(pin), label),
    /**
     * For a stop or a small step, which must not wait.
     * @param {string} pin
     * @param {string} label
     */
    atOnce: (pin, label) => key(pin, label, () => press(block, pin).catch(notify)),
    /** @param {string} pin @param {string} label */
    asking: (pin, label) =>
      key(pin, label, () =>
        ask({
          title: `${caption(block)}: ${label}?`,
          body: h("p", "", `This presses ${signal(pin)}.`),
          verb: label,
          act: () => press(block, pin),
        })),
    autoSwitch: () => selector(signal("auto"), [["Auto", true], ["Hand", false]]),
    /** @param {string} pin */
    held: (pin) => {
      let isHeld = false;
      const hold = () => {
        isHeld = !element.disabled;
        if (isHeld) {
          press(block, pin, () => isHeld && element.isConnected && !element.disabled).catch(notify);
        }
      };
      const element = key(pin, "Hold", () => {});
      element.addEventListener("pointerdown", ({ button }) => button === 0 && hold());
      element.addEventListener("keydown", (event) => event.key === " " && !event.repeat && hold());
      for (const end of ["pointerup", "pointerleave", "pointercancel", "keyup", "blur"]) {
        element.addEventListener(end, () => (isHeld = false));
      }
      return bind(element, [signal("timeout")], () => {});
    },
  };
}

/** @typedef {ReturnType<typeof kitFor>} Kit */

/** @param {Child[]} children */
const line = (...children) => h("div", "keys", children);
/** @param {number} count */
const upTo = (count) => Array.from({ length: count }, (_, at) => at + 1);

/** @type {Record<string, (kit: Kit) => Child>} */
const ELEMENTS = {
  "k1.PAN_OFF_ON": (it) => [
    it.number("display"),
    line(it.lamp("led", "Lamp"), it.lamp("sw1", "Started")),
    line(it.asking("start", "Start"), it.atOnce("stop", "Stop")),
  ],
  "k1.PAN_OFF_ON_2": (it) => [
    line(it.lamp("sw1", "Way 1"), it.lamp("sw2", "Way 2")),
    line(it.asking("start1", "Start 1"), it.asking("start2", "Start 2"), it.atOnce("stop", "Stop")),
  ],
  "k1.PAN_HAND_AUT": (it) => [
    line(it.lamp("sw", "On")),
    it.autoSwitch(),
    line(it.asking("start", "Start"), it.atOnce("stop", "Stop")),
  ],
  "k1.PAN_INC_DEC": (
    it,
  ) => [it.number("display"), line(it.atOnce("dec", "−"), it.atOnce("inc", "+"))],
  "k1.PAN_INC_DEC_REG": (it) => [
    it.number("display"),
    line("Output", value(it.signal("out"))),
    it.autoSwitch(),
    line(it.atOnce("dec", "−"), it.atOnce("inc", "+")),
  ],
  "k1.TOUCH": (it) => [line(it.lamp("out", "Pressed")), line(it.held("press"))],
  "k1.UNI_MENU": (it) => [
    upTo(6).map((n) => line(it.lamp(`out${n}`, `Item ${n}`), it.asking(`sw${n}`, `Select ${n}`))),
    line(it.asking("res", "Reset")),
  ],
  "k1.GRAPH": (it) => [
    graph(it.block),
    line(
      value(it.signal("state"), (state) => ["Stopped", "Running", "Paused"][Number(state)]),
      it.atOnce("start", "Start"),
      it.atOnce("pause", "Pause"),
      it.asking("stop", "Stop"),
    ),
  ],
  "k1.MONITOR": (it) => monitor(it.block),
  "k1.REPORT": (it) => [report(it.block), line(it.atOnce("write", "Add a row"))],
  "k1.JURNAL": (it) => tableOfJournal(it.block),
  "hc900.PB": (it) => upTo(4).map((n) => line(it.asking(`key${n}`, `Key ${n}`))),
  "hc900.FSS": (it) =>
    [..."abcd"].map((letter) =>
      line(
        setting(it.signal(`req_${letter}`)),
        upTo(4).map((n) => it.lamp(`${letter}${n}`, `${letter.toUpperCase()}${n}`)),
      )
    ),
  "hc900.HOA": (it) =>
    it.block.pins.filter((pin) => !pin.parameter || pin.choices).map(({ name }) =>
      line(name, setting(it.signal(name)))
    ),
  "npas.PAS_MSG_USREVT": (it) => messages(it.block),
  journal: (it) => messages(it.block),
};
const WIDE = ["k1.GRAPH", "k1.MONITOR", "k1.REPORT", "k1.JURNAL", "npas.PAS_MSG_USREVT", "journal"];

/** @param {Block} block */
function caption(block) {
  return String(
    configured(block, "label") || configured(block, "title") || block.description || block.name,
  );
}

/** @param {Block} block */
const pageOf = (block) => String(configured(block, "panel") || UNNAMED_PAGE);

/** @param {Block} block */
function element(block) {
  const source = h("a", { href: address("strategy", block.name) }, h("small", "", block.name));
  return h(
    "section",
    {
      class: `card element ${WIDE.includes(block.type) ? "wide" : ""}`,
      "data-element": block.name,
    },
    h("h2", "", h("span", "name", caption(block)), source),
    ELEMENTS[block.type](kitFor(block)),
  );
}

/**
 * The tabs. A `k1.SCADA` block turns them when its `page` changes, and is told when the operator does.
 * @param {string[]} pages @param {string} chosen @param {Block | undefined} turner
 */
function tabs(pages, chosen, turner) {
  /** @param {string} page */
  const numberOf = (page) => parseInt(page, 10) || pages.indexOf(page) + 1;
  const [pageSignal, selectSignal] = [`${turner?.name}.page`, `${turner?.name}.select`];
  const links = pages.map((page) => {
    const link = h("a", {
      href: address("panels", page),
      "aria-current": page === chosen && "page",
    }, page);
    link.addEventListener("click", () => {
      if (!turner || !hasRole("operator") || staleness()) return;
      write({ [selectSignal]: String(numberOf(page)) }).catch(notify);
    });
    return link;
  });
  /** @type {Value | undefined} */
  let known;
  return bind(h("nav", "toolbar tabs", links), turner ? [pageSignal] : [], () => {
    const shown = (turner && valueOf(pageSignal)) ?? known;
    const wanted = pages.find((page) => numberOf(page) === shown);
    if (known !== undefined && shown !== known && wanted) location.hash = address("panels", wanted);
    known = shown;
  });
}

/** @param {Strategy} strategy @param {string[]} parts */
export function panelsPage({ blocks }, [asked]) {
  const drawn = blocks.filter((block) => Object.hasOwn(ELEMENTS, block.type));
  if (!drawn.length) {
    return h("p", "empty", "The project has no panel, trend, journal or report blocks.");
  }
  const pages = [...new Set(drawn.map(pageOf))].sort((a, b) =>
    Number(a === UNNAMED_PAGE) - Number(b === UNNAMED_PAGE) ||
    a.localeCompare(b, undefined, { numeric: true })
  );
  const chosen = pages.includes(asked) ? asked : pages[0];
  const own = drawn.filter((block) => pageOf(block) === chosen);
  own.sort((a, b) => Number(WIDE.includes(a.type)) - Number(WIDE.includes(b.type)));
  return [
    tabs(pages, chosen, blocks.find(({ type }) => type === "k1.SCADA")),
    h("div", "tiles", own.map(element)),
  ];
}
