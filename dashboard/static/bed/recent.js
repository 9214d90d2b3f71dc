// The last half hour of the headline indices, and the last ten minutes of EEG spectra.

import { SUFFIXES } from "../format.js";

export const TREND_S = 1800;
export const SPECTRA_S = 600;
const NAMES = ["prx", "cox", "cox_left", "cox_right"].concat(
  Object.values(SUFFIXES).flatMap((suffix) => ["ari", "ari_low", "ari_high"].map((name) => name + suffix)),
);

export class Recent {
  /** @type {({time: number} & Record<string, number | null>)[]} */
  points = [];
  /** @type {{time: number, decibels: number[], step_hz: number}[]} */
  spectra = [];
  #caseId = null;

  /** @param {import("./feed.js").Feed} feed */
  constructor(feed) {
    feed.on("history", ({ trends, spectra }) => {
      this.spectra = spectra;
      this.points = (trends?.time ?? []).map((time, i) => point(time, (name) => trends.series[name]?.mean[i]));
    });
    feed.on("tick", (tick) => this.#add(tick));
  }

  #add({ time, values, plots, playback, state, case: { id } }) {
    if (this.#caseId && id !== this.#caseId) [this.points, this.spectra] = [[], []];
    this.#caseId = id;
    if (state !== "monitoring") return;
    extend(this.points, point(time, (name) => values[name]), TREND_S);
    if (plots.eeg_bands) extend(this.spectra, { time: playback?.plots_time ?? time, ...plots.eeg_bands }, SPECTRA_S);
  }
}

function point(time, valueOf) {
  return { time, ...Object.fromEntries(NAMES.map((name) => [name, valueOf(name) ?? null])) };
}

function extend(list, item, seconds) {
  while (list.length && list.at(-1).time >= item.time) list.pop();
  list.push(item);
  while (list[0].time < item.time - seconds) list.shift();
}
