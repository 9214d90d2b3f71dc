// The keys that act on the bed. Their state comes from the server, so every page shows the same.

import { button, element, setText } from "../dom.js";
import { duration } from "../format.js";
import { icon } from "../icons.js";
import { markEventKey } from "./events.js";
import { attempt, sheet } from "./messages.js";

const STANDBY_MINUTES = [2, 5, 15, 30];

/** @param {import("./page.js").Context} context */
export function actionKeys({ live }) {
  const key = (name, text, onclick) =>
    element("button.key", { type: "button", onclick }, icon(name), element("span", {}, text));
  const standBy = (seconds, terms) => attempt(() => live.command("POST", "standby", { seconds }, terms));

  function chooseStandby() {
    sheet("Standby", (close, signal, caseId) => [
      element("p", {}, "No alarm about the patient or the signals is raised. Recording goes on, and standby ends by itself."),
      element(
        "div.row",
        {},
        ...STANDBY_MINUTES.map((minutes) => button(`${minutes} min`, () => standBy(60 * minutes, { caseId, signal }).then(close))),
      ),
    ]);
  }

  const mark = markEventKey(key("event", "Mark event"), live);
  const audio = key("mute", "Pause audio", () =>
    attempt(() => live.command("POST", "audio-pause", { paused: !live.tick.audio_paused_s })),
  );
  const standby = key("standby", "Standby", () => (live.tick.standby_s ? standBy(0) : chooseStandby()));

  live.on("tick", ({ audio_paused_s: paused, standby_s: standing }) => {
    setText(audio.lastChild, paused ? `Audio paused ${duration(paused)}` : "Pause audio");
    setText(standby.lastChild, standing ? "End standby" : "Standby");
    audio.classList.toggle("engaged", paused > 0);
    standby.classList.toggle("engaged", standing > 0);
  });
  return element("fieldset.actions", { "aria-label": "Actions" }, mark, audio, standby);
}
