// Marking spans of a recording as artefact, and computing its indices again without them.

import { casePath, send } from "../api.js";
import { attempt, toast } from "../bed/messages.js";
import { button, element, labelled, option, rebuild, setText } from "../dom.js";
import { clock } from "../format.js";
import { CHANNELS } from "../monitor/channels.js";

const titleOf = (role) => CHANNELS[role]?.title ?? role;

/** @param {(recomputed: boolean) => void} onChange */
export function exclusionsPanel(onChange) {
  const seconds = () => element("input", { type: "number", min: 0, step: "any", required: true });
  const [channel, from, to, list] = [element("select"), seconds(), seconds(), element("ul.spans")];
  const recompute = button("Recompute", recomputeCase, { class: "primary" });
  const fields = [labelled("Channel", channel), labelled("From, s into the case", from), labelled("To, s", to)];
  const node = element(
    "section.panel",
    { hidden: true },
    element("h2", {}, "Artefacts"),
    element("p.hint", {}, "Pick a moment and drag across a waveform, or type the span. The samples and what was shown live are kept."),
    element("form.row.fields", { onsubmit: mark }, ...fields, element("button", {}, "Mark as artefact"), recompute),
    list,
  );
  let detail = null;

  async function save(spans) {
    if (await attempt(() => send("PUT", `${casePath(detail.id)}/exclusions`, spans))) onChange(false);
  }

  function mark(submission) {
    submission.preventDefault();
    to.setCustomValidity(to.valueAsNumber > from.valueAsNumber ? "" : "A span must end after it starts.");
    if (!to.reportValidity()) return;
    const [start, end] = [from, to].map((field) => detail.started + field.valueAsNumber);
    const roles = channel.value ? [channel.value] : Object.keys(detail.channels);
    save([...detail.exclusions, ...roles.map((role) => ({ channel: role, start, end }))]);
  }

  async function recomputeCase() {
    setText(recompute, "Recomputing…");
    const done = await attempt(() => send("POST", `${casePath(detail.id)}/recompute`), recompute);
    setText(recompute, "Recompute");
    if (done) toast("Recomputed without the marked spans");
    if (done) onChange(true);
  }

  function show(shownCase) {
    detail = shownCase;
    node.hidden = !detail.ended;
    from.max = to.max = detail.duration_s + 1;
    const roles = Object.keys(detail.channels);
    rebuild(channel, roles, () => [option("", "All channels"), ...roles.map((role) => option(role, titleOf(role)))]);
    rebuild(list, detail.exclusions, () =>
      detail.exclusions.map((span, i) => {
        const text = `${titleOf(span.channel)}, ${clock(span.start)} to ${clock(span.end)}`;
        const remove = () => save(detail.exclusions.filter((_, other) => other !== i));
        return element("li", {}, button(element("span", {}, text), remove, { class: "chip", "aria-label": `Remove ${text}` }));
      }),
    );
  }

  /** @param {string | null} role null leaves the channel as it is */
  function propose(role, start, end) {
    if (role) channel.value = role;
    [from.value, to.value] = [start, end].map((time) => (time - detail.started).toFixed(1));
    to.setCustomValidity("");
  }

  from.oninput = to.oninput = () => to.setCustomValidity("");
  return { node, show, propose };
}
