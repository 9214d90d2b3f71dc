// The answer for one side, in a word, a shape and a colour, with its evidence.

import { reasonFor } from "../bed/feed.js";
import { element, rebuild, setText } from "../dom.js";
import { SIDE_NAMES, SUFFIXES, fixed, sentence } from "../format.js";
import { icon } from "../icons.js";
import { sparkline } from "./sparkline.js";

const IMPAIRED_UP_TO = 4;
const CORRELATIONS = {
  prx: { title: "PRx", of: "ICP", limit: 0.25 },
  cox: { title: "COx", of: "rSO₂", limit: 0.3 },
};
// What would help, for reasons that do not say so themselves.
const ADVICE = [
  [/^collecting/, ""],
  [/connection lost/, "Trying to reconnect."],
  [/close to the limit/, "Watch the trend."],
  [/TCD/, "Check the probe and its cable."],
  [/arterial pressure/, "Check the line and its cable."],
  [/gaps|bridged|artefact/, "It returns with clean signal."],
];

function explained(reason) {
  if (!reason) return "";
  const advice = ADVICE.find(([pattern]) => pattern.test(reason))?.[1];
  return advice ? `${sentence(reason)}. ${advice}` : sentence(reason);
}

/** The reason, with a bar while it counts up. */
function reasonLine() {
  const [text, bar] = [element("p"), element("progress", { "aria-label": "Collected so far", hidden: true })];
  function update(reason) {
    const [, done, needed] = /^collecting: (\d+) of (\d+)/.exec(reason) ?? [];
    setText(text, explained(reason));
    text.title = text.textContent;
    bar.hidden = !needed;
    if (needed) Object.assign(bar, { max: Number(needed), value: Number(done) });
  }
  return { node: element("div.reason", {}, text, bar), update };
}

function card(name, title, answer, evidence) {
  const heading = element("h2.caps", {}, title);
  const parts = [element("div.answer", {}, heading, ...answer), element("div.evidence", {}, ...evidence)];
  return element("section.verdict", { "data-side": name }, ...parts);
}

/** @param {"left" | "right" | "unknown"} side @param {import("../bed/recent.js").Recent} recent */
export function verdictCard(side, recent) {
  const [name, low, high] = ["ari", "ari_low", "ari_high"].map((stem) => stem + SUFFIXES[side]);
  const [word, reason] = [element("p.word"), reasonLine()];
  const [value, interval] = [element("b", { "data-index": name }), element("span")];
  const trend = sparkline({ name, interval: [low, high], low: 0, high: 9, limit: IMPAIRED_UP_TO });
  const range = element("p", {}, element("small", {}, "90% interval"), interval);
  const figures = element("div.figures", {}, element("p", {}, element("small", {}, "ARI"), value), range);
  const title = side === "unknown" ? "Autoregulation" : [element("b", {}, SIDE_NAMES[side]), " autoregulation"];
  const node = card(side, element("span", {}, ...[title].flat()), [word, reason.node], [figures, trend.node]);

  /** @param {import("../bed/feed.js").Tick} tick */
  function update(tick) {
    const { values } = tick;
    const verdict = tick.verdicts[side] ?? "undetermined";
    node.dataset.verdict = verdict;
    rebuild(word, verdict, () => [icon(verdict), element("strong", {}, sentence(verdict))]);
    reason.update(tick.verdict_reasons?.[side] ?? reasonFor(tick, name));
    setText(value, fixed(values[name], 1));
    setText(interval, values[low] == null ? fixed(null) : `${fixed(values[low], 1)}–${fixed(values[high], 1)}`);
    trend.update(tick, recent.points);
  }
  return { node, update };
}

/** Without Doppler there is no ARI, and so no verdict. */
export function noDopplerCard() {
  const word = element("p.word", {}, icon("undetermined"), element("strong", {}, "Undetermined"));
  const why = element("div.reason", {}, element("p", {}, "A verdict needs flow velocity. Connect a Doppler probe."));
  const node = card("none", "Autoregulation", [word, why], []);
  node.dataset.verdict = "undetermined";
  return { node, update() {} };
}

/** PRx or COx. Healthy people often pass the limit, so it gets no verdict. @param {"prx" | "cox"} name */
export function correlationCard(name, recent) {
  const { title, of, limit } = CORRELATIONS[name];
  const [value, reason] = [element("strong", { "data-index": name }), reasonLine()];
  const trend = sparkline({ name, low: -1, high: 1, limit, badAbove: true, digits: 2 });
  const word = element("p.word", {}, element("small", {}, title), value);
  const node = card(name, `${of} against pressure`, [word, reason.node], [trend.node]);
  node.classList.add("correlation");
  function update(tick) {
    const now = tick.values[name];
    setText(value, fixed(now, 2));
    reason.update(now == null ? reasonFor(tick, name) : `${now > limit ? "above" : "within"} the usual limit of ${limit}`);
    trend.update(tick, recent.points);
  }
  return { node, update };
}
