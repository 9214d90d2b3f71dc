// Numbers, times and names as the page writes them.

export const BLANK = "– –";

/** The ending of each side's indices, in the order in which the sides are shown. */
export const SUFFIXES = { left: "_left", right: "_right", unknown: "" };
export const SIDE_NAMES = { left: "Left", right: "Right", unknown: "Side not stated" };
export const SOURCE_NAMES = { simulated: "Simulated", replay: "Replay" };

/** @param {number | null | undefined} value */
export function fixed(value, digits = 0) {
  if (!Number.isFinite(value)) return BLANK;
  return value.toFixed(digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
}

/** For an index whose size is not known beforehand. */
export function significant(value, digits = 3) {
  if (!Number.isFinite(value)) return BLANK;
  const tiny = value !== 0 && Math.abs(value) < 1e-3;
  const text = tiny ? value.toExponential(1) : String(Number(value.toPrecision(digits)));
  return text.replaceAll("-", "−");
}

const twoDigits = (number) => String(Math.floor(number)).padStart(2, "0");

/** Unix time on the browser's 24-hour clock. */
export function clock(time, { seconds = true } = {}) {
  const date = new Date(time * 1000);
  const parts = [date.getHours(), date.getMinutes(), ...(seconds ? [date.getSeconds()] : [])];
  return parts.map(twoDigits).join(":");
}

export function dayAndClock(time) {
  const date = new Date(time * 1000);
  const day = [date.getFullYear(), twoDigits(date.getMonth() + 1), twoDigits(date.getDate())];
  return `${day.join("-")} ${clock(time, { seconds: false })}`;
}

/** 1:05, or 2:01:05 with hours. */
export function duration(seconds) {
  const whole = Math.max(Math.round(seconds), 0);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  return `${hours ? `${hours}:${twoDigits(minutes)}` : minutes}:${twoDigits(whole % 60)}`;
}

/** With a capital, unless it begins with a name such as rSO2. */
export function sentence(text) {
  return (text ?? "").replace(/^[a-z](?![A-Z])/, (first) => first.toUpperCase());
}
