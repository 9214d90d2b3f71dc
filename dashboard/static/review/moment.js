// The waveforms around a picked moment. Dragging across one proposes an artefact.

import { casePath, get } from "../api.js";
import { attempt } from "../bed/messages.js";
import { button, element, fill, option, setText } from "../dom.js";
import { clock, fixed } from "../format.js";
import { CHANNELS, waveRoles } from "../monitor/channels.js";
import { Strip, fitScales, longestStep } from "../monitor/strip.js";
import { Trace } from "../monitor/trace.js";

const LENGTHS_S = [10, 30, 60, 120];

/**
 * @param {{onMove: (time: number) => void, onSpan: (role: string, start: number, end: number) => void}} hooks
 */
export function momentPanel({ onMove, onSpan }) {
  const [title, place, strips] = [element("h2"), element("p.hint"), element("div.strips")];
  const length = element("select", { "aria-label": "Seconds shown" }, ...LENGTHS_S.map((s) => option(s, `${s} s`)));
  let [detail, time, asked] = [null, 0, 0];
  const step = (direction) => () => onMove(time + direction * Number(length.value));
  const repeats = { "data-repeats": true };
  const controls = element("div.row", {}, button("‹ Earlier", step(-1), repeats), length, button("Later ›", step(1), repeats));
  const node = element("section.panel.moment", { hidden: true }, element("header", {}, element("div", {}, title, place), controls), strips);
  length.onchange = () => onMove(time);

  async function show(shownCase, moment) {
    [detail, time] = [shownCase, moment];
    const [seconds, request] = [Number(length.value), ++asked];
    const start = Math.max(time - seconds / 2, detail.started);
    await attempt(async () => {
      const found = await get(`${casePath(detail.id)}/waveforms?start=${start}&seconds=${seconds}`);
      if (request !== asked) return;
      const rows = waveRoles(found.channels).map((role) => row(role, found, start, seconds));
      fitScales(rows.map(({ role, strip }) => [role, strip]));
      setText(title, `Waveforms from ${clock(start)} to ${clock(start + seconds)}`);
      const into = (at) => fixed(at - detail.started);
      setText(place, `That is ${into(start)} to ${into(start + seconds)} s into the case. You picked ${clock(time)}.`);
      fill(strips, ...rows.map((one) => one.node), !rows.length && element("p.absent", {}, "No waveform was recorded here."));
      node.hidden = false;
    });
  }

  function row(role, { channels, artefacts }, origin, seconds) {
    const [look, channel, trace] = [CHANNELS[role], detail.channels[role], new Trace(seconds)];
    const strip = new Strip(look, trace, () => strip.draw({ origin, seconds, longestStep: longestStep(channel.rate_hz) }));
    trace.add(channels[role], 0);
    strip.artefacts = artefacts.filter(([spoilt]) => spoilt === role).map(([, ...span]) => span);
    if (detail.ended) selectable(strip.canvas, (from, to) => onSpan(role, origin + from * seconds, origin + to * seconds));
    const name = element("h3", {}, look.title);
    name.style.color = look.colour;
    const label = element("div.lane-label", {}, name, element("small", {}, channel.unit));
    return { role, strip, node: element("div.lane", { "data-role": role }, label, strip.node) };
  }

  const selection = element("div.selection");

  /** @param {(from: number, to: number) => void} onSelect with shares of the width */
  function selectable(canvas, onSelect) {
    const share = (event) => Math.min(Math.max(event.offsetX / canvas.clientWidth, 0), 1);
    let anchor = 0;
    canvas.classList.add("selectable");
    canvas.onpointerdown = (event) => {
      anchor = share(event);
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      const [from, to] = [anchor, share(event)].sort((a, b) => a - b);
      if (!canvas.hasPointerCapture(event.pointerId) || to - from < 0.01) return;
      canvas.after(selection);
      Object.assign(selection.style, { left: `${100 * from}%`, width: `${100 * (to - from)}%` });
      onSelect(from, to);
    };
  }

  function hide() {
    asked++;
    node.hidden = true;
  }
  return { node, show, hide };
}
