// The alarms that are on, the most urgent first and largest. They are the live patient's, even in a replay.

import { button, element, rebuild, setText } from "../dom.js";
import { duration } from "../format.js";
import { attempt } from "./messages.js";
import { alarmChip, byUrgency } from "./urgency.js";

const SMALL_SCREEN = matchMedia("(width < 700px), (height < 600px)");
const [MOST_SHOWN, MOST_SHOWN_SMALL] = [8, 4];

/** The first alarms, and a link to the rest. A high one is never among the rest. */
function chips(alarms, look) {
  const most = SMALL_SCREEN.matches ? MOST_SHOWN_SMALL : MOST_SHOWN;
  const shown = byUrgency(alarms).filter(({ priority }, place) => place < most || priority === "high");
  const rest = alarms.length - shown.length;
  return [...shown.map((alarm) => alarmChip(alarm, look)), rest > 0 && element("a.more", { href: "#alarms" }, `+${rest} more`)];
}

/** "No alarms" would reassure, so it is not said while nothing is being watched. @param {import("./feed.js").Tick} tick */
export function quietWords({ monitoring, standby_s: standby }) {
  if (standby) return `Standby: alarms are off for ${duration(standby)}`;
  return monitoring ? "No alarms" : "Not monitoring";
}

/** @param {import("./page.js").Context} context */
export function banner({ bed, live, home, replayed }) {
  const list = element("div.alarms", { role: "alert" });
  const quiet = element("p.quiet");
  const acknowledge = button("Acknowledge", acknowledgeAll, { class: "primary", hidden: true });
  const active = () => live.tick.alarms.filter((alarm) => alarm.state === "active");

  // By name, so that an alarm which this page has not yet shown stays active.
  function acknowledgeAll() {
    attempt(() => Promise.all(active().map(({ id }) => live.acknowledge(id))));
  }

  function update() {
    const { alarms, standby_s: standby } = live.tick;
    rebuild(list, [alarms, SMALL_SCREEN.matches], () => chips(alarms));
    acknowledge.hidden = !active().length;
    quiet.hidden = alarms.length > 0 && !standby;
    quiet.classList.toggle("standby", standby > 0);
    setText(quiet, quietWords(live.tick));
  }
  live.on("tick", update);
  SMALL_SCREEN.addEventListener("change", update);
  const whose = replayed && element("a.whose", { href: home }, "Now at ", element("b", {}, bed));
  return element("div.banner", {}, whose, element("div.states", {}, quiet, list), acknowledge);
}

/** The alarms that were on at the replayed moment. They neither flash nor sound. @param {import("./feed.js").Feed} replay */
export function recordedAlarms(replay) {
  const node = element("div.recorded");
  replay.on("tick", (tick) => {
    const words = tick.standby_s ? "standby" : !tick.alarms.length && (tick.monitoring ? "no alarm was on" : "not monitored");
    rebuild(node, [tick.alarms, words, SMALL_SCREEN.matches], () => [
      element("p", {}, element("b", {}, "In the recording: "), words),
      ...chips(tick.alarms, "recorded"),
    ]);
  });
  return node;
}
