// The block diagram. Only the boxes in view have elements and live values, whatever the project's size.

import { shownValue } from "./controls.js";
import { assign, setText, svg } from "./dom.js";
import { shortened } from "./format.js";
import { BOX_WIDTH, ROW_HEIGHT } from "./layout.js";
import { bind, live } from "./live.js";

/** Below this nothing is legible, so boxes are plain, coloured if abnormal. */
const DETAIL_ZOOM = 0.4;
const MOST_ZOOM = 2;
const DRAG_PIXELS = 4;
/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80] };

/** @typedef {import("./layout.js").Box} Box */

/** @param {Box[]} boxes */
const outlines = (boxes) =>
  boxes.map(({ x, y, height }) => `M${x} ${y}h${BOX_WIDTH}v${height}h${-BOX_WIDTH}z`).join("");

/** @param {import("./layout.js").Row} row */
function rowElement({ label, signal, source, y, isOutput, isDrawn }) {
  const readout = svg("text", { x: BOX_WIDTH - 8, y, "data-signal": signal });
  const shade = svg("rect", {
    x: 1,
    y: y - ROW_HEIGHT / 2,
    width: BOX_WIDTH - 2,
    height: ROW_HEIGHT,
  });
  const reference = source && !isDrawn &&
    svg(
      "g",
      { class: "reference", "data-source": source },
      svg("path", { d: `M-12 ${y}H0` }),
      svg("text", { x: -15, y }, shortened(source, 15), svg("title", {}, source)),
    );
  const port = (isOutput || source) &&
    svg("circle", { cx: isOutput ? BOX_WIDTH : 0, cy: y, r: 2.5 });
  const element = svg(
    "g",
    {},
    shade,
    svg("text", { x: 8, y }, shortened(label, 12)),
    readout,
    reference,
    port,
  );
  const update = () => {
    const { text, mark, state } = shownValue(signal);
    setText(readout, `${shortened(text, 12)} ${mark}`.trim());
    assign(readout, { class: "value" });
    assign(element, { class: `pin ${isOutput ? "output" : ""} ${state}` });
  };
  return { element, update };
}

/** @param {Box} box */
function boxElement({ owner, kind, rows, x, y, height }) {
  const parts = rows.map(rowElement);
  const isBlock = kind === "block";
  const element = svg(
    "g",
    { class: `box ${kind}`, transform: `translate(${x} ${y})`, "data-box": owner.name },
    svg("title", {}, `${owner.name} ${owner.description}`),
    svg("rect", { class: "body", width: BOX_WIDTH, height, rx: isBlock ? 3 : 12 }),
    svg("text", { class: "name", x: 8, y: 13 }, shortened(owner.name, 21)),
    isBlock && svg("text", { class: "type", x: 8, y: 27 }, shortened(owner.type, 26)),
    isBlock && svg("path", { class: "rule", d: `M0 36H${BOX_WIDTH}` }),
    parts.map((part) => part.element),
  );
  return { element, update: () => parts.forEach((part) => part.update()) };
}

export class Diagram {
  /**
   * @param {import("./layout.js").Layout} layout
   * @param {{x: number, y: number, zoom: number}} camera moved in place; a zoom of 0 asks for a fit
   * @param {(target: Box | string | null) => void} choose gets the box or the source clicked
   */
  constructor(layout, camera, choose) {
    this.layout = layout;
    this.camera = camera;
    /** @type {Map<Box, ReturnType<typeof boxElement>>} */
    this.built = new Map();
    /** @type {Box[]} */
    this.inView = [];
    /**
     * A box to show once the diagram has a size.
     * @type {Box | null}
     */
    this.awaited = null;
    /** @param {string} name @param {string} [d] */
    const layer = (name, d) => svg("path", { class: name, d });
    this.marks = {
      bad: layer("mark bad"),
      uncertain: layer("mark uncertain"),
      forced: layer("mark forced"),
      found: layer("mark found"),
      chosen: layer("mark chosen"),
      wires: layer("wires chosen"),
    };
    this.details = svg("g", {});
    const wires = layer("wires", layout.routes.map(({ path }) => path).join(""));
    this.world = svg(
      "g",
      {},
      wires,
      layer("plain", outlines(layout.boxes)),
      this.details,
      Object.values(this.marks),
    );
    this.element = svg(
      "svg",
      { class: "diagram", tabindex: 0, "aria-label": "Block diagram" },
      this.world,
    );
    this.listen(choose);
    bind(this.element, () => this.inView.flatMap((box) => this.watched(box)), () => this.update());
    new ResizeObserver(() => {
      if (!this.element.isConnected) return;
      if (this.awaited) this.centre(this.awaited);
      else if (camera.zoom) this.move(0, 0);
      else this.fit();
    }).observe(this.element);
  }

  /**
   * From afar, a box's last row stands for it.
   * @param {Box} box
   */
  watched({ rows }) {
    return (this.camera.zoom < DETAIL_ZOOM ? rows.slice(-1) : rows).map(({ signal }) => signal);
  }

  update() {
    this.built.forEach((box) => box.update());
    const forced = new Set(
      Object.keys(live.status?.forces ?? {}).map((name) => live.signals.get(name)?.owner),
    );
    assign(this.marks.forced, {
      d: outlines(this.inView.filter(({ owner }) => forced.has(owner))),
    });
    const distant = this.camera.zoom < DETAIL_ZOOM ? this.inView : [];
    for (const quality of /** @type {const} */ (["bad", "uncertain"])) {
      const having = distant.filter((box) =>
        live.values.get(this.watched(box)[0])?.quality === quality
      );
      assign(this.marks[quality], { d: outlines(having) });
    }
  }

