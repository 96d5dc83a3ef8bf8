// Live values, and the buttons that change them.

import { call } from "./api.js";
import { ask } from "./dialog.js";
import { assign, button, facts, h, select, setText } from "./dom.js";
import { valueText } from "./format.js";
import { bind, hasRole, live, staleness, valueOf } from "./live.js";

/** A letter as well as a colour marks the abnormal. */
const MARKS = { good: "", uncertain: "U", bad: "B" };
const EDITABLE = ["bool", "int", "real", "duration", "enum", "text"];

/** @param {string} name */
export function shownValue(name) {
  const reading = live.values.get(name);
  if (!reading) return { text: "…", mark: "", state: "" };
  const { value, quality, forced } = reading;
  return {
    text: valueText(value, live.signals.get(name)?.type),
    mark: MARKS[quality] + (forced ? "F" : ""),
    state: forced ? `${quality} forced` : quality,
  };
}

/**
 * The unit of a point, or of the point that a pin is wired from.
 * @param {string} name
 */
export function unitOf(name) {
  const signal = live.signals.get(name);
  return signal?.unit ?? live.signals.get(signal?.source ?? "")?.unit ?? "";
}

/** @param {string} name @param {(value: Value) => string} [describe] */
export function value(name, describe) {
  return bind(h("span", { "data-signal": name }), [name], (element) => {
    const { text, mark, state } = shownValue(name);
    const known = valueOf(name);
    setText(element, describe && known !== undefined ? describe(known) : text);
    assign(element, {
      class: `value ${state}`,
      "data-mark": mark || false,
      title: `${name}: ${state}`,
    });
  });
}

/**
 * A button that works only with `role`, fresh data and `isPossible`.
 * @param {Role} role @param {Child} label @param {() => unknown} press
 * @param {() => unknown} [isPossible]
 */
export function command(role, label, press, isPossible = () => true) {
  return bind(button(label, press), [], (element) => {
    element.disabled = !hasRole(role) || Boolean(staleness()) || !isPossible();
    assign(element, { title: !hasRole(role) && `This needs the role ${role}.` });
  });
}

/** @param {string} name */
export function isEditable(name) {
  const signal = live.signals.get(name);
  return Boolean(signal?.writable && EDITABLE.includes(signal.type));
}

/** @param {Record<string, string>} values */
export const write = (values) => call("act", { action: "set", values });

/** @param {Signal} signal */
function entry({ name, type, choices }) {
  const known = valueOf(name);
  const present = known === undefined ? "" : valueText(known, type);
  const words = type === "bool" ? ["false", "true"] : choices;
  if (words) return select("New value", words, present);
  const attributes = { "aria-label": "New value", required: type !== "text", autocomplete: "off" };
  return h("input", { ...attributes, value: present });
}

/** @param {Signal} signal */
function range({ type, min, max }) {
  const limits = [
    min !== undefined && `from ${valueText(min, type)}`,
    max !== undefined && `up to ${valueText(max, type)}`,
  ];
  const kind = type === "duration" ? "duration, such as 30s" : type;
  return [kind, ...limits].filter(Boolean).join(", ");
}

/** @param {string} name @param {"set" | "force"} action */
export function askForValue(name, action) {
  const signal = live.signals.get(name);
  if (!signal) return;
  const field = entry(signal);
  const isForce = action === "force";
  ask({
    title: `${isForce ? "Force" : "Write"} ${name}`,
    body: [
      isForce && h("p", "", "The strategy and the plant will see this value until it is released."),
      facts([["Now", [value(name), " ", unitOf(name)]], ["New", field], ["Takes", range(signal)]]),
    ],
    verb: isForce ? "Force" : "Write",
    act: () =>
      isForce ? call("act", { action, name, value: field.value }) : write({ [name]: field.value }),
  });
}

/** @param {string} name */
export function releaseButton(name) {
  return command("engineer", "Release", () =>
    ask({
      title: `Release the force on ${name}?`,
      body: h("p", "", "It returns to its own value at once, which may bump the plant."),
      verb: "Release",
      act: () => call("act", { action: "unforce", name }),
    }));
}

/**
 * A value, which is a button where it can be written.
 * @param {string} name @param {() => unknown} [isPossible]
 */
export function setting(name, isPossible) {
  if (!isEditable(name)) return value(name);
  const element = command("operator", value(name), () => askForValue(name, "set"), isPossible);
  assign(element, { class: "setting", "aria-label": `Write ${name}` });
  return element;
}

/**
 * Buttons for the values of a mode pin, with the one in force pressed.
 * @param {string} name @param {[label: string, value: boolean | number | string][]} positions
 * @param {() => Record<string, string>} [alsoWrite]
 */
export function selector(name, positions, alsoWrite) {
  const buttons = positions.map(([label, wanted]) => {
    const change = () =>
      valueOf(name) === wanted || ask({
        title: `Change ${name.slice(0, name.lastIndexOf("."))} to ${label}?`,
        body: h("p", "", `This writes ${wanted} to ${name}.`),
        verb: "Change",
        act: () => write({ ...alsoWrite?.(), [name]: String(wanted) }),
      });
    return bind(command("operator", label, change, () => isEditable(name)), [name], (element) => {
      assign(element, { "aria-pressed": String(valueOf(name) === wanted) });
    });
  });
  return h("div", { class: "selector", role: "group", "aria-label": name }, buttons);
}

/** @param {string} name @param {Child} label */
export function lamp(name, label) {
  return bind(h("span", { "data-signal": name }, label), [name], (element) => {
    const { mark, state } = shownValue(name);
    assign(element, {
      class: `lamp ${valueOf(name) ? "on" : "off"} ${state}`,
      "data-mark": mark || false,
    });
  });
}
