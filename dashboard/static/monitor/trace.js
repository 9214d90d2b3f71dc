// The last seconds of one waveform, and how far the sweep has come through them.

const LEAST_HORIZON_MS = 50;
const LONGEST_HORIZON_MS = 1500;
const SILENT_AFTER_MS = 2000;

export class Trace {
  /** @type {number[]} */
  times = [];
  /** @type {(number | null)[]} */
  values = [];
  /** The signal time that the sweep has reached. */
  cursor = -Infinity;
  #arrivedAt = -Infinity;
  #gapMs = 40; // between arrivals, on average
  #from = 0;

  /** @param {number} seconds how much to keep */
  constructor(seconds) {
    this.seconds = seconds;
  }

  get newest() {
    return this.times.at(-1) ?? -Infinity;
  }

  clear() {
    [this.times, this.values, this.cursor] = [[], [], -Infinity];
  }

  /** @param {import("../bed/feed.js").Wave} wave @param {number} now on the page's clock, in ms */
  add({ start, ms, values }, now) {
    if (start < this.newest - 1) this.clear();
    const [known, wasEmpty] = [this.newest, !this.times.length];
    this.advance(now);
    ms.forEach((offset, i) => {
      if (start + offset / 1000 <= known) return;
      this.times.push(start + offset / 1000);
      this.values.push(values[i]);
    });
    if (!wasEmpty) this.#gapMs += 0.15 * (Math.min(now - this.#arrivedAt, 10_000) - this.#gapMs);
    this.#arrivedAt = now;
    // What came in bulk is history, and is shown at once.
    if (this.newest - this.cursor > this.seconds / 2) this.cursor = this.newest;
    this.#from = this.cursor;
    const old = this.indexAt(this.cursor - this.seconds - 1);
    if (old > this.times.length / 4) [this.times, this.values] = [this.times.slice(old), this.values.slice(old)];
  }

  /**
   * Signal time need not run at the clock's pace. So the sweep aims to reach the newest sample a
   * little after the next ones are due: it then neither stops nor falls behind, at any speed.
   */
  advance(now) {
    if (!this.times.length) return;
    const horizon = Math.min(Math.max(1.5 * this.#gapMs, LEAST_HORIZON_MS), LONGEST_HORIZON_MS);
    const share = Math.min(Math.max((now - this.#arrivedAt) / horizon, 0), 1);
    this.cursor = Math.max(this.cursor, this.#from + share * (this.newest - this.#from));
  }

  /** @param {number} burstS how long a source that sends in bursts may take */
  silent(now, burstS) {
    return now - this.#arrivedAt > Math.max(SILENT_AFTER_MS + 1000 * burstS, 3 * this.#gapMs);
  }

  /** The place of the first sample at or after this time. */
  indexAt(time) {
    let [low, high] = [0, this.times.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.times[middle] < time) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