  /** @param {number} right @param {number} down in pixels */
  move(right, down) {
    const { camera, element } = this;
    [camera.x, camera.y] = [camera.x + right, camera.y + down];
    const { x, y, zoom } = camera;
    assign(this.world, {
      transform: `translate(${x} ${y}) scale(${zoom})`,
      class: zoom < DETAIL_ZOOM && "distant",
    });
    this.inView = this.layout.boxes.filter((box) =>
      (box.x + BOX_WIDTH) * zoom + x > 0 && (box.x - 100) * zoom + x < element.clientWidth &&
      (box.y + box.height) * zoom + y > 0 && box.y * zoom + y < element.clientHeight
    );
    const wanted = new Set(zoom < DETAIL_ZOOM ? [] : this.inView);
    for (const [box, built] of this.built) {
      if (wanted.delete(box)) continue;
      built.element.remove();
      this.built.delete(box);
    }
    for (const box of wanted) {
      const built = boxElement(box);
      this.built.set(box, built);
      this.details.append(built.element);
    }
    this.update();
  }

  fittingZoom() {
    const { element, layout } = this;
    const zoom = Math.min(
      element.clientWidth / (layout.width + 60),
      element.clientHeight / (layout.height + 60),
    );
    return Math.min(1.1, zoom * 0.97) || 1;
  }

  /**
   * Zooms about a pixel, by default the middle one.
   * @param {number} factor
   */
  zoomBy(factor, x = this.element.clientWidth / 2, y = this.element.clientHeight / 2) {
    const { camera } = this;
    const zoom = Math.max(this.fittingZoom() / 2, Math.min(MOST_ZOOM, camera.zoom * factor));
    const shrink = 1 - zoom / camera.zoom;
    camera.zoom = zoom;
    this.move((x - camera.x) * shrink, (y - camera.y) * shrink);
  }

  /** @param {number} x @param {number} y @param {number} zoom */
  lookAt(x, y, zoom) {
    Object.assign(this.camera, { x: -x * zoom, y: -y * zoom, zoom });
    this.move(this.element.clientWidth / 2, this.element.clientHeight / 2);
  }

  fit() {
    this.lookAt(this.layout.width / 2, this.layout.height / 2, this.fittingZoom());
  }

  /** @param {Box} box */
  centre(box) {
    this.awaited = this.element.isConnected ? null : box;
    if (!this.awaited) {
      this.lookAt(box.x + BOX_WIDTH / 2, box.y + box.height / 2, Math.max(1, this.camera.zoom));
    }
  }

  /** @param {Box[]} boxes */
  markFound(boxes) {
    assign(this.marks.found, { d: outlines(boxes) });
  }

  /** @param {Box | null} box */
  markChosen(box) {
    const signals = new Set(box?.rows.flatMap(({ signal, source }) => [signal, source]));
    const routes = this.layout.routes.filter(({ signal }) => signals.has(signal));
    assign(this.marks.chosen, { d: outlines(box ? [box] : []) });
    assign(this.marks.wires, { d: routes.map(({ path }) => path).join("") });
  }

  /** @param {(target: Box | string | null) => void} choose */
  listen(choose) {
    const { element, camera } = this;
    /** @param {MouseEvent} event */
    const pixel = ({ clientX, clientY }) => {
      const { left, top } = element.getBoundingClientRect();
      return [clientX - left, clientY - top];
    };
    /** @type {number[] | null} */
    let grip = null;
    let travel = 0;
    element.addEventListener("pointerdown", (event) => ([grip, travel] = [pixel(event), 0]));
    element.addEventListener("pointermove", (event) => {
      if (!grip || !event.buttons) return;
      const [x, y] = pixel(event);
      travel += Math.hypot(x - grip[0], y - grip[1]);
      if (travel > DRAG_PIXELS) element.setPointerCapture(event.pointerId);
      this.move(x - grip[0], y - grip[1]);
      grip = [x, y];
    });
    element.addEventListener("click", (event) => {
      grip = null;
      if (travel > DRAG_PIXELS) return;
      const reference = event.target instanceof Element && event.target.closest("[data-source]");
      const [left, top] = pixel(event);
      const [x, y] = [(left - camera.x) / camera.zoom, (top - camera.y) / camera.zoom];
      const hit = this.inView.find((box) =>
        x >= box.x && x <= box.x + BOX_WIDTH && y >= box.y && y <= box.y + box.height
      );
      if (hit && camera.zoom < DETAIL_ZOOM) this.centre(hit);
      choose(reference ? reference.getAttribute("data-source") : hit ?? null);
    });
    element.addEventListener("wheel", (event) => {
      event.preventDefault();
      const [x, y] = pixel(event);
      this.zoomBy(2 ** (-event.deltaY / 400), x, y);
    }, { passive: false });
    element.addEventListener("keydown", ({ key }) => {
      if (key in ARROWS) this.move(...ARROWS[key]);
      else if (key === "+" || key === "-") this.zoomBy(key === "+" ? 1.5 : 1 / 1.5);
    });
  }
}
