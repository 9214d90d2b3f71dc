// A PaCO2 with its unit. The unit that was last chosen in this browser is offered again.

import { element, option } from "../dom.js";
import { fixed, sentence } from "../format.js";
import { numberField, numberIn, whyNoNumber } from "../numbers.js";

const UNIT_KEY = "willis-gas-unit";
const MMHG_IN_KPA = 7.500617;
const HIGHEST_KPA = 20; // as in monitor/model/events.py: above it a value can only be mmHg

function chosenUnit() {
  try {
    return localStorage.getItem(UNIT_KEY) ?? "";
  } catch {
    return ""; // storage is switched off
  }
}

function keepUnit(unit) {
  try {
    localStorage.setItem(UNIT_KEY, unit);
  } catch {
    // then it is asked for each time
  }
}

/** An event's label, with its PaCO2 in kPa too for those who work in that. */
export function labelOf({ kind, label, paco2 }) {
  const kpa = paco2 !== null && chosenUnit() === "kPa" ? ` (${fixed(paco2 / MMHG_IN_KPA, 1)} kPa)` : "";
  return (kind === "note" ? label : sentence(label)) + kpa;
}

/** @param {number | null} [mmhg] a stored value to begin with */
export function gasFields(mmhg = null) {
  const value = numberField({ "aria-label": "PaCO2", placeholder: "PaCO₂" });
  const unit = element("select", { "aria-label": "Unit of the gas" }, option("", "Unit"), option("mmHg"), option("kPa"));
  unit.value = chosenUnit();
  unit.onchange = () => keepUnit(unit.value);
  if (mmhg !== null && unit.value === "kPa") value.value = fixed(mmhg / MMHG_IN_KPA, 1);
  else if (mmhg !== null) [value.value, unit.value] = [mmhg, "mmHg"];

  /** Why the fields cannot be sent; empty if they can. */
  function problem() {
    if (!value.value.trim()) return "Type the PaCO₂";
    const unsure = !unit.value && numberIn(value.value) <= HIGHEST_KPA;
    return whyNoNumber(value.value) || (unsure ? `Is ${value.value.trim()} in kPa or mmHg? Choose the unit` : "");
  }

  const read = () => ({ paco2: numberIn(value.value), paco2_unit: unit.value || "mmHg" });
  return { value, unit, problem, read };
}
