// Choosing which indices the trends show, from the catalogue.

import { button, element, option, rebuild } from "../dom.js";
import { sidesOf } from "../monitor/channels.js";

const MOST_ROWS = 6;
// The first of these that the case can have are shown until the user chooses.
const USUAL = { ari: "cbfv", map: "abp", mcbfv: "cbfv", prx: "icp", cox: "rso2", hr: "ecg" };
const STAND_INS = { abp: ["map"], co2: ["etco2"], rso2: ["rso2_left", "rso2_right"] };
const OXIMETER_STEMS = ["rso2", "cox", "quality_rso2"]; // their sides are not those of the Doppler

/** The catalogue with the sides of each index joined, less what needs an absent channel. */
function rowsOf(catalogue, detail) {
  const [rows, sides] = [new Map(), sidesOf(detail)];
  const names = new Set(catalogue.map(({ name }) => name));
  for (const entry of catalogue) {
    const stem = entry.name.replace(/_(left|right)$/, "");
    const ofDoppler = !OXIMETER_STEMS.includes(stem);
    const side = ofDoppler && (entry.name.slice(stem.length + 1) || (names.has(`${stem}_left`) && "unknown"));
    const present = (role) => [role, ...(STAND_INS[role] ?? [])].some((one) => one in detail.channels);
    if ((side && !sides.includes(side)) || !entry.needs.every(present)) continue;
    const label = entry.label.replace(/ \((left|right)\)$/, "").replace(/^Good (left|right) /, "Good ");
    if (!rows.has(stem)) rows.set(stem, { stem, label, unit: entry.unit, group: entry.group, entries: [] });
    rows.get(stem).entries.push(entry);
  }
  return rows;
}

/** @param {() => void} onChange */
export function indexPicker(onChange) {
  const [chips, menu] = [element("div.chips"), element("select", { "aria-label": "Add an index" })];
  let [rows, chosen, stems] = [new Map(), null, []];

  function choose(wanted) {
    chosen = stems = wanted;
    showChips();
    onChange();
  }

  function showChips() {
    rebuild(chips, stems, () =>
      stems.map((stem) => {
        const { label } = rows.get(stem);
        const remove = () => choose(stems.filter((other) => other !== stem));
        return button(element("span", {}, label), remove, { class: "chip", "aria-label": `Remove ${label}` });
      }),
    );
  }

  menu.onchange = () => {
    const stem = menu.value;
    menu.value = "";
    if (stem) choose([...stems.filter((other) => other !== stem), stem].slice(-MOST_ROWS));
  };

  /** @returns {import("./timeline.js").Row[]} the rows to draw for this case */
  function select(catalogue, detail) {
    rows = rowsOf(catalogue, detail);
    rebuild(menu, [...rows.keys()], () => {
      const groups = new Map();
      for (const row of rows.values()) groups.set(row.group, [...(groups.get(row.group) ?? []), option(row.stem, row.label)]);
      return [option("", "Add an index…"), ...[...groups].map(([label, options]) => element("optgroup", { label }, ...options))];
    });
    const usual = Object.keys(USUAL).filter((stem) => rows.has(stem) && Object.keys(detail.channels).some((role) => role.startsWith(USUAL[stem])));
    stems = chosen?.filter((stem) => rows.has(stem)) ?? usual.slice(0, 3);
    showChips();
    return stems.map((stem) => rows.get(stem));
  }
  return { node: element("div.row", {}, menu, chips), select };
}
