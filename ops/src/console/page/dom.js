// Building elements. Nothing here or elsewhere parses markup, so users' text stays text.

const SVG = "http://www.w3.org/2000/svg";
const STEERING = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;

/**
 * Control and direction-changing characters could make one name look like another.
 * @param {string | number} text
 */
export function printable(text) {
  return String(text).replace(STEERING, (found) => (/\s/.test(found) ? " " : "\ufffd"));
}

/** @param {Element} parent @param {Child} child */
function append(parent, child) {
  if (Array.isArray(child)) {
    child.forEach((each) => append(parent, each));
  } else if (child instanceof Node) {
    parent.append(child);
  } else if (child || child === 0) {
    parent.append(printable(child));
  }
}

/** @param {Element} element @param {Attributes} attributes */
export function assign(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    const text = value === true ? "" : String(value);
    if (value === false || value === undefined) {
      element.removeAttribute(name);
    } else if (element.getAttribute(name) !== text) {
      element.setAttribute(name, text);
    }
  }
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes | string} [attributes] or just the class
 * @param {Child[]} children
 */
export function h(tag, attributes = "", ...children) {
  const element = document.createElement(tag);
  assign(element, typeof attributes === "string" ? { class: attributes || false } : attributes);
  append(element, children);
  return element;
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes, ...children) {
  const element = document.createElementNS(SVG, tag);
  assign(element, attributes);
  append(element, children);
  return element;
}

/** @param {Element} parent @param {Child[]} children */
export function fill(parent, ...children) {
  parent.replaceChildren();
  append(parent, children);
}

/**
 * Leaves unchanged text alone, so that it can be selected.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  const shown = printable(text);
  if (element.textContent !== shown) element.textContent = shown;
}

/** @param {Child} label @param {() => unknown} press @param {Attributes | string} [attributes] */
export function button(label, press, attributes) {
  const element = h("button", attributes, label);
  element.type = "button";
  element.addEventListener("click", press);
  return element;
}

/** @param {string} label @param {string[]} words @param {string} [chosen] */
export function select(label, words, chosen) {
  const options = words.map((word) =>
    h("option", { value: word, selected: word === chosen }, word)
  );
  return h("select", { "aria-label": label }, options);
}

/** @param {string} label @param {() => void} change */
export function searchBox(label, change) {
  const box = h("input", { type: "search", placeholder: label, "aria-label": label });
  box.addEventListener("input", change);
  return box;
}

/**
 * Whether the texts hold every word of `query`.
 * @param {string} query
 * @param {string[]} texts
 */
export function matches(query, ...texts) {
  const all = texts.join(" ").toLowerCase();
  return query.toLowerCase().split(/\s+/).every((word) => all.includes(word));
}

/** @param {Child[]} cells @param {Attributes | string} [attributes] */
export function row(cells, attributes) {
  return h("tr", attributes, cells.map((cell) => h("td", "", cell)));
}

/** @param {string[]} headings @param {Child[]} rows @param {string} [whenEmpty] */
export function table(headings, rows, whenEmpty) {
  if (!rows.length && whenEmpty) return h("p", "empty", whenEmpty);
  const head = h("tr", "", headings.map((heading) => h("th", "", heading)));
  return h("table", "", h("thead", "", head), h("tbody", "", rows));
}

/** @param {Child} title @param {Child[]} children */
export function card(title, ...children) {
  return h("section", "card", h("h2", "", title), children);
}

/** @param {[string, Child][]} entries */
export function facts(entries) {
  return h("dl", "", entries.map(([term, detail]) => [h("dt", "", term), h("dd", "", detail)]));
}

/**
 * The address of a page.
 * @param {string} page
 * @param {string[]} parts
 */
export function address(page, ...parts) {
  return `#/${[page, ...parts].map(encodeURIComponent).join("/")}`;
}
