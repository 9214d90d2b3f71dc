// The line under the banner, for what the user should know and that is no alarm of this bed.

import { element, rebuild } from "../dom.js";
import { sentence } from "../format.js";
import { SLEEP_WARNING } from "./awake.js";
import { neighbours } from "./neighbours.js";
import { patientQuestion } from "./question.js";

/** @param {import("./page.js").Context} context @param {import("./sound.js").Sound} sound */
export function notices({ bed, feed, live, inWard }, sound) {
  const list = element("div.notice-list");
  feed.on("tick", ({ most_lag_s: lag, warnings, case: { question } }) => {
    // True of a source that sends late or in bursts, and of a monitor that is catching up.
    const late = lag > 0 && `Delayed: the numbers are up to ${lag} s behind the present`;
    const texts = [late, ...new Set(warnings), SLEEP_WARNING].filter((text) => text && text !== question);
    rebuild(list, texts, () => texts.map((text) => element("p", {}, sentence(text))));
  });
  return element("aside.notices", { "aria-label": "Notices" }, patientQuestion(live), inWard && neighbours(bed), sound.notice, list);
}
