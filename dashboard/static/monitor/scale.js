// Round scales that fit a waveform, and stay put while they do.

/** @typedef {{low: number, high: number}} Scale */

const STEPS = [1, 2, 2.5, 5, 10];

/**
 * @param {number[]} values
 * @param {number} leastSpan
 * @param {Scale | null} [before]
 * @returns {Scale | null}
 */
export function scaleFor(values, leastSpan, before = null) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  if (low > high) return before;
  const span = Math.max(high - low, leastSpan);
  if (before) {
    const room = before.high - before.low;
    const fits = low >= before.low - 0.06 * room && high <= before.high + 0.06 * room;
    if (fits && span > 0.45 * room) return before;
  }
  const power = 10 ** Math.floor(Math.log10(span / 6));
  const step = power * STEPS.find((factor) => factor * power >= span / 6 || factor === 10);
  const middle = (low + high) / 2;
  const floor = low >= 0 ? 0 : -Infinity;
  const bottom = Math.max(Math.floor((middle - span / 2) / step), floor);
  const top = Math.max(Math.ceil((middle + span / 2) / step), bottom + Math.round(span / step));
  return { low: Number((bottom * step).toPrecision(10)), high: Number((top * step).toPrecision(10)) };
}
