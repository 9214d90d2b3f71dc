// The alarms of this case and all that bore on them, the newest first. The server tells the story, so all pages agree.

import { table } from "../analysis/tables.js";
import { casePath, explain, get } from "../api.js";
import { quietWords } from "../bed/banner.js";
import { attempt } from "../bed/messages.js";
import { alarmChip, byUrgency } from "../bed/urgency.js";
import { button, element, rebuild } from "../dom.js";
import { clock, duration, sentence } from "../format.js";

const READ_EVERY_MS = 15_000; // a notice or a short alarm can come and go between two ticks

/** @param {import("../bed/page.js").Context} context @returns {import("../bed/page.js").View} */
export function alarmsView({ bed, feed, live, replayed }) {
  const [present, recorded, history] = [element("ul.present"), element("ul.present"), element("div.history")];
  const panel = (title, content) => element("section.panel", {}, element("h2", {}, title), content);
  const node = element(
    "div.view.stack.narrow",
    { tabindex: 0, role: "region", "aria-label": "Alarms" },
    panel(replayed ? `On now at ${bed}` : "On now", present),
    replayed && panel("On at this moment of the recording", recorded),
    panel(replayed ? "History of the recording" : "History of this case", history),
  );
  let [loadedFor, request] = ["", 0];

  function liveRow(alarm) {
    const acknowledge = () => attempt(() => live.acknowledge(alarm.id));
    const key = alarm.state === "active" && button("Acknowledge", acknowledge, { "aria-label": `Acknowledge ${alarm.message}` });
    return element("li", {}, alarmChip(alarm), key);
  }

  async function load(id) {
    const mine = ++request;
    try {
      const story = id ? (await get(casePath(id))).story : [];
      if (mine === request) rebuild(history, story, () => storyTable(story));
    } catch (error) {
      if (mine !== request) return;
      rebuild(history, error.message, () => [element("p.absent", {}, sentence(explain(error)))]);
      loadedFor = "";
    }
  }

  function update(tick) {
    list(present, live.tick, liveRow);
    if (replayed) list(recorded, tick, (alarm) => element("li", {}, alarmChip(alarm, "recorded")));
    const news = [tick.alarms.map((alarm) => alarm.change_id), tick.standby_s > 0, tick.audio_paused_s > 0, tick.limits];
    const state = JSON.stringify([tick.case.id, news, Math.floor(performance.now() / READ_EVERY_MS)]);
    if (state === loadedFor || !feed.connected) return;
    loadedFor = state;
    load(tick.case.id);
  }
  return { node, update, open: () => (loadedFor = "") };
}

function list(node, tick, row) {
  const alarms = byUrgency(tick.alarms);
  const words = !alarms.length && quietWords(tick);
  rebuild(node, [alarms, words], () => (words ? [element("li.hint", {}, words)] : alarms.map(row)));
}

/** @param {Record<string, any>[]} story each an `Episode` of monitor/cases/story.py */
function storyTable(story) {
  return [
    !story.some(({ kind }) => kind === "alarm") && element("p.hint", {}, "There has been no alarm."),
    story.length > 0 && table(["Began", "What", "Acknowledged", "Ended"], story.map(storyRow).reverse()),
  ];
}

function storyRow({ kind, text, time, end, ending, priority, acknowledged }) {
  const isAlarm = kind === "alarm";
  const marks = { "data-kind": kind, "data-priority": priority };
  const what = element("span.was", marks, sentence(text), isAlarm && element("small", {}, `${priority} priority`));
  const ended = ending || end > time ? element("span.ended", {}, `after ${duration(end - time)}`, element("small", {}, ending)) : "";
  return [clock(time), what, isAlarm && (acknowledged ? clock(acknowledged) : "no"), end === null ? "still on" : ended];
}
