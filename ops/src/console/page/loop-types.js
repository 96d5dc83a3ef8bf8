// Which pins of each kind of loop go where on a faceplate. A pin that a type lacks is left out.

/**
 * @typedef {(pin: string) => Value | undefined} Read
 * @typedef {{pin: string, positions: [string, boolean | number | string][], seeds?: string}} Switch
 *   `seeds` is a manual output that does not follow by itself. It is written with the mode.
 * @typedef {object} LoopType
 * @property {string} pv
 * @property {string} sp the setpoint in force
 * @property {string} out
 * @property {string} [status] the pin that tells the mode in force, if not the first switch's
 * @property {(value: Value) => string} mode
 * @property {Switch[]} switches
 * @property {(read: Read) => string | false} spEntry the pin that moves the setpoint now
 * @property {(read: Read) => string | false} [outEntry] the pin that moves the output now
 * @property {string[]} tuning
 * @property {[string, string]} [span] the pins that hold the measurement's scale
 * @property {[string, string]} [outSpan]
 */

/**
 * @param {string} pin
 * @param {boolean} manual its value in manual
 * @param {string} [seeds]
 * @returns {Switch}
 */
const autoManual = (pin, manual, seeds) => ({
  pin,
  seeds,
  positions: [["Auto", !manual], ["Manual", manual]],
});

/** @param {boolean} manual @returns {LoopType["mode"]} */
const flagMode = (manual) => (value) => (value === manual ? "manual" : "auto");

/** @type {LoopType} */
const NATIVE = {
  pv: "pv",
  sp: "wsp",
  out: "out",
  status: "mode",
  mode: String,
  switches: [autoManual("manual", true), {
    pin: "local",
    positions: [["Remote SP", false], ["Local SP", true]],
  }],
  spEntry: (read) => (read("local") ? "local_sp" : "sp"),
  outEntry: (read) => read("manual") === true && "man_out",
  tuning: ["kp", "ti", "td", "deadband", "out_lo", "out_hi"],
  outSpan: ["out_lo", "out_hi"],
};

/** @type {LoopType} */
const HC900 = {
  pv: "pv",
  sp: "wsp",
  out: "out",
  status: "mode",
  mode: (value) => ["auto", "manual", "initialising", "override"][Number(value) % 4],
  switches: [autoManual("manual", true), {
    pin: "remote",
    positions: [["Remote SP", true], ["Local SP", false]],
  }],
  spEntry: (read) => (read("remote") ? read("rsp_source") === "lsp2" && "lsp2" : "lsp"),
  outEntry: (read) => read("manual") === true && "man_out",
  tuning: ["gain1", "reset1", "rate1", "gain2", "reset2", "rate2", "tune_set", "hysteresis"],
  span: ["pv_lo", "pv_hi"],
};

/** @type {LoopType} */
const NPAS = {
  pv: "pv",
  sp: "sv",
  out: "mv",
  status: "status",
  mode: String,
  switches: [{ pin: "mode", positions: [["AUT", "aut"], ["MAN", "man"], ["CAS", "cas"]] }],
  spEntry: (read) => read("status") !== "cas" && "sv_set",
  outEntry: (read) => read("status") === "man" && "mv_set",
  tuning: ["pb", "ti", "td", "tc", "tw", "dif", "db", "kr", "gain", "bias", "ml", "mh"],
  span: ["sl", "sh"],
  outSpan: ["msl", "msh"],
};

/** @type {LoopType} */
const NPAS_LOADER = { ...NPAS, switches: [{ pin: "mode", positions: [["MAN", "man"]] }] };

/** @type {LoopType} */
const MENTA = {
  pv: "mv",
  sp: "sp",
  out: "out",
  mode: (value) => ["off", "auto", "forced up", "forced down"][Number(value)] ?? "off",
  switches: [{ pin: "mode", positions: [["Auto", 1], ["Off", 0], ["Up", 2], ["Down", 3]] }],
  spEntry: () => "sp",
  tuning: ["g", "ti", "td", "dz", "u_min", "u_max"],
  outSpan: ["u_min", "u_max"],
};

/** @type {LoopType} */
const K1 = {
  pv: "data1",
  sp: "spex1",
  out: "pid1",
  mode: flagMode(false),
  switches: [autoManual("auto", false, "sp_hand")],
  spEntry: () => "spex1",
  outEntry: (read) => read("auto") === false && "sp_hand",
  tuning: ["kp", "ti", "td", "zone", "out_min", "out_max"],
};

/** @type {LoopType} */
const PLAIN = {
  pv: "pv",
  sp: "sp",
  out: "out",
  mode: flagMode(true),
  switches: [],
  spEntry: () => "sp",
  tuning: [],
};

/** @type {[string[], LoopType][]} */
const FAMILIES = [
  [["pid"], NATIVE],
  [["on_off"], { ...PLAIN, tuning: ["differential", "min_on", "min_off"] }],
  [["station"], {
    ...NATIVE,
    pv: "in",
    status: undefined,
    mode: flagMode(true),
    tuning: ["gain", "bias", "balance_rate"],
  }],
  [["hc900.PID", "hc900.ONOFF", "hc900.CARB", "hc900.TPSC", "hc900.AMB"], HC900],
  [[
    "npas.PID",
    "npas.PI_HLD",
    "npas.ONOFF",
    "npas.ONOFF_G",
    "npas.RATIO",
    "npas.RATIO_RT",
    "npas.MLD_PB",
  ], NPAS],
  [["npas.MLD", "npas.MLD_BT"], NPAS_LOADER],
  [["menta.PIDA", "menta.PIDI"], MENTA],
  [["k1.PID_ANALOG1", "k1.PID_IMPULS"], K1],
  [["k1.PID_RELAY"], {
    ...PLAIN,
    pv: "data",
    sp: "s_p",
    spEntry: () => "s_p",
    tuning: ["zone", "offset"],
  }],
  [["enlogic.PID"], {
    ...PLAIN,
    sp: "sp_now",
    switches: [autoManual("manual", true, "manual_value")],
    outEntry: (read) => read("manual") === true && "manual_value",
    tuning: ["kp", "ti", "kd", "deadband", "min", "max"],
    outSpan: ["min", "max"],
  }],
  [["enlogic.PID_STEP"], {
    ...PLAIN,
    mode: flagMode(false),
    switches: [autoManual("auto", false)],
    tuning: ["kp", "ti", "td", "deadband", "travel"],
    outSpan: ["min", "max"],
  }],
  [["enlogic.TWO_POINT"], {
    ...PLAIN,
    pv: "in",
    switches: [autoManual("manual", true)],
    tuning: ["hyst_high", "hyst_low", "manual_value", "sync"],
  }],
];

export const LOOP_TYPES = new Map(
  FAMILIES.flatMap(([names, type]) => names.map((name) => [name, type])),
);
