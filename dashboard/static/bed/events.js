// One-touch events, notes and blood gases.

import { button, element, setText } from "../dom.js";
import { clock, sentence } from "../format.js";
import { gasFields, labelOf } from "./gas.js";
import { attempt, sheet, toast } from "./messages.js";
import { sendOnce } from "./once.js";

export const ONE_TOUCH_KINDS = ["induction", "intubation", "clamp", "bypass", "drug"];

/**
 * The keys and fields for one case. Make new ones for another, so that nothing typed carries over.
 * @param {(event: object) => Promise<any>} store
 * @param {(finished: boolean) => void} onMarked `finished` is false while a field holds something unsent
 */
export function eventKeys(store, onMarked) {
  const note = element("input", { "aria-label": "Note", placeholder: "Note, no names", maxlength: 500, autocomplete: "off" });
  const [gas, problem] = [gasFields(), element("p.failed", { role: "alert" })];

  /** @param {HTMLInputElement} [field] is emptied once the event is stored, unless more has been typed */
  function mark(event, field) {
    const typed = field?.value;
    setText(problem, "");
    attempt(async () => {
      const stored = await store(event);
      if (field && field.value === typed) field.value = "";
      toast(`Marked at ${clock(stored.time)}: ${labelOf(stored)}`);
      onMarked(!note.value.trim() && !gas.value.value.trim());
    });
  }

  function addNote(submission) {
    submission.preventDefault();
    if (note.value.trim()) mark({ kind: "note", text: note.value }, note);
    else setText(problem, "Type the note");
  }

  function addGas(submission) {
    submission.preventDefault();
    if (gas.problem()) setText(problem, gas.problem());
    else mark({ kind: "blood_gas", ...gas.read() }, gas.value);
  }

  return element(
    "fieldset.event-keys",
    { oninput: () => setText(problem, "") },
    element("div.row", {}, ...ONE_TOUCH_KINDS.map((kind) => button(sentence(kind), () => mark({ kind })))),
    element("form.entry", { onsubmit: addNote }, note, element("button", {}, "Add note")),
    element("form.entry.gas", { onsubmit: addGas }, gas.value, gas.unit, element("button", {}, "Add gas")),
    problem,
  );
}

/**
 * Stores an event at the present, unless the open case is no longer `caseId`.
 * @param {import("./feed.js").Feed} live
 * @param {object} event
 * @param {{caseId: string | null, signal?: AbortSignal}} terms
 */
export function markLive(live, event, terms) {
  return sendOnce(terms.caseId, event, (body) => live.command("POST", "events", body, terms));
}

/**
 * Makes a key of the dock mark the live patient. While another case is on the screen, the key says so.
 * @param {HTMLButtonElement} key whose last child holds its words
 * @param {import("./feed.js").Feed} live
 */
export function markEventKey(key, live) {
  let keys = null;
  function reviewing() {
    const [view, caseId] = location.hash.slice(1).split("/");
    return view === "trends" && Boolean(caseId) && caseId !== live.tick.case.id;
  }
  const name = () => setText(key.lastChild, reviewing() ? "Mark live patient" : "Mark event");
  live.on("tick", name);
  addEventListener("hashchange", name);
  key.addEventListener("click", () => {
    if (keys?.isConnected) return; // opening it again would discard what is typed
    sheet(key.lastChild.textContent, (close, signal, caseId) => {
      keys = eventKeys((event) => markLive(live, event, { caseId, signal }), (finished) => finished && close());
      return [reviewing() && element("p", {}, "This marks the patient who is being monitored now, not the case that you are reviewing."), keys];
    });
  });
  return key;
}
