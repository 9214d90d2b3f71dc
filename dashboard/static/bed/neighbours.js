// The high alarms of this monitor's other beds, each with a link to its bed.

import { get } from "../api.js";
import { element, rebuild } from "../dom.js";
import { repeat } from "./awake.js";
import { alarmChip, byUrgency } from "./urgency.js";

const [EVERY_MS, PATIENCE_MS] = [1000, 3000];
const MOST_SHOWN = 3;

/** They do not sound here: a sound from this page always means this patient. @param {string} own */
export function neighbours(own) {
  const node = element("div.neighbours", { "aria-live": "polite" });
  let alarms = [];

  function links(current) {
    const link = (alarm) =>
      element(
        "a",
        { href: `/?bed=${encodeURIComponent(alarm.bed)}` },
        element("b", {}, current ? `At ${alarm.bed} ›` : `Last known at ${alarm.bed} ›`),
        alarmChip(alarm, "elsewhere"),
      );
    const rest = alarms.length - MOST_SHOWN;
    return [...alarms.slice(0, MOST_SHOWN).map(link), rest > 0 && element("a.more", { href: "/" }, `+${rest} more in the ward`)];
  }

  repeat(async () => {
    const beds = await get("/api/beds", { timeoutMs: PATIENCE_MS }).catch(() => null);
    if (beds) alarms = byUrgency(beds.filter(({ id }) => id !== own).flatMap(highAlarms));
    rebuild(node, [alarms, Boolean(beds)], () => links(Boolean(beds)));
  }, EVERY_MS);
  return node;
}

function highAlarms({ id, alarms }) {
  return alarms.filter(({ priority }) => priority === "high").map((alarm) => ({ ...alarm, bed: id }));
}
