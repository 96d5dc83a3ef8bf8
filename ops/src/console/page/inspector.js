// Every pin of the chosen block or point, to write, force or trend.

import { askForValue, command, releaseButton, setting, unitOf } from "./controls.js";
import { address, button, h, row, table } from "./dom.js";
import { live, region } from "./live.js";
import { LOOP_TYPES } from "./loop-types.js";
import { addressWithPen, canTrend } from "./trends.js";

const FORCIBLE = ["bool", "int", "real", "duration", "enum"];
const MOST_READERS = 40;

/** @param {string} name */
function forceButton(name) {
  const isForced = () => Object.hasOwn(live.status?.forces ?? {}, name);
  return region(
    h("span"),
    isForced,
    () => (isForced()
      ? releaseButton(name)
      : command("engineer", "Force", () => askForValue(name, "force"))),
  );
}

/** @param {Block | Point} owner @param {(signal: string) => void} goTo */
export function inspector(owner, goTo) {
  /** @param {string} name @param {string} label */
  const link = (name, label) => button(label, () => goTo(name), "link");
  /** @param {string} label @param {Signal} signal */
  const pinRow = (label, { name, type, source, output }) => {
    const title = canTrend(name)
      ? h("a", { href: addressWithPen(name), title: "Show its trend" }, label)
      : label;
    const canForce = FORCIBLE.includes(type) && (output || source || !("pins" in owner));
    const cells = [[title, source && link(source, `← ${source}`)], [
      setting(name),
      " ",
      unitOf(name),
    ], canForce && forceButton(name)];
    return row(cells, { "data-pin": name });
  };
  /** @param {string} heading @param {(pin: Pin) => unknown} belongs */
  const group = (heading, belongs) => {
    const pins = "pins" in owner ? owner.pins.filter(belongs) : [];
    const rows = pins.map((pin) => pinRow(pin.name, { ...pin, name: `${owner.name}.${pin.name}` }));
    return rows.length > 0 && table([heading, "", ""], rows);
  };
  const readers = [...live.signals.values()].filter(({ source }) =>
    source && live.signals.get(source)?.owner === owner
  );
  const point = !("pins" in owner) && live.signals.get(owner.name);
  const where = "pins" in owner ? `in task ${owner.task}` : owner.via && `on ${owner.via}`;
  return [
    h(
      "h2",
      "",
      h("span", "name", owner.name),
      LOOP_TYPES.has(owner.type) && h("a", { href: address("loops", owner.name) }, "Faceplate"),
    ),
    h("p", "about", `${owner.type} ${where}`),
    owner.description && h("p", "", owner.description),
    point && table(["Point", "", ""], [pinRow(owner.name, point)]),
    group("Outputs", (pin) => pin.output),
    group("Inputs", (pin) => !pin.output && !pin.parameter),
    group("Parameters", (pin) => pin.parameter),
    readers.length > 0 &&
    table(
      [`Feeds ${readers.length}`],
      readers.slice(0, MOST_READERS).map(({ name }) => row([link(name, name)])),
    ),
  ];
}
