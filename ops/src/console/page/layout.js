// Lays the strategy out in columns, left to right, a sheet for each connected part.
//
// A wire that runs backwards, far, or to another sheet is not drawn: its input shows the source's
// name instead, as on a paper drawing.

export const BOX_WIDTH = 184;
export const ROW_HEIGHT = 18;
const BLOCK_HEAD = 38;
const POINT_HEAD = 22;
const GUTTER = 64;
const LABEL_ROOM = 84;
const BOX_GAP = 22;
const SHEET_GAP = 70;
const LONGEST_WIRE_COLUMNS = 6;
/** Unwired inputs are shown only among a block's first few, where its operands are. */
const OPERANDS = 2;

/**
 * @typedef {{label: string, signal: string, y: number, isOutput: boolean, source?: string,
 *   isDrawn?: boolean}} Row
 * @typedef {{x: number, y: number, height: number, column: number, before: Link[], after: Link[]}} Place
 *   A box, or the room for a wire to cross a column.
 * @typedef {Place & {owner: Block | Point, kind: "block" | "input" | "output", rows: Row[]}} Box
 * @typedef {{from: Place, fromY: number, to: Place, toY: number, signal: string}} Link
 * @typedef {{from: Box, out: Row, to: Box, into: Row}} Wire
 * @typedef {{places: Place[], links: Link[], width: number, height: number}} Sheet
 * @typedef {{boxes: Box[], routes: {signal: string, path: string}[], width: number, height: number}} Layout
 */

/** @param {number} height @param {number} [column] @returns {Place} */
const place = (height, column = 0) => ({ x: 0, y: 0, height, column, before: [], after: [] });

/**
 * @param {Block | Point} owner
 * @param {Box["kind"]} kind
 * @param {Omit<Row, "y">[]} pins
 * @returns {Box}
 */
function box(owner, kind, pins) {
  const head = kind === "block" ? BLOCK_HEAD : POINT_HEAD;
  const rows = pins.map((pin, at) => ({ ...pin, y: head + (at + 0.5) * ROW_HEIGHT }));
  return { ...place(head + rows.length * ROW_HEIGHT + 4), owner, kind, rows };
}

/**
 * In scan order, between the inputs and the outputs.
 * @param {Strategy} strategy
 */
function boxesOf({ blocks, inputs, outputs }) {
  const used = new Set(
    [...blocks.flatMap((block) => block.pins), ...outputs].map((it) => it.source),
  );
  /** @param {Block} block */
  const blockBox = (block) => {
    const operands = block.pins.filter((pin) => !pin.output && !pin.parameter).slice(0, OPERANDS);
    const results = block.pins.filter((pin) => pin.output);
    const main = results.find((pin) => pin.name === "out") ?? results[0];
    const rows = block.pins.flatMap((pin) => {
      const signal = `${block.name}.${pin.name}`;
      const isShown = pin.source || used.has(signal) || pin === main || operands.includes(pin);
      return isShown
        ? [{ label: pin.name, signal, isOutput: Boolean(pin.output), source: pin.source }]
        : [];
    });
    return box(block, "block", rows.sort((a, b) => Number(a.isOutput) - Number(b.isOutput)));
  };
  /** @param {Point} point @param {"input" | "output"} kind */
  const pointBox = (point, kind) => {
    const label = point.unit || point.via;
    return box(point, kind, [{
      label,
      signal: point.name,
      isOutput: kind === "input",
      source: point.source ?? undefined,
    }]);
  };
  return [
    ...inputs.map((point) => pointBox(point, "input")),
    ...blocks.map(blockBox),
    ...outputs.map((point) => pointBox(point, "output")),
  ];
}

/**
 * The wires into each box from those before it.
 * @param {Box[]} boxes
 */
function forwardWires(boxes) {
  /** @type {Map<string | undefined, {from: Box, out: Row}>} */
  const sources = new Map();
  return new Map(boxes.map((to) => {
    /** @type {Wire[]} */
    const wires = to.rows.flatMap((into) => {
      const source = sources.get(into.source);
      return source ? [{ ...source, to, into }] : [];
    });
    to.rows.forEach((out) => sources.set(out.signal, { from: to, out }));
    return [to, wires];
  }));
}

