// A waveform on a canvas, with its scale and its artefacts.

import { element, magnification, setText } from "../dom.js";
import { significant } from "../format.js";
import { scaleFor } from "./scale.js";

const MARGIN = 0.09; // of the height, above and below the scale

export class Strip {
  /** @type {import("./scale.js").Scale | null} */
  scale = null;
  /** @type {[number, number, string][]} start, end and kind */
  artefacts = [];
  #labels = [element("span"), element("span")];
  #look;
  #pen;
  #pixel = 1; // of the canvas, for one of the page at its usual size

  /**
   * @param {import("./channels.js").Look} look
   * @param {import("./trace.js").Trace} trace
   * @param {() => void} onResize the canvas is empty by then
   */
  constructor(look, trace, onResize) {
    this.#look = look;
    this.trace = trace;
    this.canvas = element("canvas", { role: "img", "aria-label": `${look.title} waveform` });
    this.node = element(
      "div.strip",
      {},
      element("div.scale", {}, ...this.#labels),
      element("div.paper", {}, this.canvas),
    );
    this.#pen = this.canvas.getContext("2d", { alpha: false });
    new ResizeObserver(([{ contentRect }]) => {
      if (!contentRect.width) return;
      this.canvas.width = Math.round(contentRect.width * devicePixelRatio);
      this.canvas.height = Math.round(contentRect.height * devicePixelRatio);
      this.#pixel = devicePixelRatio * magnification();
      onResize();
    }).observe(this.canvas);
  }

  /** Gives these strips one scale, fitted to their good samples if they have any. @param {Strip[]} strips */
  static fit(strips) {
    const [all, good] = [[], []];
    for (const { trace: { times, values, cursor, seconds }, artefacts } of strips) {
      times.forEach((time, i) => {
        if (values[i] === null || time < cursor - seconds) return;
        all.push(values[i]);
        if (!artefacts.some(([start, end]) => start <= time && time <= end)) good.push(values[i]);
      });
    }
    const scale = scaleFor(good.length ? good : all, strips[0].#look.leastSpan, strips[0].scale);
    for (const strip of strips.filter((one) => one.scale !== scale)) {
      strip.scale = scale;
      setText(strip.#labels[0], scale ? significant(scale.high, 5) : "");
      setText(strip.#labels[1], scale ? significant(scale.low, 5) : "");
    }
  }

  /** Clears the columns from `left` to `right`, down to the grid. */
  erase(left = 0, right = this.canvas.width) {
    const [pen, { height }] = [this.#pen, this.canvas];
    pen.fillStyle = "#000";
    pen.fillRect(left, 0, right - left, height);
    pen.fillStyle = "#151c25";
    for (const share of [MARGIN, 1 - MARGIN]) pen.fillRect(left, Math.round(share * height), right - left, 1);
  }

  /**
   * Draws between two columns.
   * @param {{origin: number, seconds: number, longestStep: number}} axis `origin` is the time at column 0
   */
  draw({ origin, seconds, longestStep }, left = 0, right = this.canvas.width) {
    const [pen, { width, height }, { trace }, { times, values }] = [this.#pen, this.canvas, this, this.trace];
    this.erase(left, right);
    if (!this.scale) return;
    const x = (time) => ((time - origin) / seconds) * width;
    const timeAt = (column) => origin + (column / width) * seconds;
    const gain = ((1 - 2 * MARGIN) * height) / (this.scale.high - this.scale.low);
    pen.save();
    pen.beginPath();
    pen.rect(left, 0, right - left, height);
    pen.clip();
    for (const [start, end, kind] of this.artefacts) this.#shade(x(start), x(end), kind);
    pen.beginPath();
    const last = Math.min(trace.indexAt(timeAt(right + 3)), times.length - 1);
    for (let i = Math.max(trace.indexAt(timeAt(left - 3)) - 1, 0), drawing = false; i <= last; i++) {
      const y = Math.min(Math.max((1 - MARGIN) * height - (values[i] - this.scale.low) * gain, -9), height + 9);
      const joined = drawing && times[i] - times[i - 1] <= longestStep; // a gap stays a gap
      drawing = values[i] !== null;
      if (drawing) pen[joined ? "lineTo" : "moveTo"](x(times[i]), y);
    }
    Object.assign(pen, { strokeStyle: this.#look.colour, lineWidth: 1.7 * this.#pixel, lineJoin: "round" });
    pen.stroke();
    pen.restore();
  }

  #shade(left, right, kind) {
    const [pen, { width, height }] = [this.#pen, this.canvas];
    if (right < 0 || left > width) return;
    pen.fillStyle = "#2a323d";
    pen.fillRect(left, 0, Math.max(right - left, 2), height);
    pen.fillStyle = "#c3cedb";
    pen.font = `${11 * this.#pixel}px sans-serif`;
    const [text, start] = [kind.replaceAll("_", " "), Math.max(left, 0) + 4];
    if (pen.measureText(text).width < right - start) pen.fillText(text, start, height - 4 * this.#pixel);
  }
}

/** Both sides share a scale, so that a difference between them shows. @param {[string, Strip][]} strips with their roles */
export function fitScales(strips) {
  const isVelocity = ([role]) => role.startsWith("cbfv");
  const groups = [strips.filter(isVelocity), ...strips.filter((one) => !isVelocity(one)).map((one) => [one])];
  for (const group of groups) if (group.length) Strip.fit(group.map(([, strip]) => strip));
}

/** The longest step between samples that is still drawn as a line. */
export function longestStep(rate) {
  return rate > 0 ? Math.max(2.5 / rate, 0.05) : 3;
}
