// The alarm list, and its most urgent line at the foot of every page.

import { call } from "./api.js";
import { command } from "./controls.js";
import { ask, notify } from "./dialog.js";
import { address, card, facts, h, matches, row, searchBox, select, setText, table } from "./dom.js";
import { clock, moment, roughly } from "./format.js";
import { bind, live, refresh, region, staleness } from "./live.js";

const MOST_ROWS = 300;
const SHELF_MINUTES = {
  "15 minutes": 15,
  "1 hour": 60,
  "8 hours": 480,
  "1 day": 1440,
  "7 days": 10080,
};

/** @param {Alarm} alarm */
const identity = (alarm) => ({ ...alarm, shelved_for_ms: 0 });

/** @param {string} key */
const acknowledge = (key) => call("act", { action: "acknowledge", key });

/** @param {Alarm} alarm */
export function priorityBadge({ priority, active, acknowledged, shelved }) {
  const state = `${active && !shelved ? "" : "quiet"} ${acknowledged || shelved ? "" : "new"}`;
  const attributes = {
    class: `priority p${Math.min(priority, 4)} ${state}`,
    title: `Priority ${priority}`,
  };
  return h("span", attributes, priority);
}

/** @param {Alarm} alarm */
function stateOf({ key, active, acknowledged, shelved }) {
  const words = `${active ? "Active" : "Returned"}, ${acknowledged ? "" : "un"}acknowledged`;
  if (!shelved) return words;
  return bind(h("span"), [], (element) => {
    const left_ms = live.alarms.find((alarm) => alarm.key === key)?.shelved_for_ms ?? 0;
    setText(element, `${active ? "Active" : "Normal"}, shelved for ${roughly(left_ms)}`);
  });
}

/** @param {Alarm} alarm */
function shelveButton({ key, shelved }) {
  if (shelved) {
    return command(
      "operator",
      "Unshelve",
      () => call("act", { action: "shelve", key, for_ms: 0 }).catch(notify),
    );
  }
  return command("operator", "Shelve", () => {
    const time = select("For", Object.keys(SHELF_MINUTES), "1 hour");
    const minutes = () => Object.values(SHELF_MINUTES)[time.selectedIndex];
    ask({
      title: `Shelve ${key}?`,
      body: [
        h("p", "", "Until then it calls for nobody's attention, whatever happens."),
        facts([["For", time]]),
      ],
      verb: "Shelve",
      act: () => call("act", { action: "shelve", key, for_ms: minutes() * 60_000 }),
    });
  });
}

/** @param {Alarm} alarm */
function alarmRow(alarm) {
  const { key, acknowledged, message, raised } = alarm;
  const actions = h(
    "div",
    "actions",
    !acknowledged && command("operator", "Acknowledge", () => acknowledge(key).catch(notify)),
    shelveButton(alarm),
  );
  const cells = [
    priorityBadge(alarm),
    h("time", "", moment(raised)),
    key,
    message,
    stateOf(alarm),
    actions,
  ];
  return row(cells, acknowledged ? "" : "unacknowledged");
}

/** @param {() => Alarm[]} list @param {string} whenEmpty */
export function alarmTable(list, whenEmpty) {
  const shown = () => list().slice(0, MOST_ROWS);
  return region(h("div", "alarms"), () => [list().length, shown().map(identity)], () => [
    table(["", "Raised", "Alarm", "Message", "State", ""], shown().map(alarmRow), whenEmpty),
    list().length > MOST_ROWS &&
    h("p", "empty", `The ${MOST_ROWS} most urgent of ${list().length}.`),
  ]);
}

export function alarmsPage() {
  const filter = searchBox("Filter alarms", refresh);
  /** @param {boolean} shelved */
  const list = (shelved) =>
    live.alarms.filter((it) => it.shelved === shelved && matches(filter.value, it.key, it.message));
  const waiting = () => list(false).slice(0, MOST_ROWS).filter((alarm) => !alarm.acknowledged);
  // By key, so that an alarm that comes while the question is open is not swept away unseen.
  const acknowledgeShown = () => {
    const keys = waiting().map(({ key }) => key);
    const act = async () => {
      while (keys.length) await acknowledge(keys.shift() ?? "");
    };
    ask({ title: `Acknowledge the ${keys.length} shown?`, body: null, verb: "Acknowledge", act });
  };
  return [
    h(
      "div",
      "toolbar",
      filter,
      command("operator", "Acknowledge shown", acknowledgeShown, () => waiting().length),
    ),
    card("Alarms", alarmTable(() => list(false), "No alarms.")),
    card("Shelved", alarmTable(() => list(true), "None.")),
  ];
}

export function alarmSummary() {
  const standing = () => live.alarms.filter((alarm) => !alarm.shelved);
  const waiting = () => standing().filter((alarm) => !alarm.acknowledged);
  const first = () => waiting().at(0) ?? standing().at(0);
  const counts = () =>
    [
      `${standing().filter((alarm) => alarm.active).length} active`,
      `${waiting().length} unacknowledged`,
      `${live.alarms.length - standing().length} shelved`,
    ].join(" · ");
  return region(h("footer"), () => [first(), counts(), !staleness()], () => {
    const alarm = first();
    const line = alarm
      ? [
        priorityBadge(alarm),
        h("time", "", clock(alarm.raised)),
        h("b", "", alarm.key),
        h("span", "", alarm.message),
      ]
      : h("span", "", staleness() ? "Alarms are unknown" : "No alarms");
    return h("a", { href: address("alarms") }, line, h("span", "counts", counts()));
  });
}
