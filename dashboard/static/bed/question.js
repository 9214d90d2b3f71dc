// "Same patient?", which the monitor asks after a break in the signals or a change of device.

import { button, element, labelled, setText } from "../dom.js";
import { CODE_LABEL, codeField } from "../manage/naming.js";
import { attempt, confirmThen, sheet, toast } from "./messages.js";
import { requestKey } from "./once.js";

const MEANWHILE = "Alarms and recording go on. Earlier history is not used until you answer.";

/** It is a bar and no dialog, so that it hides no alarm and no number. @param {import("./feed.js").Feed} live */
export function patientQuestion(live) {
  const text = element("b");
  const keys = element("div.row", { "data-acts": true }, button("Same patient", confirmSame), button("New patient", confirmNew));
  const node = element("div.same-patient", { role: "alert", hidden: true }, element("p", {}, text, ` ${MEANWHILE}`), keys);

  function confirmSame() {
    confirmThen("It is the same patient", "The case goes on, and the indices use its earlier history again.", (terms) =>
      live.command("POST", "case/same-patient", {}, terms),
    );
  }

  function confirmNew() {
    const [code, begin, key] = [codeField(), element("button.primary", {}, "Begin their case"), requestKey()];
    const consequence = "The last case ends where its signals stopped. All that came since moves into a new case, with the bed's own alarm limits.";
    sheet("It is a new patient", (close, signal, caseId) => {
      async function onsubmit(submission) {
        submission.preventDefault();
        // Without the question, the same request would end a case that another page has confirmed.
        if (!live.tick.case.question) toast("That has been answered on another page", { failed: true });
        else await attempt(() => live.command("POST", "case", { code: code.value.trim(), key }, { caseId, signal }), begin);
        close();
      }
      return [element("form.sheet-form", { onsubmit }, element("p", {}, consequence), labelled(CODE_LABEL, code), element("div.row", {}, begin))];
    });
  }

  live.on("tick", ({ case: { question } }) => {
    node.hidden = !question || !live.connected;
    setText(text, question ?? "");
  });
  return node;
}
