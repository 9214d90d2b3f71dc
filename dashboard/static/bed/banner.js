// The alarms that are on, the most urgent first.

import { button, element, rebuild, setText } from "../dom.js";
import { duration } from "../format.js";
import { attempt } from "./messages.js";

const MOST_SHOWN = 3;
const RANKS = { high: 0, medium: 1, low: 2 };

/** By priority, so that a new technical alarm never hides a patient's. @param {import("./feed.js").Tick} tick */
export function alarmsOf(tick) {
  const rank = (alarm) => 2 * RANKS[alarm.priority] + (alarm.state !== "active");
  return [...tick.alarms].sort((a, b) => rank(a) - rank(b));
}

/** @param {import("./feed.js").Alarm} alarm */
export function alarmChip({ priority, state, message }) {
  // Priority is told by the number of marks as well as by colour.
  const mark = state === "acknowledged" ? "✓" : "!".repeat(3 - RANKS[priority]);
  return element(
    "p.alarm",
    { "data-priority": priority, "data-state": state, title: message },
    element("b", { role: "img", "aria-label": `${priority} priority, ${state}` }, mark),
    element("span", {}, message),
  );
}

/** "No alarms" would reassure, so it is not said while nothing is being watched. */
function quietWords({ state, standby_s: standby }) {
  if (standby) return `Standby: alarms are off for ${duration(standby)}`;
  return state === "monitoring" ? "No alarms" : "Not monitoring yet";
}

/** @param {import("./page.js").Context} context */
export function banner({ feed, replayed }) {
  const list = element("div.alarms", { role: "alert" });
  const quiet = element("p.quiet");
  const more = element("a.button", { href: "#alarms", hidden: true });
  const acknowledge = button("Acknowledge", acknowledgeAll, { class: "primary", hidden: true });
  const active = () => feed.tick.alarms.filter((alarm) => alarm.state === "active");

  // By name, so that an alarm which this page has not yet shown stays active.
  function acknowledgeAll() {
    attempt(() => Promise.all(active().map(({ id }) => feed.acknowledge(id))));
  }

  feed.on("tick", (tick) => {
    const alarms = alarmsOf(tick);
    const shown = alarms.slice(0, MOST_SHOWN);
    rebuild(list, shown, () => shown.map(alarmChip));
    more.hidden = alarms.length <= MOST_SHOWN;
    setText(more, `+${alarms.length - MOST_SHOWN} more`);
    acknowledge.hidden = Boolean(replayed) || !active().length;
    quiet.hidden = alarms.length > 0 && !tick.standby_s;
    quiet.classList.toggle("standby", tick.standby_s > 0);
    setText(quiet, quietWords(tick));
  });
  return element("div.banner", {}, quiet, list, more, acknowledge);
}
