// The cluster page: am I redundant, who is master, and what happened lately.

import { call } from "./api.js";
import { command, releaseButton, value } from "./controls.js";
import { ask } from "./dialog.js";
import { address, button, card, facts, h, row, setText, table } from "./dom.js";
import { duration, microseconds, moment, roughly } from "./format.js";
import { bind, live, region } from "./live.js";
import { overviewTrend } from "./loops.js";

/** @param {() => string} text */
const figure = (text) => bind(h("span"), [], (element) => setText(element, text()));

/** @param {Status} status */
function headline({ master, redundant, nodes, answered_by }) {
  if (!master) return `No master: as far as ${answered_by} can tell, nothing drives the outputs.`;
  if (!redundant) return `Not redundant: control stops if the master, ${master}, fails.`;
  const standbys = nodes.filter((node) => node.role === "standby").map((node) => node.name);
  return `Redundant: ${master} is master, and ${standbys.join(" or ")} can take over.`;
}

function summary() {
  const key = () =>
    live.status && [headline(live.status), live.status.problems, live.status.warnings];
  return region(h("div"), key, () => {
    if (!live.status) return h("p", "empty", "Looking for the cluster…");
    const { master, redundant, problems, warnings } = live.status;
    const notes = [...problems, ...warnings];
    const tone = master ? (redundant && !notes.length ? "" : "warning") : "danger";
    const list = notes.length > 0 && h("ul", "", notes.map((note) => h("li", "", note)));
    return h("section", `card summary ${tone}`, h("h1", "", headline(live.status)), list);
  });
}

/** @param {NodeStatus} node */
function nodeActions({ name, role, maintenance }) {
  const switchOver = () => {
    const from = live.status?.master ?? "";
    ask({
      title: `Make ${name} master?`,
      body: h(
        "p",
        "",
        `${from} stops driving the outputs, and ${name} carries on from the same scan.`,
      ),
      verb: "Switch over",
      act: () => call("act", { action: "switchover", from, to: name }),
    });
  };
  const toggle = () =>
    ask({
      title: maintenance ? `Let ${name} be master again?` : `Put ${name} in maintenance?`,
      body: !maintenance &&
        h("p", "", "It is kept from mastership, so the cluster has one standby fewer."),
      verb: maintenance ? "End maintenance" : "Start maintenance",
      act: () => call("act", { action: "maintenance", node: name, on: !maintenance }),
    });
  return h(
    "div",
    "actions",
    command("engineer", "Switch over", switchOver, () => role === "standby"),
    command("engineer", maintenance ? "End maintenance" : "Maintenance", toggle),
  );
}

/** @type {[label: string, order: "kill" | "freeze" | "thaw" | "restart", effect: string][]} */
const DEMO_ORDERS = [
  ["Kill", "kill", "Its process ends at once, as in a power cut."],
  ["Freeze", "freeze", "Its process stands still until it is thawed, and knows nothing of it."],
  ["Thaw", "thaw", "Its frozen process carries on from where it stood."],
  ["Restart", "restart", "Its process is killed if it runs, and started again."],
];

/** @param {string} node */
function demoActions(node) {
  const isOpen = live.status?.demo === "open";
  const title = !isOpen && "The demo is still showing its own failover.";
  return h(
    "div",
    "actions demo",
    h("span", "", "Demo"),
    DEMO_ORDERS.map(([verb, order, effect]) => {
      const act = () => call("act", { action: "demo", node, order });
      const question = { title: `${verb} node ${node}?`, body: h("p", "", effect), verb, act };
      return button(verb, () => ask({ ...question, evenIfStale: true }), {
        disabled: !isOpen,
        title,
      });
    }),
  );
}

/** @param {NodeStatus} first */
function nodeCard(first) {
  const node = () => live.status?.nodes.find(({ name }) => name === first.name) ?? first;
  /** @param {(node: NodeStatus) => string} text */
  const ifUp = (text) => figure(() => (first.role === "offline" ? "–" : text(node())));
  const links = first.addresses.map((linkAddress) => {
    const link = () => node().links.find((each) => each.address === linkAddress);
    return bind(h("div"), [], (element) => {
      const { fault, round_trip_us } = link() ?? {};
      const state = fault ? " · down" : round_trip_us ? ` · ${microseconds(round_trip_us)}` : "";
      setText(element, linkAddress + state);
      element.className = fault ? "problem" : "";
    });
  });
  const tone = { master: "solid", standby: "", syncing: "warning", offline: "danger" }[first.role];
  return h(
    "section",
    { class: `card node ${first.role}`, "data-node": first.name },
    h(
      "h2",
      "",
      h("span", "name", first.name),
      first.maintenance && h("span", "chip warning", "maintenance"),
      h("span", `chip role ${tone}`, first.role),
    ),
    facts([
      ["Links", links],
      ["Lag", ifUp(({ lag_entries }) => (lag_entries === null ? "–" : `${lag_entries} entries`))],
      [
        "Scan",
        ifUp((it) =>
          `${microseconds(it.scan_time_us)}, at most ${microseconds(it.longest_scan_us)}`
        ),
      ],
      ["Overruns", ifUp(({ overruns }) => String(overruns))],
      ["Release", ifUp(({ version }) => version ?? "–")],
    ]),
    h("p", "reason", figure(() => node().reason ?? "")),
    nodeActions(first),
    live.status?.demo && demoActions(first.name),
  );
}

function project() {
  const running = () => live.status?.project;
  return region(h("div"), () => [running()?.revision, !running()?.probation], () => {
    const first = running();
    if (!first) return h("p", "empty", "None. Load one with bumpless apply.");
    const trial = () => {
      const { reverts_to, remaining_ms = 0 } = running()?.probation ?? {};
      return `Revision ${reverts_to} returns in ${
        roughly(remaining_ms)
      }, unless this one is confirmed.`;
    };
    return [
      facts([
        ["Name", first.name],
        ["Revision", first.revision],
        ["Scan", figure(() => `${running()?.scan}, every ${duration(first.period_ms / 1000)}`)],
      ]),
      first.probation && h("p", "problem", figure(trial)),
    ];
  });
}

function failovers() {
  const list = () => live.status?.failovers ?? [];
  return region(h("div", "failovers"), list, () => {
    const rows = list().map(({ time, from, to, gap_ms }) =>
      row([moment(time), `${from} → ${to}`, gap_ms === null ? "–" : `${gap_ms.toFixed(1)} ms`])
    );
    return table(["Time", "Master", "Gap"], rows, "The master has not changed.");
  });
}

function forces() {
  const names = () => Object.keys(live.status?.forces ?? {});
  return region(h("div"), names, () => {
    const rows = names().map((name) =>
      row([h("a", { href: address("strategy", name) }, name), value(name), releaseButton(name)])
    );
    return table(["Signal", "Value", ""], rows, "Nothing is forced.");
  });
}

export function clusterPage() {
  const nodes = () => live.status?.nodes ?? [];
  const key = () => [
    live.status?.demo,
    nodes().map((it) => [it.name, it.role, it.maintenance, it.addresses]),
  ];
  return [
    summary(),
    region(h("div", "grid"), key, () => nodes().map(nodeCard)),
    live.strategy && overviewTrend(live.strategy),
    h(
      "div",
      "grid",
      card("Last failovers", failovers()),
      card("Project", project()),
      card("Forces", forces()),
    ),
  ];
}
