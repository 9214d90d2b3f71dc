// Numbers that the user types. The browser's own number field drops a comma, and so reads "0,5" as 5.

import { element } from "./dom.js";

const NUMBER = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i;
const THOUSANDS = /^[-+]?[1-9]\d{0,2},\d{3}$/; // "1,200" is 1.2 to some and 1200 to others

export function numberField(attributes = {}) {
  return element("input.number", { inputmode: "decimal", autocomplete: "off", ...attributes });
}

/** A typed number, with a decimal point or comma; NaN for anything else. @param {string} text */
export function numberIn(text) {
  const typed = text.trim().replace("−", "-");
  const value = NUMBER.test(typed) && !THOUSANDS.test(typed) ? Number(typed.replace(",", ".")) : NaN;
  return Number.isFinite(value) ? value : NaN;
}

/** Why `numberIn` refuses a text; empty if it does not. @param {string} text */
export function whyNoNumber(text) {
  const typed = text.trim();
  if (THOUSANDS.test(typed)) return `Type ${typed.replace(",", "")} or ${typed.replace(",", ".")}`;
  return Number.isNaN(numberIn(typed)) ? "It must be a number" : "";
}
