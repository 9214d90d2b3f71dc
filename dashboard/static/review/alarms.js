// The alarms of this case, the newest first. They are read from the recording, so all pages agree.

import { table } from "../analysis/tables.js";
import { casePath, explain, get } from "../api.js";
import { alarmChip, alarmsOf } from "../bed/banner.js";
import { attempt } from "../bed/messages.js";
import { button, element, fill, rebuild } from "../dom.js";
import { clock, duration, sentence } from "../format.js";
import { alarmSpans } from "./timeline.js";

/** @param {import("../bed/page.js").Context} context @returns {import("../bed/page.js").View} */
export function alarmsView({ feed, replayed }) {
  const [present, history] = [element("ul.present"), element("div.history")];
  const node = element(
    "div.view.stack.narrow",
    { tabindex: 0, role: "region", "aria-label": "Alarms" },
    element("section.panel", {}, element("h2", {}, replayed ? "On at this moment" : "On now"), present),
    element("section.panel", {}, element("h2", {}, "History of this case"), history),
  );
  let [loadedFor, request] = ["", 0];

  function presentRow(alarm) {
    const acknowledge = () => attempt(() => feed.acknowledge(alarm.id));
    const open = !replayed && alarm.state === "active";
    return element("li", {}, alarmChip(alarm), open && button("Acknowledge", acknowledge, { "aria-label": `Acknowledge ${alarm.message}` }));
  }

  function historyRow({ start, end, acknowledged, priority, message }) {
    const name = element("span.was", { "data-priority": priority }, message, element("small", {}, `${priority} priority`));
    return [clock(start), name, acknowledged ? clock(acknowledged) : "no", end ? `after ${duration(end - start)}` : "still on"];
  }

  async function load(id) {
    const mine = ++request;
    try {
      const spans = alarmSpans(id ? (await get(casePath(id))).alarms : []).reverse();
      const rows = spans.length > 0 && table(["Began", "Alarm", "Acknowledged", "Cleared"], spans.map(historyRow));
      if (mine === request) fill(history, rows || element("p.hint", {}, "There has been no alarm."));
    } catch (error) {
      fill(history, element("p.absent", {}, sentence(explain(error))));
      loadedFor = "";
    }
  }

  function update(tick) {
    const alarms = alarmsOf(tick);
    rebuild(present, alarms, () => (alarms.length ? alarms.map(presentRow) : [element("li.hint", {}, "No alarms")]));
    // A short alarm can come and go between two frames, so the list is read each minute too.
    const state = String([tick.case.id, alarms.map((alarm) => alarm.change_id), Math.floor(performance.now() / 60_000)]);
    if (state === loadedFor || tick.state === "lost") return;
    loadedFor = state;
    load(tick.case.id);
  }
  return { node, update, open: () => (loadedFor = "") };
}