/** @template K, V @param {V[]} items @param {(item: V) => K} keyOf */
function grouped(items, keyOf) {
  /** @type {Map<K, V[]>} */
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

/** @param {Box[]} boxes @param {Wire[]} wires */
function connectedParts(boxes, wires) {
  const parents = new Map(boxes.map((each) => [each, each]));
  /** @param {Box} start */
  const root = (start) => {
    let top = start;
    while (parents.get(top) !== top) top = parents.get(top) ?? top;
    parents.set(start, top);
    return top;
  };
  wires.forEach(({ from, to }) => parents.set(root(to), root(from)));
  return [...grouped(boxes, root).values()];
}

/**
 * Puts each box right of its sources, in a column that has room.
 * @param {Box[]} part
 * @param {Wire[]} wires
 */
function assignColumns(part, wires) {
  const capacity = Math.max(12, Math.ceil(1.5 * Math.sqrt(part.length)));
  const [into, outOf] = [grouped(wires, (wire) => wire.to), grouped(wires, (wire) => wire.from)];
  /** @type {number[]} */
  const counts = [];
  for (const each of part.filter((it) => into.has(it) || !outOf.has(it))) {
    each.column = (into.get(each) ?? []).reduce(
      (most, { from }) => Math.max(most, from.column + 1),
      0,
    );
    while (counts[each.column] >= capacity) each.column += 1;
    counts[each.column] = (counts[each.column] ?? 0) + 1;
  }
  for (const each of part.filter((it) => !into.has(it) && outOf.has(it))) {
    each.column = (outOf.get(each) ?? []).reduce(
      (least, { to }) => Math.min(least, to.column - 1),
      Infinity,
    );
  }
}

/**
 * Cuts wires into links between neighbouring columns. Those of one signal share a way.
 * @param {Wire[]} wires
 */
function thread(wires) {
  /** @type {Map<string, Place>} */
  const crossings = new Map();
  /** @type {Link[]} */
  const links = [];
  for (const { from, out, to, into } of wires) {
    into.isDrawn = true;
    let start = { from: /** @type {Place} */ (from), fromY: out.y, signal: out.signal };
    for (let column = from.column + 1; column < to.column; column += 1) {
      const key = `${column} ${out.signal}`;
      const crossing = crossings.get(key) ?? place(0, column);
      if (!crossings.has(key)) links.push({ ...start, to: crossing, toY: 0 });
      crossings.set(key, crossing);
      start = { ...start, from: crossing, fromY: 0 };
    }
    links.push({ ...start, to, toY: into.y });
  }
  for (const link of links) {
    link.from.after.push(link);
    link.to.before.push(link);
  }
  return { crossings: [...crossings.values()], links };
}

/**
 * Moves each place level with its neighbours, as far as those above it allow.
 * @param {Place[]} column
 * @param {"before" | "after"} side
 */
function align(column, side) {
  for (const each of column.filter((it) => it[side].length)) {
    const levels = each[side].map((
      { from, fromY, to, toY },
    ) => (side === "before" ? from.y + fromY - toY : to.y + toY - fromY));
    each.y = levels.sort((a, b) => a - b)[(levels.length - 1) >> 1];
  }
  column.sort((a, b) => a.y + a.height / 2 - (b.y + b.height / 2));
  let free = -Infinity;
  for (const each of column) {
    each.y = Math.max(each.y, free);
    free = each.y + each.height + BOX_GAP;
  }
}

/** @param {Box[]} boxes @param {Wire[]} wires @returns {Sheet} */
function sheet(boxes, wires) {
  const { crossings, links } = thread(wires);
  const places = [...boxes, ...crossings];
  const columns = [...grouped(places, (it) => it.column)].sort(([a], [b]) => a - b).map((
    [, column],
  ) => column);
  columns.forEach((column) => align(column, "before"));
  [...columns].reverse().forEach((column) => align(column, "after"));
  columns.forEach((column) => align(column, "before"));
  const labelled = boxes.filter(({ rows }) => rows.some((row) => row.source && !row.isDrawn));
  const needRoom = new Set(labelled.map(({ column }) => column));
  const top = places.reduce((least, { y }) => Math.min(least, y), Infinity);
  let x = 0;
  for (const column of columns) {
    x += needRoom.has(column[0].column) ? LABEL_ROOM : 0;
    column.forEach((each) => Object.assign(each, { x, y: each.y - top }));
    x += BOX_WIDTH + GUTTER;
  }
  const height = places.reduce((most, each) => Math.max(most, each.y + each.height), 0);
  return { places, links, width: x - GUTTER, height };
}

/**
 * A long part is cut into several sheets.
 * @param {Box[]} part
 * @param {Map<Box, Wire[]>} wiresInto
 */
function sheetsOf(part, wiresInto) {
  const wires = part.flatMap((each) => wiresInto.get(each) ?? []);
  assignColumns(part, wires);
  const columns = Math.max(10, Math.ceil(Math.sqrt(part.length)));
  /** @param {Box} each */
  const number = (each) => Math.floor(each.column / columns);
  const near = wires.filter(({ from, to }) =>
    number(from) === number(to) && to.column - from.column <= LONGEST_WIRE_COLUMNS
  );
  const drawn = grouped(near, ({ to }) => number(to));
  const cuts = [...grouped(part, number)].sort(([a], [b]) => a - b);
  return cuts.map(([at, boxes]) => sheet(boxes, drawn.get(at) ?? []));
}

/**
 * In shelves, to about the shape of a screen.
 * @param {Sheet[]} sheets
 */
function pack(sheets) {
  const area = sheets.reduce(
    (sum, it) => sum + (it.width + SHEET_GAP) * (it.height + SHEET_GAP),
    0,
  );
  const limit = sheets.reduce((most, { width }) => Math.max(most, width), Math.sqrt(area * 2));
  let [x, y, width, height] = [0, 0, 0, 0];
  for (const each of sheets) {
    if (x + each.width > limit) [x, y] = [0, height + SHEET_GAP];
    each.places.forEach((it) => Object.assign(it, { x: it.x + x, y: it.y + y }));
    [width, height] = [Math.max(width, x + each.width), Math.max(height, y + each.height)];
    x += each.width + SHEET_GAP;
  }
  return { width, height };
}

/**
 * Each signal that bends in a gutter has a track of its own there.
 * @param {Link[]} links
 */
function routes(links) {
  return [...grouped(links, (link) => link.from.column).values()].flatMap((gutter) => {
    const ends = gutter.map(({ from, fromY, to, toY, signal }) => {
      const reach = to.x + (to.height ? 0 : BOX_WIDTH);
      return { signal, x: from.x + BOX_WIDTH, y1: from.y + fromY, y2: to.y + toY, reach };
    });
    // Falling wires bend the later the higher they start, and rising ones the sooner: fewer cross.
    const bent = ends.filter(({ y1, y2 }) => y1 !== y2);
    bent.sort((a, b) => (a.y2 > a.y1 ? -a.y1 : a.y1) - (b.y2 > b.y1 ? -b.y1 : b.y1));
    const tracks = new Map(
      [...new Set(bent.map(({ signal }) => signal))].map((signal, at) => [signal, at]),
    );
    const count = Math.min(tracks.size, 8);
    return ends.map(({ signal, x, y1, y2, reach }) => {
      const track = x + Math.round((GUTTER * (((tracks.get(signal) ?? 0) % 8) + 1)) / (count + 1));
      return { signal, path: `M${x} ${y1}H${track}V${y2}H${reach}` };
    });
  });
}

/** @param {Strategy} strategy @returns {Layout} */
export function layOut(strategy) {
  const boxes = boxesOf(strategy);
  const wiresInto = forwardWires(boxes);
  const parts = connectedParts(boxes, [...wiresInto.values()].flat());
  const sheets = parts.sort((a, b) => b.length - a.length).flatMap((part) =>
    sheetsOf(part, wiresInto)
  );
  const size = pack(sheets);
  return { boxes, routes: sheets.flatMap(({ links }) => routes(links)), ...size };
}
