// The strategy page: the diagram, a search, and the chosen block's pins.

import { Diagram } from "./diagram.js";
import { address, button, fill, h, matches, searchBox, setText } from "./dom.js";
import { inspector } from "./inspector.js";
import { layOut } from "./layout.js";
import { live } from "./live.js";

const MOST_OFFERS = 12;

/** @typedef {import("./layout.js").Box} Box */

/** @type {WeakMap<Strategy, import("./layout.js").Layout>} */
const layouts = new WeakMap();
/** Kept from one visit to the next. */
const camera = { x: 0, y: 0, zoom: 0 };

/** @param {Strategy} strategy @param {string[]} parts */
export function strategyPage(strategy, [asked]) {
  const layout = layouts.get(strategy) ?? layOut(strategy);
  if (!layouts.has(strategy)) camera.zoom = 0;
  layouts.set(strategy, layout);
  const side = h("aside", { class: "card inspector", hidden: true });

  /**
   * The box of a block, a point or a pin.
   * @param {string} name
   */
  const boxNamed = (name) => {
    const owner = strategy.blocks.find((block) => block.name === name) ??
      live.signals.get(name)?.owner;
    return layout.boxes.find((box) => box.owner === owner);
  };
  /** @param {Box | null} box */
  const choose = (box) => {
    side.hidden = !box;
    fill(side, box && inspector(box.owner, (name) => goTo(boxNamed(name))));
    diagram.markChosen(box);
    history.replaceState(null, "", box ? address("strategy", box.owner.name) : address("strategy"));
  };
  /** @param {Box | undefined} box */
  const goTo = (box) => {
    if (!box) return;
    choose(box);
    diagram.centre(box);
    diagram.element.focus();
  };
  const diagram = new Diagram(
    layout,
    camera,
    (target) => (typeof target === "string" ? goTo(boxNamed(target)) : choose(target)),
  );

  const offers = h("div", "offers");
  const points = strategy.inputs.length + strategy.outputs.length;
  const total = `Blocks: ${strategy.blocks.length}, points: ${points}`;
  const count = h("span", "count", total);
  const search = searchBox("Search blocks and points", () => {
    const query = search.value.trim();
    const exact = boxNamed(query);
    const others = layout.boxes.filter((box) =>
      query && box !== exact &&
      matches(query, box.owner.name, box.owner.type, box.owner.description)
    );
    const found = exact ? [exact, ...others] : others;
    diagram.markFound(found);
    setText(count, query ? `${found.length} found` : total);
    fill(
      offers,
      found.slice(0, MOST_OFFERS).map((box) =>
        button([box.owner.name, h("small", "", box.owner.type)], () => goTo(box))
      ),
    );
  });
  search.addEventListener(
    "keydown",
    ({ key }) => key === "Enter" && offers.querySelector("button")?.click(),
  );
  if (asked) goTo(boxNamed(asked));
  return [
    h(
      "div",
      "toolbar",
      h("div", "picker", search, offers),
      count,
      h("span", "spacer"),
      button("−", () => diagram.zoomBy(1 / 1.5), { "aria-label": "Zoom out" }),
      button("+", () => diagram.zoomBy(1.5), { "aria-label": "Zoom in" }),
      button("Fit", () => diagram.fit()),
    ),
    h("div", "drawing", diagram.element, side),
  ];
}
