// One-touch events, notes and blood gases.

import { button, element } from "../dom.js";
import { clock, sentence } from "../format.js";
import { attempt, toast } from "./messages.js";

const KINDS = ["induction", "intubation", "clamp", "bypass", "drug"];

/** @param {import("./feed.js").Feed} live @param {() => void} onMarked */
export function eventKeys(live, onMarked) {
  function mark(event) {
    return attempt(async () => {
      const { label, time } = await live.command("POST", "events", event);
      toast(`Marked at ${clock(time)}: ${label}`);
      onMarked();
    });
  }

  function entry(action, attributes, eventOf) {
    const input = element("input", { required: true, autocomplete: "off", ...attributes });
    async function onsubmit(submission) {
      submission.preventDefault();
      if (await mark(eventOf(input))) input.value = "";
    }
    return element("form.entry", { onsubmit }, input, element("button", {}, action));
  }

  const note = { "aria-label": "Note", placeholder: "Note, no names", maxlength: 500 };
  const gas = { "aria-label": "PaCO2 in mmHg", placeholder: "PaCO₂, mmHg", type: "number", min: 5, max: 200, step: "any" };
  return element(
    "div.event-keys",
    {},
    element("div.row", {}, ...KINDS.map((kind) => button(sentence(kind), () => mark({ kind })))),
    entry("Add note", note, (input) => ({ kind: "note", text: input.value })),
    entry("Add gas", gas, (input) => ({ kind: "blood_gas", paco2: input.valueAsNumber })),
  );
}
