// The numbers of the analysis view.

import { reasonFor } from "../bed/feed.js";
import { element, fill, setText } from "../dom.js";
import { SIDE_NAMES, SUFFIXES, fixed, sentence, significant } from "../format.js";
import { SIDE_COLOURS, sidesOf } from "../monitor/channels.js";
import { percent } from "../monitor/drawing.js";

const METHODS = {
  tdm: "Time domain",
  nonpm_sr: "Welch step",
  pm_ir: "ARX impulse",
  pm_sr: "ARX step",
};

/** @param {import("../dom.js").Child[]} headings @param {import("../dom.js").Child[][]} rows each begins with its name */
export function table(headings, rows) {
  const row = ([name, ...cells]) =>
    element("tr", {}, element("th", { scope: "row" }, name), ...cells.map((cell) => element("td", {}, cell)));
  return element(
    "table",
    {},
    element("thead", {}, element("tr", {}, ...headings.map((text) => element("th", { scope: "col" }, text)))),
    element("tbody", {}, ...rows.map(row)),
  );
}

/** In its side's colour. A blank says why when it is pointed at. */
function value(tick, stem, side, digits) {
  const name = stem + SUFFIXES[side];
  const node = element("span.sided", { title: sentence(reasonFor(tick, name)) || null }, fixed(tick.values[name], digits));
  node.style.color = SIDE_COLOURS[side];
  return node;
}

export function legend(tick) {
  return sidesOf(tick)
    .filter((side) => side !== "unknown")
    .map((side) => {
      const node = element("span.legend", {}, SIDE_NAMES[side]);
      node.style.color = SIDE_COLOURS[side];
      return node;
    });
}

export function bandTable(tick) {
  const cell = (stem, digits) => element("span", {}, ...sidesOf(tick).map((side) => value(tick, stem, side, digits)));
  const rows = ["vlf", "lf", "hf"].map((band) => [
    band.toUpperCase(), cell(`tfa_gain_${band}`, 2), cell(`tfa_phase_${band}`, 0), cell(`tfa_coherence_${band}`, 2),
  ]);
  return table(["Band", "Gain", "Phase, °", "Coherence²"], rows);
}

/** Each method's ARI as a dot on the scale from 0 to 9, and as a number. */
export function methodTable(tick) {
  const sides = sidesOf(tick);
  function row(title, stem, digits = 0) {
    const dots = sides.flatMap((side, i) => {
      const ari = tick.values[stem + SUFFIXES[side]];
      if (ari == null) return null;
      const [dot, bar] = [element("i"), element("b")];
      const look = { top: `${(100 * (i + 1)) / (sides.length + 1)}%`, background: SIDE_COLOURS[side] };
      const [low, high] = ["low", "high"].map((end) => percent(tick.values[`${stem}_${end}${SUFFIXES[side]}`] ?? ari, 0, 9));
      Object.assign(dot.style, look, { left: `${percent(ari, 0, 9)}%` });
      Object.assign(bar.style, look, { left: `${low}%`, width: `${high - low}%` });
      return [bar, dot];
    });
    return [title, element("div.dots", {}, ...dots), element("span", {}, ...sides.map((side) => value(tick, stem, side, digits)))];
  }
  const published = Object.entries(METHODS).flatMap(([method, title]) => [
    row(`${title}, ρ`, `ari_${method}_rho`),
    row(`${title}, NMSPE`, `ari_${method}_nmspe`),
  ]);
  const node = table(["Method", "0 to 9", "ARI"], [row("Headline", "ari", 1), ...published, row("Duarte", "ari_duarte")]);
  node.classList.add("methods");
  return node;
}

export function poincareTable({ values }) {
  const numbers = {
    "SD1, mΩ": 1000 * values.reg_sd1, "SD2, mΩ": 1000 * values.reg_sd2,
    Ratio: values.reg_sd_ratio, R: values.reg_r, CCM: values.reg_ccm,
  };
  const rows = Object.entries(numbers).map(([name, number]) => [element("dt", {}, name), element("dd", {}, significant(number))]);
  return element("dl", {}, ...rows.flat());
}

/** A row for each pair of families, which opens to its single links. Open rows stay open. */
export function linkList() {
  const node = element("div.links");
  let rows = new Map();

  function update(plot, labelOf) {
    const before = rows;
    rows = new Map();
    for (const { cause, effect, strength, links: count } of plot?.summary ?? []) {
      const key = `${cause} ${effect}`;
      const row = before.get(key) ?? element("details", {}, element("summary", {}, element("span"), element("small")), element("div"));
      const [summary, body] = row.children;
      setText(summary.firstChild, `${sentence(plot.families[cause])} → ${plot.families[effect]}`);
      setText(summary.lastChild, `${count} link${count === 1 ? "" : "s"}, up to ${fixed(strength, 2)}`);
      const links = plot.links.filter(({ families }) => families.join(" ") === key);
      const lines = links.map((link) => [
        `${labelOf(link.cause)} → ${labelOf(link.effect)}`, fixed(link.strength, 2), significant(link.p_value, 2), `${link.order} s`,
      ]);
      fill(
        body,
        lines.length > 0 && table(["Link", "Strength", "p", "Order"], lines),
        lines.length < count && element("p.hint", {}, `${count - lines.length} not listed: only the network's strongest links are.`),
      );
      rows.set(key, row);
    }
    for (const [key, row] of before) if (!rows.has(key)) row.remove();
    // Rows keep their order, so new ones are slipped in and none that has the focus is moved.
    [...rows.values()].forEach((row, i) => node.children[i] !== row && node.insertBefore(row, node.children[i] ?? null));
  }
  return { node, update };
}
