// The order of alarms, and the look of one. The bed's page, the ward and the central view share them.

import { element } from "../dom.js";

const RANKS = { high: 0, medium: 1, low: 2 };

/** By priority, so that a new technical alarm never hides a patient's. @param {import("./feed.js").Alarm[]} alarms */
export function byUrgency(alarms) {
  const rank = (alarm) => 2 * RANKS[alarm.priority] + (alarm.state !== "active");
  return [...alarms].sort((a, b) => rank(a) - rank(b));
}

/**
 * @param {import("./feed.js").Alarm} alarm
 * @param {string} [look] its state; or "recorded", "elsewhere" or "unknown", which never flash
 */
export function alarmChip({ priority, state, message }, look = state) {
  // Priority is told by the number of marks as well as by colour.
  const mark = state === "acknowledged" ? "✓" : "!".repeat(3 - RANKS[priority]);
  return element(
    "p.alarm",
    { "data-priority": priority, "data-state": look },
    element("b", { role: "img", "aria-label": `${priority} priority, ${state}` }, mark),
    element("span", {}, message),
  );
}
