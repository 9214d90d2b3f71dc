// A tile for each bed, the worst first. The page that uses it links /static/ward.css.

import { element, rebuild } from "./dom.js";
import { SOURCE_NAMES, SUFFIXES, fixed, sentence } from "./format.js";
import { icon } from "./icons.js";

/**
 * @typedef {object} WardBed
 * @property {string} id
 * @property {string} [source] "live", "simulated" or "replay"
 * @property {{code?: string}} [case]
 * @property {Record<string, string>} [verdicts] by side
 * @property {{priority: string, state: string, message: string}[]} [alarms]
 * @property {Record<string, number | null>} [values] `map` and each side's ARI are shown
 * @property {string} [link] where the tile leads; only http and https are followed
 * @property {boolean} [online] false blanks the verdicts and the numbers
 */

const ALARM_RANKS = { high: 0, medium: 2, low: 6 };
const [IMPAIRED, OFFLINE, UNDETERMINED, INTACT] = [4, 5, 8, 9];
const SIDE_LETTERS = { left: "L", right: "R", unknown: "" };
const byName = new Intl.Collator("en", { numeric: true }).compare;

/** @type {WeakMap<Element, Map<string, HTMLElement>>} */
const tilesOf = new WeakMap();

/**
 * Call it as often as there is news: only the tiles that changed are touched.
 * @param {HTMLElement} container
 * @param {WardBed[]} beds
 */
export function renderWard(container, beds) {
  if (!tilesOf.has(container)) container.replaceChildren();
  container.classList.add("ward");
  const [before, tiles] = [tilesOf.get(container) ?? new Map(), new Map()];
  const ranked = beds.map(summarise).sort((a, b) => a.rank - b.rank || byName(a.id, b.id));
  for (const bed of ranked) {
    const tile = before.get(bed.id) ?? element("article.ward-tile", { "data-bed": bed.id });
    tiles.set(bed.id, tile);
    update(tile, bed);
  }
  for (const [id, tile] of before) if (!tiles.has(id)) tile.remove();
  tilesOf.set(container, tiles);
  arrange(container, tiles.values());
}

function arrange(container, tiles) {
  const focused = document.activeElement;
  let place = container.firstElementChild;
  for (const tile of tiles) {
    if (tile === place) place = place.nextElementSibling;
    else container.insertBefore(tile, place);
  }
  // Moving an element takes its focus away.
  if (focused !== document.activeElement) focused?.focus({ preventScroll: true });
}

const alarmRank = (alarm) => (ALARM_RANKS[alarm.priority] ?? 0) + (alarm.state !== "active");

/** What a tile shows, and no more. @param {WardBed} bed */
function summarise(bed) {
  const online = bed.online !== false;
  const [verdicts, values] = online ? [bed.verdicts ?? {}, bed.values] : [{}, undefined];
  const alarms = [...(bed.alarms ?? [])].sort((a, b) => alarmRank(a) - alarmRank(b));
  const sides = Object.keys(SUFFIXES).filter((side) => side in verdicts);
  const words = sides.map((side) => verdicts[side]);
  let rank = words.length && words.every((word) => word === "intact") ? INTACT : UNDETERMINED;
  if (words.includes("impaired")) rank = IMPAIRED;
  if (!online) rank = OFFLINE;
  return {
    id: bed.id,
    link: bed.link,
    code: bed.case?.code ?? "",
    source: SOURCE_NAMES[bed.source],
    online,
    rank: Math.min(rank, ...alarms.map(alarmRank)),
    sides: sides.map((side) => [side, verdicts[side], values && fixed(values[`ari${SUFFIXES[side]}`], 1)]),
    pressure: values && fixed(values.map),
    alarm: alarms[0] && [alarms[0].priority, alarms[0].state, alarms[0].message, alarms.length - 1],
  };
}

function update(tile, bed) {
  if (!tile.firstChild) tile.append(element("header"), element("div.ward-sides"), element("footer"));
  const [header, sides, footer] = tile.children;
  const state = bed.online ? (bed.alarm?.[0] ?? "quiet") : "offline";
  if (tile.dataset.state !== state) tile.dataset.state = state;
  rebuild(header, [bed.link, bed.code, bed.source], () => heading(bed));
  rebuild(sides, [bed.online, bed.sides, bed.pressure], () => readings(bed));
  rebuild(footer, [bed.online, bed.alarm], () => [alarmLine(bed)]);
}

function heading({ id, link, code, source }) {
  const name = isWebAddress(link) ? element("a", { href: link }, id) : id;
  return [
    element("h2", {}, name),
    element("span.hint", {}, code),
    source && element("span.source", {}, source),
  ];
}

function isWebAddress(link) {
  try {
    return Boolean(link) && /^https?:$/.test(new URL(link, location.href).protocol);
  } catch {
    return false;
  }
}

function readings({ online, sides, pressure }) {
  if (!online) return [element("p.ward-absent", {}, "Offline")];
  const number = (label, value) => element("span.ward-number", {}, element("small", {}, label), value);
  const rows = sides.map(([side, word, ari]) =>
    element(
      "p.ward-side",
      { "data-verdict": word },
      element("abbr", { title: side }, SIDE_LETTERS[side]),
      icon(word),
      element("strong", {}, sentence(String(word))),
      ari && number("ARI ", ari),
    ),
  );
  return [
    ...(rows.length ? rows : [element("p.ward-absent", {}, "No verdict")]),
    pressure && element("p.ward-pressure", {}, number("MAP ", pressure)),
  ];
}

function alarmLine({ online, alarm }) {
  if (!alarm) return element("p.hint", {}, online ? "No alarm" : "Its state is not known");
  const [priority, state, message, others] = alarm;
  const text = `${online ? "" : "Last known: "}${message}`;
  return element(
    "p.alarm",
    { "data-priority": priority, "data-state": online ? state : "unknown", title: text },
    element("span", {}, text),
    others > 0 && element("b", {}, `+${others}`),
  );
}
