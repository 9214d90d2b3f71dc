// A trace that is written from left to right over its last pass, behind an erase bar.

import { Strip, longestStep } from "./strip.js";
import { Trace } from "./trace.js";

const ERASE_BAR = 0.022; // of the width
const PULSE_HZ = 20; // slower channels hold beat means, which need a longer view

export class Sweep {
  #drawn = null; // the column reached, counted on from pass to pass; null asks for a whole redraw
  #drawnScale = null;
  #origin = 0;
  #longestStep;

  /** @param {import("./channels.js").Look} look @param {number} rate */
  constructor(look, rate) {
    this.seconds = rate >= PULSE_HZ ? 8 : 60;
    this.trace = new Trace(this.seconds);
    this.#longestStep = longestStep(rate);
    this.strip = new Strip(look, this.trace, () => {
      this.#drawn = null;
      this.frame(performance.now());
    });
  }

  add(wave) {
    const before = this.trace.cursor;
    this.trace.add(wave, performance.now());
    if (this.trace.cursor < before || before === -Infinity) {
      this.#origin = Math.floor(wave.start / 120) * 120; // the same for all lanes, so they sweep as one
      this.#drawn = null;
      if (!this.strip.scale) Strip.fit([this.strip]);
    }
  }

  clear() {
    this.trace.clear();
    this.strip.erase();
  }

  /** @param {[number, number, string][]} artefacts */
  shade(artefacts) {
    if (String(artefacts) !== String(this.strip.artefacts)) this.#drawn = null;
    this.strip.artefacts = artefacts;
  }

  /** Draws only the columns that the sweep has passed since the last frame. */
  frame(now) {
    const { trace, strip } = this;
    const { width } = strip.canvas;
    if (!trace.times.length) {
      if (this.#drawn === null) strip.erase();
      this.#drawn = 0;
      return;
    }
    if (strip.scale !== this.#drawnScale) [this.#drawn, this.#drawnScale] = [null, strip.scale];
    trace.advance(now);
    const reached = Math.floor(((trace.cursor - this.#origin) / this.seconds) * width);
    if (reached === this.#drawn) return;
    const bar = Math.ceil(ERASE_BAR * width);
    // The last columns are drawn again, since their line now goes on to further samples.
    const from = Math.max((this.#drawn ?? -Infinity) - 2, reached - width + bar);
    this.#eachPass(from, reached, (left, right, pass) => {
      const axis = { origin: this.#origin + pass * this.seconds, seconds: this.seconds, longestStep: this.#longestStep };
      strip.draw(axis, left, right);
    });
    this.#eachPass(reached, reached + bar, (left, right) => strip.erase(left, right));
    this.#drawn = reached;
  }

  #eachPass(from, to, action) {
    const { width } = this.strip.canvas;
    for (let pass = Math.floor(from / width); pass * width < to; pass++) {
      action(Math.max(from - pass * width, 0), Math.min(to - pass * width, width), pass);
    }
  }
}
