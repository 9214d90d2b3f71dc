// Marking spans of a recording as artefact, and computing its indices again without them.

import { casePath, send } from "../api.js";
import { attempt, toast } from "../bed/messages.js";
import { button, element, labelled, option, rebuild, setText } from "../dom.js";
import { clock } from "../format.js";
import { CHANNELS } from "../monitor/channels.js";
import { numberField, numberIn, whyNoNumber } from "../numbers.js";

const titleOf = (role) => CHANNELS[role]?.title ?? role;

/** @param {(recomputed: boolean) => void} onChange */
export function exclusionsPanel(onChange) {
  const [channel, from, to, list] = [element("select"), numberField(), numberField(), element("ul.spans")];
  const [preview, problem, state] = [element("p.hint"), element("p.failed", { role: "alert" }), element("p")];
  const submit = element("button", {}, "Mark as artefact");
  const recompute = button("Recompute", recomputeCase, { class: "primary" });
  const fields = [labelled("Channel", channel), labelled("From, s into the case", from), labelled("To, s", to)];
  const node = element(
    "section.panel",
    { hidden: true },
    element("h2", {}, "Artefacts"),
    element("p.hint", {}, "Pick a moment and drag across a waveform, or type the span. The samples and what was shown live are kept."),
    element("form.row.fields", { onsubmit: mark, oninput: describe }, ...fields, submit, recompute),
    preview,
    problem,
    state,
    list,
  );
  let detail = null;

  const route = () => `${casePath(detail.id)}/exclusions`;
  const typedSpan = () => [from, to].map(({ value }) => detail.started + numberIn(value));

  /** Why the typed span cannot be marked; empty if it can. */
  function whyNot() {
    if (!from.value.trim() || !to.value.trim()) return "Drag across a waveform, or type both ends of the span";
    const [start, end] = [from, to].map(({ value }) => numberIn(value));
    if (end <= start) return "A span must end after it starts";
    if (start < 0 || end > detail.duration_s + 1) return `The case runs from 0 to ${detail.duration_s} s`;
    return whyNoNumber(from.value) || whyNoNumber(to.value);
  }

  function describe() {
    setText(problem, "");
    setText(preview, whyNot() ? "" : `Not yet marked: ${typedSpan().map((time) => clock(time)).join(" to ")}`);
    preview.hidden = !preview.textContent;
  }

  function clear() {
    from.value = to.value = "";
    describe();
  }

  async function mark(submission) {
    submission.preventDefault();
    setText(problem, whyNot());
    if (problem.textContent) return;
    const [start, end] = typedSpan();
    if (!(await attempt(() => send("POST", route(), { channel: channel.value || null, start, end }), submit))) return;
    if (String(typedSpan()) === String([start, end])) clear();
    onChange(false);
  }

  async function unmark(span, key) {
    if (await attempt(() => send("DELETE", `${route()}?${new URLSearchParams(span)}`), key)) onChange(false);
  }

  async function recomputeCase() {
    const { id } = detail;
    setText(recompute, "Recomputing…");
    const done = await attempt(() => send("POST", `${casePath(id)}/recompute`), recompute);
    setText(recompute, "Recompute");
    if (done) toast("Recomputed without the marked spans");
    if (done && id === detail.id) onChange(true);
  }

  function show(shownCase) {
    const another = shownCase.id !== detail?.id;
    detail = shownCase;
    if (another) clear();
    node.hidden = !detail.ended;
    state.hidden = !detail.exclusions.length;
    setText(state, detail.revised ? "Left out of the recomputed trends:" : "Marked, but still in the trends until you recompute:");
    const roles = Object.keys(detail.channels);
    rebuild(channel, [detail.id, roles], () => [option("", "All channels"), ...roles.map((role) => option(role, titleOf(role)))]);
    rebuild(list, detail.exclusions, () =>
      detail.exclusions.map((span) => {
        const text = `${titleOf(span.channel)}, ${clock(span.start)} to ${clock(span.end)}`;
        const remove = ({ currentTarget }) => unmark(span, currentTarget);
        return element("li", {}, button(element("span", {}, text), remove, { class: "chip", "aria-label": `Remove ${text}` }));
      }),
    );
  }

  function propose(role, start, end) {
    channel.value = role;
    [from.value, to.value] = [start, end].map((time) => Math.min(time - detail.started, detail.duration_s + 1).toFixed(1));
    describe();
  }

  return { node, show, propose };
}
