// One channel of a stream in Set-up: its role, its unit or calibration, and what it reads just now.

import { button, element, labelled, option, setText } from "../dom.js";
import { sentence, significant } from "../format.js";
import { numberField, numberIn, whyNoNumber } from "../numbers.js";

const UNUSED = "unused";
const CALIBRATED = "calibrated";
// By a role's own unit, the others that it is converted from.
const OTHER_UNITS = {
  mmHg: ["kPa", "cmH2O"], "cm/s": ["m/s", "mm/s"], mV: ["µV", "V"], µV: ["mV", "V"],
  ohm: ["mohm"], "µg/ml": ["ng/ml"], "ng/ml": ["µg/ml"],
};

/** The channel's name in the `inputs` setting. */
export const inputName = (stream, { label }) => `${stream.name}/${label}`;

/**
 * @param {object} given
 * @param {string[]} given.present the names of all the bed's channels
 * @param {(changes: object) => Promise<boolean>} given.change tells whether it was saved
 * @param {{open?: boolean, typed?: string[]}} given.draft of a calibration; it outlives the row
 */
export function channelRow({ stream, channel, present, roles, settings, change, draft }) {
  const [name, { label, unit, role, question }] = [inputName(stream, channel), channel];
  const choice = settings.inputs[name] ?? {};
  const known = roles.find((each) => each.name === role);
  const choose = (fields, more = {}) => change({ inputs: { [name]: fields }, ...more });
  const keyed = (control, what) => {
    control.ariaLabel = `${what} of ${label}`;
    control.dataset.key = `${what} ${name}`;
    return control;
  };

  // The setting `channels` may have given the role too. A choice made here replaces that.
  const byRole = Object.keys(settings.channels).find((each) => [name, label].includes(settings.channels[each]));
  const automatic = known && !choice.role && !byRole ? `${sentence(known.title)} (from its label)` : "From its label";
  const roleOptions = [option("", automatic), option(UNUSED, "Not used"), ...roles.map((each) => option(each.name, sentence(each.title)))];
  const roleMenu = keyed(element("select", {}, ...roleOptions), "Role");
  roleMenu.value = choice.role ?? byRole ?? "";
  roleMenu.onchange = () => {
    const picked = roleMenu.value || null;
    const inputs = { ...givenUp(picked), [name]: { role: picked } };
    change({ inputs, ...(byRole && { channels: { [byRole]: null } }) });
  };

  /** A role has one channel, so whichever other was chosen for it goes back to its label. */
  function givenUp(picked) {
    const rivals = present.filter((other) => other !== name && picked !== UNUSED && picked && settings.inputs[other]?.role === picked);
    return Object.fromEntries(rivals.map((other) => [other, { role: null }]));
  }

  const inForce = choice.calibration ?? (choice.unit ? null : settings.calibrations[role]);
  const units = new Set([known?.unit, ...(OTHER_UNITS[known?.unit] ?? []), choice.unit, settings.units[role]].filter(Boolean));
  const unitOptions = [option("", unit ? `${unit} (as sent)` : "Not stated"), ...[...units].map((each) => option(each)), option(CALIBRATED, "Two-point calibration")];
  const unitMenu = keyed(element("select", { disabled: !known }, ...unitOptions), "Unit");
  unitMenu.value = inForce || draft.open ? CALIBRATED : (choice.unit ?? settings.units[role] ?? "");
  unitMenu.onchange = () => {
    draft.open = unitMenu.value === CALIBRATED;
    form.hidden = !draft.open;
    const cleared = unitMenu.value ? {} : { units: { [role]: null }, calibrations: { [role]: null } };
    if (!draft.open) choose({ unit: unitMenu.value || null, calibration: null }, cleared);
  };

  let raw = null;
  const fields = ["First raw value", "First true value", "Second raw value", "Second true value"].map((what, i) => {
    const input = keyed(numberField(), what);
    input.value = draft.typed?.[i] ?? inForce?.flat()[i] ?? "";
    input.oninput = remember;
    return input;
  });
  function remember() {
    draft.typed = fields.map(({ value }) => value);
    unsaved.hidden = false;
  }
  function point(rawField, trueField, place) {
    function take() {
      if (raw !== null) rawField.value = Number(raw.toPrecision(5));
      remember();
    }
    const taker = keyed(button("Take the reading", take), `Take the reading as the ${place} raw value`);
    return element("div.point", {}, labelled(`Raw${unit ? `, ${unit}` : ""}`, rawField), labelled(`stands for, ${known?.unit ?? ""}`, trueField), taker);
  }
  const problem = element("p.failed", { role: "alert" });
  const unsaved = element("p.unsaved", { hidden: !draft.typed }, "Not saved");
  const form = element(
    "form.calibration",
    { onsubmit, novalidate: true, hidden: !known || !(inForce || draft.open || question) },
    point(fields[0], fields[1], "first"),
    point(fields[2], fields[3], "second"),
    problem,
    unsaved,
    keyed(element("button.primary", {}, "Save calibration"), "Save calibration"),
  );
  function onsubmit(submission) {
    submission.preventDefault();
    const [rawA, trueA, rawB, trueB] = fields.map(({ value }) => numberIn(value));
    const incomplete = fields.some(({ value }) => !value.trim()) && "Give a number in all four fields";
    const unread = fields.map(({ value }) => whyNoNumber(value)).find(Boolean);
    setText(problem, incomplete || unread || (rawA === rawB || trueA === trueB ? "The two points must differ" : ""));
    if (problem.textContent) return;
    choose({ unit: null, calibration: [[rawA, trueA], [rawB, trueB]] }).then((saved) => {
      if (saved) Object.assign(draft, { open: false, typed: undefined });
      unsaved.hidden = saved;
    });
  }

  const reading = element("p.reading.hint");
  function showReading(now) {
    raw = stream.silent ? null : now.raw;
    const sent = `${significant(raw)} ${unit}`.trim();
    const converted = known && now.value !== null && raw !== null ? `, which is ${significant(now.value)} ${known.unit}` : "";
    setText(reading, raw === null ? "" : `Mean now: ${sent}${converted}`);
  }

  const asked = question && element("p.question", {}, sentence(question));
  const node = element("li", {}, element("b", {}, label), labelled("Role", roleMenu), labelled("Unit", unitMenu), reading, asked, form);
  return { node, showReading };
}
