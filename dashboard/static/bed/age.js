// How old a number is. Its own age is in `ages`, and the whole tick may be `behind_s` late too.

const LATE_S = 5;
const HELD_MS = 30_000; // longer than a source's burst, after each of which the lag is small again

/** Follows one bed's `behind_s`. Once that has been large it stays in view, so that nothing flickers. */
export class Lag {
  /** The present lag in seconds, or null while it is not worth showing. */
  seconds = null;
  /** The largest lag of late, or 0. */
  most = 0;
  #late = []; // when, and by how much

  follow(behind = 0) {
    const now = performance.now();
    this.#late = this.#late.filter(([when, seconds]) => now - when < HELD_MS && seconds > behind);
    if (behind > LATE_S) this.#late.push([now, behind]);
    this.most = Math.ceil(this.#late[0]?.[1] ?? 0);
    this.seconds = this.most ? behind : null;
  }
}

/**
 * Such as "45 s ago". It is empty for a number that is current, and for one that is blank.
 * @param {{values: object, ages?: Record<string, number>, lag_s?: number | null}} results
 * @param {string} index
 */
export function ageText({ values, ages, lag_s: lag }, index) {
  const own = ages?.[index];
  if (values[index] == null || (own == null && lag == null)) return "";
  return `${Math.ceil((own ?? 0) + (lag ?? 0))} s ago`;
}
