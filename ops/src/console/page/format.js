// Numbers and times, for people.

/**
 * Five significant digits, but never fewer than the whole part has.
 * @param {number} value
 */
export function number(value) {
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) return value.toExponential(2);
  return String(size >= 1e4 ? Math.round(value) : Number(value.toPrecision(5)));
}

/**
 * As the cluster reads it back.
 * @param {number} seconds
 */
export function duration(seconds) {
  if (seconds >= 3600 && seconds % 3600 === 0) return `${seconds / 3600}h`;
  if (seconds >= 120 && seconds % 60 === 0) return `${seconds / 60}min`;
  const isShort = seconds > 0 && seconds < 1;
  return `${Number((isShort ? seconds * 1000 : seconds).toFixed(6))}${isShort ? "ms" : "s"}`;
}

/**
 * A rough length of time.
 * @param {number} time_ms
 */
export function roughly(time_ms) {
  const seconds = Math.ceil(time_ms / 1000);
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

/** @param {Value} value @param {string} [type] */
export function valueText(value, type) {
  if (typeof value === "number") return type === "duration" ? duration(value) : number(value);
  return typeof value === "string" ? value : JSON.stringify(value);
}

/** @param {number} part @param {number} [width] */
const padded = (part, width = 2) => String(part).padStart(width, "0");

/**
 * In the browser's time zone, as are all times.
 * @param {number | string} time
 */
export function clock(time) {
  const at = new Date(time);
  return [at.getHours(), at.getMinutes(), at.getSeconds()].map((part) => padded(part)).join(":");
}

/** @param {number | string} time */
export function day(time) {
  const at = new Date(time);
  return `${at.getFullYear()}-${padded(at.getMonth() + 1)}-${padded(at.getDate())}`;
}

/** @param {number | string} time */
export function moment(time) {
  return `${day(time)} ${clock(time)}.${padded(new Date(time).getMilliseconds(), 3)}`;
}

/** @param {number} time_us */
export function microseconds(time_us) {
  return `${(time_us / 1000).toFixed(2)} ms`;
}

/** @param {string} text @param {number} most */
export function shortened(text, most) {
  const letters = [...text];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
}
