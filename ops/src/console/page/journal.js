// Who changed what, and what happened.

import { button, h, matches, row, searchBox, select, table } from "./dom.js";
import { moment } from "./format.js";
import { live, refresh, region } from "./live.js";

const PAGE_ROWS = 200;
/** The kinds of event under each topic. The first has all. */
const TOPICS = {
  "All topics": [],
  Alarms: ["alarm"],
  Changes: ["written", "forced", "unforced", "activated", "confirmed"],
  Cluster: ["takeover", "warm_start", "maintenance"],
  Messages: ["message"],
};

/** Changes whenever the journal does. */
export const journalPosition = () => live.events.at(-1)?.sequence ?? 0;

export function journalPage() {
  let most = PAGE_ROWS;
  const filter = searchBox("Filter the journal", refresh);
  const topic = select("Topic", Object.keys(TOPICS));
  topic.addEventListener("change", refresh);
  const key = () => [journalPosition(), filter.value, topic.value, most];
  const list = region(h("section", "card"), key, () => {
    /** @type {string[]} */
    const kinds = Object.values(TOPICS)[topic.selectedIndex];
    const found = live.events.filter(({ kind, author, text }) =>
      (!kinds.length || kinds.includes(kind)) && matches(filter.value, author, text)
    );
    const rows = found.slice(-most).reverse().map(({ sequence, time, author, text }) =>
      row([sequence, h("time", "", moment(time)), author || "–", text])
    );
    const showOlder = () => {
      most += PAGE_ROWS;
      refresh();
    };
    return [
      table(["Number", "Time", "By", "Event"], rows, "No events."),
      found.length > most && h("div", "actions", button("Show older", showOlder)),
    ];
  });
  return [h("div", "toolbar", filter, topic), list];
}
