// Small line charts in SVG, on a square of 100 that is stretched to fit.

import { shape } from "../dom.js";

/** @typedef {[number, number] | null} Point null breaks the line */

export function sketch(label, ...children) {
  const attributes = { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": label };
  return shape("svg.sketch", attributes, ...children);
}

/** Where a value lies between two ends, from 0 to 100. */
export function percent(value, low, high) {
  return Math.min(Math.max((100 * (value - low)) / (high - low), 0), 100);
}

/** The unbroken stretches of a list that has nulls in it. */
export function stretches(items) {
  const found = [[]];
  for (const item of items) {
    if (item !== null) found.at(-1).push(item);
    else if (found.at(-1).length) found.push([]);
  }
  return found.filter((stretch) => stretch.length);
}

/** Path data, with y upwards. @param {Point[]} points */
export function line(points) {
  const place = ([x, y]) => `${x.toFixed(2)} ${(100 - y).toFixed(2)}`;
  return stretches(points).map((stretch) => `M${stretch.map(place).join("L")}h0`).join("");
}

/** Path data of the area between two lines. @param {([number, number, number] | null)[]} rows x, low, high */
export function band(rows) {
  const outline = (stretch) => [...stretch.map(([x, low]) => [x, low]), ...stretch.map(([x, , high]) => [x, high]).reverse()];
  return stretches(rows).map((stretch) => `${line(outline(stretch))}Z`).join("");
}
