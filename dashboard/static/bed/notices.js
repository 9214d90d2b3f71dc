// The line under the banner, for what the user should know and that is no alarm.

import { button, element, rebuild } from "../dom.js";
import { duration, sentence } from "../format.js";
import { alarmChip, alarmsOf } from "./banner.js";

const LATE_S = 5;

/** @param {import("./page.js").Context} context @param {import("./sound.js").Sound} sound */
export function notices({ bed, feed, live, home, replayed }, sound) {
  const list = element("div.notice-list");
  const patient = element("a.live-alarm", { href: home });
  const unblock = button("Sound is blocked by the browser: touch to allow it", null, { class: "blocked" });
  const node = element("aside.notices", { "aria-label": "Notices", hidden: true }, patient, unblock, list);

  function update() {
    const { behind_s: behind, warnings } = feed.tick;
    const late = behind > LATE_S ? [`Catching up: the numbers are ${duration(behind)} behind the signal`] : [];
    const texts = [...late, ...new Set(warnings)];
    const [alarm] = replayed ? alarmsOf(live.tick) : [];
    rebuild(list, texts, () => texts.map((text) => element("p", {}, sentence(text))));
    rebuild(patient, alarm, () => (alarm ? [`Now at ${bed}:`, alarmChip(alarm)] : []));
    patient.hidden = !alarm;
    unblock.hidden = !sound.blocked;
    node.hidden = !texts.length && !alarm && !sound.blocked;
  }
  for (const source of new Set([feed, live])) source.on("tick", update);
  return node;
}
