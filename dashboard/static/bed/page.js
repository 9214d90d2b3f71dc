// The page of one bed: its frame, and the view that the address asks for.

import { accessKeys } from "../access.js";
import { analysisView } from "../analysis/view.js";
import { bedPath, casePath } from "../api.js";
import { plotly } from "../charts.js";
import { element, fill } from "../dom.js";
import { icon } from "../icons.js";
import { casesView } from "../manage/cases.js";
import { setupView } from "../manage/setup.js";
import { monitorView } from "../monitor/view.js";
import { alarmsView } from "../review/alarms.js";
import { trendsView } from "../review/view.js";
import { actionKeys } from "./actions.js";
import { stayAwake } from "./awake.js";
import { Feed } from "./feed.js";
import { disclaimer, header } from "./header.js";
import { bindSheets, toasts } from "./messages.js";
import { notices } from "./notices.js";
import { ignoreDoubleTaps } from "./once.js";
import { playbackBar } from "./playback.js";
import { Recent } from "./recent.js";
import { Sound, audible } from "./sound.js";

/**
 * @typedef {object} Context
 * @property {string} bed
 * @property {string} path of the bed's routes
 * @property {string} home the address of the bed's live page
 * @property {boolean} inWard
 * @property {string | null} replayed the case that is being played again
 * @property {Feed} live it goes on during a replay, so that the patient's alarms are not missed
 * @property {Feed} feed what is shown: the live feed, or the replay
 * @property {Recent} recent
 *
 * @typedef {object} View
 * @property {HTMLElement} node
 * @property {(argument: string) => void} [open] with what follows the view's name in the address
 * @property {(tick: import("./feed.js").Tick) => void} [update] only while it is shown
 */

const VIEWS = {
  monitor: ["Monitor", monitorView],
  analysis: ["Analysis", analysisView],
  trends: ["Trends", trendsView],
  alarms: ["Alarms", alarmsView],
  cases: ["Cases", casesView],
  setup: ["Set-up", setupView],
};

/** @param {string} bed @param {{inWard: boolean, replayed: string | null}} options */
export function showBed(bed, { inWard, replayed }) {
  const [path, home] = [bedPath(bed), `/?bed=${encodeURIComponent(bed)}`];
  const live = new Feed(`${path}/live`);
  const feed = replayed ? new Feed(`${casePath(replayed)}/replay`) : live;
  const context = { bed, path, home, inWard, replayed, live, feed, recent: new Recent(feed) };
  const tabs = Object.entries(VIEWS)
    .filter(([name]) => !(replayed && name === "setup"))
    .map(([name, [title]]) => element("a.key", { href: `#${name}` }, icon(name), title));
  const holder = element("fieldset.views", { role: "none" });
  const main = element("main", {}, holder);
  const sound = new Sound();
  live.on("tick", (tick) => sound.set(audible(tick)));
  stayAwake();
  bindSheets(live);
  ignoreDoubleTaps();
  document.title = `${bed} · Willis`;
  fill(
    document.body,
    header(context),
    notices(context, sound),
    main,
    replayed && playbackBar(context),
    element(
      "footer.dock",
      {},
      element("nav", { "aria-label": "Views" }, ...tabs),
      accessKeys(live),
      disclaimer(),
      !replayed && actionKeys(context),
      toasts,
    ),
  );

  /** @type {Record<string, View>} */
  const views = { monitor: monitorView(context) }; // it has to hear the waves from the start
  let current;
  function route() {
    const [asked, argument = ""] = location.hash.slice(1).split("/");
    const name = tabs.some((tab) => tab.hash === `#${asked}`) ? asked : "monitor";
    current = views[name] ??= VIEWS[name][1](context);
    if (!current.node.isConnected) holder.append(current.node);
    for (const view of Object.values(views)) view.node.hidden = view !== current;
    for (const tab of tabs) tab.ariaCurrent = tab.hash === `#${name}` ? "page" : null;
    main.scrollTop = 0;
    current.open?.(argument);
    current.update?.(feed.tick);
  }
  addEventListener("hashchange", route);
  feed.on("tick", (tick) => current.update?.(tick));
  feed.on("history", () => current.update?.(feed.tick));
  live.on("tick", () => switchKeys(live.connected));
  switchKeys(false);
  route();
  plotly().catch(() => {}); // it takes a second, which no view should have to wait for
}

/** Keys that act are off without the server. What was typed stays, and so do Cancel and the banner's Acknowledge. */
function switchKeys(on) {
  for (const keys of document.querySelectorAll(".views, .actions")) keys.disabled = !on;
  for (const part of document.querySelectorAll(".sheet > :not(header)")) {
    part.inert = !on;
    part.ariaDisabled = on ? null : "true";
  }
}
