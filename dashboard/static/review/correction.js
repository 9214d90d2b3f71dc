// The sheet on which an event is corrected or removed.

import { casePath, send } from "../api.js";
import { ONE_TOUCH_KINDS } from "../bed/events.js";
import { gasFields, labelOf } from "../bed/gas.js";
import { attempt, confirmThen, sheet, toast } from "../bed/messages.js";
import { button, element, labelled, option, setText } from "../dom.js";
import { clock, dayAndClock, sentence } from "../format.js";

const KINDS = [...ONE_TOUCH_KINDS, "blood_gas", "note"];
const CLOCK = /^([01]?\d|2[0-3])[:.,]?([0-5]\d)(?:[:.,]?([0-5]\d))?$/; // a phone's number keys have no colon
const HOUR_S = 3600;

const dayOf = (time) => dayAndClock(time).split(" ")[0];

/** Unix time from a day and a typed clock time, or NaN. Of an hour that comes twice, the one that is nearer to `near`. */
function timeIn(day, text, near) {
  const [, hours, minutes, seconds = "00"] = CLOCK.exec(text.trim()) ?? [];
  if (!hours) return NaN;
  const first = new Date(`${day}T${hours.padStart(2, "0")}:${minutes}:${seconds}`).getTime() / 1000;
  return clock(first + HOUR_S) === clock(first) && near > first + HOUR_S / 2 ? first + HOUR_S : first;
}

/**
 * @param {any} detail of the case
 * @param {any} event one of its events
 * @param {() => void} onChange
 */
export function correctEvent(detail, event, onChange) {
  const [path, binding] = [`${casePath(detail.id)}/events/${event.id}`, { ofOpenCase: !detail.ended }];
  const kinds = [...new Set([...KINDS, event.kind])];
  const kind = element("select", {}, ...kinds.map((name) => option(name, sentence(name.replace("_", " ")))));
  const text = element("input", { maxlength: 500, autocomplete: "off", value: event.text });
  const day = element("input", { type: "date", value: dayOf(event.time) });
  const time = element("input", { autocomplete: "off", inputmode: "decimal", value: clock(event.time) });
  const [gas, problem, save] = [gasFields(event.paco2), element("p.failed", { role: "alert" }), element("button.primary", {}, "Save")];
  const gasRow = element("div.pair", {}, labelled("PaCO₂", gas.value), labelled("Unit", gas.unit));
  const showGas = () => (gasRow.hidden = kind.value !== "blood_gas" && (event.paco2 === null || kind.value !== event.kind));
  kind.value = event.kind;
  kind.onchange = showGas;
  showGas();
  const atFirst = new Map([kind, text, day, time, gas.value, gas.unit].map((field) => [field, field.value]));
  const edited = (...fields) => fields.some((field) => field.value !== atFirst.get(field));

  /** Only what was edited, so that another page's correction of the rest stays. */
  function changes() {
    const typed = timeIn(day.value, time.value, event.time);
    const withoutGas = gasRow.hidden || !gas.value.value.trim();
    return {
      ...(edited(kind) && { kind: kind.value }),
      ...(edited(text) && { text: text.value }),
      // The case begins within the second that the page names as its start.
      ...(edited(day, time) && { time: typed === Math.floor(detail.started) ? detail.started : typed }),
      ...(withoutGas ? event.paco2 !== null && { paco2: null } : edited(gas.value, gas.unit) && gas.read()),
    };
  }

  async function submit(close, signal) {
    const body = changes();
    setText(problem, Number.isNaN(body.time) ? "Type the time as 14:05 or 14:05:30" : "paco2_unit" in body ? gas.problem() : "");
    if (problem.textContent) return;
    const correct = async () => toast(`Corrected: ${labelOf(await send("PATCH", path, body, signal))}`);
    if (await attempt(correct, save)) close();
    onChange();
  }

  function remove() {
    const consequence = `“${labelOf(event)}” of ${clock(event.time)} is erased from the recording. This cannot be undone.`;
    const erase = ({ signal }) => send("DELETE", path, {}, signal).then(() => toast("Removed")).finally(onChange);
    confirmThen("Remove the event", consequence, erase, binding);
  }

  function form(close, signal) {
    function onsubmit(submission) {
      submission.preventDefault();
      submit(close, signal);
    }
    const oneDay = dayOf(detail.started) === dayOf(detail.started + detail.duration_s) && day.value === dayOf(detail.started);
    return element(
      "form.sheet-form",
      { onsubmit },
      element("div.pair", {}, labelled("Kind", kind), labelled("Time", time)),
      !oneDay && labelled("Day", day),
      labelled("Text, no names", text),
      gasRow,
      problem,
      element("div.row", {}, button("Remove", remove), save),
    );
  }
  sheet("Correct the event", (close, signal) => [form(close, signal)], binding);
}
