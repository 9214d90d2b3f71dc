// The streams on the network, with the role and the unit of each channel.

import { attempt } from "../bed/messages.js";
import { element, labelled, option, rebuild } from "../dom.js";
import { sentence, significant } from "../format.js";
import { howToGetStreams } from "../monitor/waiting.js";

// By a role's own unit, the others that it is converted from.
const OTHER_UNITS = {
  mmHg: ["kPa", "cmH2O"], "cm/s": ["m/s", "mm/s"], mV: ["µV", "V"], µV: ["mV", "V"],
  ohm: ["mohm"], "µg/ml": ["ng/ml"], "ng/ml": ["µg/ml"],
};

/** @param {string} bed @param {(changes: object) => Promise<unknown>} save */
export function streamList(bed, save) {
  const node = element("div.streams");
  let failures = 0; // a refused choice has to be taken off the screen again

  async function change(changes) {
    if (!(await attempt(() => save(changes)))) failures++;
  }

  function channelRow(stream, { label, unit, role }, roles, settings) {
    const choice = `${stream.name}/${label}`;
    const chosen = Object.keys(settings.channels).find((name) => [choice, label].includes(settings.channels[name]));
    const known = roles.find(({ name }) => name === role);
    const automatic = chosen ? "From its label" : known ? `${sentence(known.title)} (from its label)` : "Not used";
    const roleMenu = element("select", {}, option("", automatic), ...roles.map(({ name, title }) => option(name, sentence(title))));
    roleMenu.value = chosen ?? "";
    roleMenu.onchange = () => change({ channels: { ...(chosen && { [chosen]: null }), ...(roleMenu.value && { [roleMenu.value]: choice }) } });

    const units = new Set([known?.unit, ...(OTHER_UNITS[known?.unit] ?? []), settings.units[role]].filter(Boolean));
    const unitMenu = element("select", { disabled: !units.size }, option("", unit ? `${unit} (as sent)` : "Not stated"), ...[...units].map((name) => option(name)));
    unitMenu.value = settings.units[role] ?? "";
    unitMenu.onchange = () => change({ units: { [role]: unitMenu.value || null } });

    for (const [menu, what] of [[roleMenu, "Role"], [unitMenu, "Unit"]]) {
      menu.ariaLabel = `${what} of ${label}`;
      menu.dataset.key = `${what} ${choice}`;
    }
    return element("li", {}, element("b", {}, label), labelled("Role", roleMenu), labelled("Unit", unitMenu));
  }

  function card(stream, roles, settings) {
    const rate = stream.markers ? "events" : stream.rate_hz ? `${significant(stream.rate_hz, 6)} Hz` : "irregular";
    const mine = stream.bed === bed;
    const [state, words] = !mine ? ["other", stream.bed ? `at ${stream.bed}` : "not used"] : stream.silent && !stream.markers ? ["silent", "silent"] : ["heard", "connected"];
    return element(
      "article.stream",
      {},
      element("header", {}, element("h3", {}, stream.name), element("span.hint", {}, rate), element("span.state", { "data-state": state, title: `On ${stream.host}` }, words)),
      stream.note && element("p.failed", {}, sentence(stream.note)),
      mine && !stream.markers && element("ul", {}, ...stream.channels.map((channel) => channelRow(stream, channel, roles, settings))),
    );
  }

  function show(streams, roles, settings) {
    const sorted = [...streams].sort((a, b) => (b.bed === bed) - (a.bed === bed));
    const focused = node.contains(document.activeElement) && document.activeElement.dataset.key;
    rebuild(node, [sorted, settings.channels, settings.units, failures], () =>
      sorted.length
        ? sorted.map((stream) => card(stream, roles, settings))
        : [element("p", {}, "No LSL stream has been found. Start one, and it appears here:"), howToGetStreams()],
    );
    if (focused) [...node.querySelectorAll("select")].find((menu) => menu.dataset.key === focused)?.focus({ preventScroll: true });
  }
  return { node, show };
}
