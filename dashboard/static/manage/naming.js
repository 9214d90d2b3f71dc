// Giving a case its study code, and taking that away.

import { casePath, send } from "../api.js";
import { attempt, confirmThen, sheet } from "../bed/messages.js";
import { button, element, labelled, setText } from "../dom.js";

export const CODE_LABEL = "Study code, never a name";
export const NO_CODE = "Type the study code first";

export const codeField = (value = "") => element("input", { maxlength: 80, autocomplete: "off", value });

/** @param {string} code @param {Parameters<typeof confirmThen>[2]} erase */
export function confirmErasing(code, erase, binding = {}) {
  confirmThen("Erase the code", `“${code}” is erased from the recording, which is then without a code.`, erase, binding);
}

/** The sheet on which a case that has ended is named. @param {() => void} onChange */
export function nameRecordedCase({ id, code }, title, onChange) {
  const [field, problem, save] = [codeField(code), element("p.failed", { role: "alert" }), element("button.primary", {}, "Save")];
  const binding = { ofOpenCase: false };
  const name = (text, signal) => send("PATCH", casePath(id), { code: text }, signal).finally(onChange);
  const erase = () => confirmErasing(code, ({ signal }) => name("", signal), binding);

  function form(close, signal) {
    async function onsubmit(submission) {
      submission.preventDefault();
      const typed = field.value.trim();
      setText(problem, typed ? "" : NO_CODE);
      if (typed && (await attempt(() => name(typed, signal), save))) close();
    }
    const keys = element("div.row", {}, code && button("Erase code", erase), save);
    return element("form.sheet-form", { onsubmit }, element("p", {}, title), labelled(CODE_LABEL, field), problem, keys);
  }
  sheet("Name the case", (close, signal) => [form(close, signal)], binding);
}
