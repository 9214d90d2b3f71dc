// Pressure against this patient's own limits of autoregulation, and against the alarm limits.

import { ageText } from "../bed/age.js";
import { reasonFor } from "../bed/feed.js";
import { element, rebuild, setText } from "../dom.js";
import { fixed } from "../format.js";
import { percent } from "./drawing.js";

export function pressureGauge() {
  const [title, track, text] = [element("h2.caps"), element("div.track", { "aria-hidden": "true" }), element("p.hint")];
  const age = element("small.age");
  const node = element("section.panel.gauge", {}, element("header", {}, title, age), track, text);

  /** @param {import("../bed/feed.js").Tick} tick */
  function update(tick) {
    node.hidden = !("abp" in tick.channels || "map" in tick.channels);
    // While there is ICP, the limits of autoregulation are of perfusion pressure. The curve says which.
    const kind = tick.plots.optimal_pressure?.pressure.toLowerCase() ?? (tick.values.cpp == null ? "map" : "cpp");
    const { [kind]: now, [`${kind}_opt`]: best, lla, ula } = tick.values;
    const alarms = kind === "map" ? [tick.limits.map_low, tick.limits.map_high] : [];
    const levels = [now, lla, ula, best, ...alarms].map((level) => (level == null ? null : Math.round(level)));
    setText(title, `${kind} and its limits`);
    setText(age, ageText(tick, kind));
    rebuild(track, levels, () => marks(...levels));
    const known = Object.entries({ lower: lla, optimal: best, upper: ula }).filter(([, level]) => level != null);
    const own = known.map(([name, level]) => `${name} ${fixed(level)}`).join(", ");
    setText(text, own ? `Own limits: ${own}` : `No own limits yet (${reasonFor(tick, "lla")})`);
    text.title = text.textContent;
  }
  return { node, update };
}

function marks(now, lower, upper, best, ...alarms) {
  const known = [now, lower, upper, ...alarms].filter((level) => level !== null);
  const [least, most] = [Math.min(40, ...known.map((x) => x - 10)), Math.max(140, ...known.map((x) => x + 10))];
  function at(selector, level, until = null) {
    const node = element(selector, {}, until === null && element("span", {}, fixed(level)));
    node.style.left = `${percent(level, least, most)}%`;
    if (until !== null) node.style.right = `${100 - percent(until, least, most)}%`;
    return node;
  }
  return [
    lower !== null && at("i.outside", least, lower),
    upper !== null && at("i.outside", upper, most),
    // An end that has not been seen is not painted as safe.
    (lower ?? best) !== null && (upper ?? best) !== null && at("i.inside", lower ?? best, upper ?? best),
    ...alarms.map((level) => level !== null && at("i.alarm-limit", level)),
    now !== null && at("i.now", now),
  ];
}
