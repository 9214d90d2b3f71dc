// A form of numeric settings. The server judges them, and a refusal is shown beside its field.

import { Refusal } from "../api.js";
import { attempt, toast } from "../bed/messages.js";
import { element, setText } from "../dom.js";
import { sentence } from "../format.js";

/**
 * @typedef {object} Field
 * @property {string} name of the setting, such as "alarms.map_low"
 * @property {string} label
 * @property {string} unit
 * @property {string} [whenEmpty] what an empty field means; without it, the default returns
 */

const valueAt = (settings, name) => name.split(".").reduce((section, key) => section?.[key], settings);

/**
 * @param {Field[]} fields
 * @param {string} action the words on the button
 * @param {(changes: object) => Promise<void>} save
 */
export function settingsForm(fields, action, save) {
  const rows = fields.map((field) => {
    const id = `setting-${field.name}`;
    const input = element("input", { id, type: "number", step: "any", placeholder: field.whenEmpty, "aria-describedby": `${id}-problem` });
    const problem = element("p.failed", { id: `${id}-problem`, role: "alert" });
    const node = element("div.setting", {}, element("label", { for: id }, field.label), input, element("span.hint", {}, field.unit), problem);
    return { ...field, input, problem, node, saved: "" };
  });
  const submit = element("button.primary", {}, action);
  const node = element("form.settings", { onsubmit, novalidate: true }, ...rows.map((row) => row.node), submit);
  const edited = ({ input, saved }) => input.value !== saved || input.validity.badInput;

  function refuse({ input, problem }, text) {
    input.ariaInvalid = String(Boolean(text));
    setText(problem, text);
  }

  /** The server's words, with the labels of this form for the names of the settings. */
  function inWords(text) {
    const named = (word) => rows.find(({ name }) => name.endsWith(`.${word}`))?.label ?? word;
    return sentence(text.replace(/^.*is refused: /, "").replace(/\w+_\w+/g, named));
  }

  async function onsubmit(submission) {
    submission.preventDefault();
    const changed = rows.filter(edited);
    for (const row of rows) refuse(row, row.input.validity.badInput ? "It must be a number" : "");
    if (changed.some(({ input }) => input.validity.badInput)) return;
    const changes = {};
    for (const { name, input } of changed) {
      const keys = name.split(".");
      const section = keys.slice(0, -1).reduce((above, key) => (above[key] ??= {}), changes);
      section[keys.at(-1)] = input.value === "" ? null : input.valueAsNumber;
    }
    await attempt(async () => {
      try {
        show(await save(changes), { overEdits: true });
        toast("Saved");
      } catch (error) {
        const problems = Object.entries(error instanceof Refusal ? error.fields : {});
        // A rule between two settings is laid at their section's door, and names them.
        const concerns = (row, [name, text]) => name.endsWith(row.name) || text.includes(row.name.split(".").at(-1));
        const refused = changed.map((row) => [row, problems.find((problem) => concerns(row, problem))]).filter(([, problem]) => problem);
        if (!refused.length) throw error;
        for (const [row, [, text]] of refused) refuse(row, inWords(text));
        refused[0][0].input.focus();
      }
    }, submit);
  }

  /** What the user is typing stays, unless it has just been saved. */
  function show(settings, { overEdits = false } = {}) {
    for (const row of rows) {
      const [keep, value] = [edited(row) && !overEdits, String(valueAt(settings, row.name) ?? "")];
      if (!keep && row.input.value !== value) row.input.value = value;
      row.saved = value;
    }
  }
  return { node, show };
}
