// Telling the user what came of an action, and asking before one that cannot be undone.

import { explain } from "../api.js";
import { button, element } from "../dom.js";
import { sentence } from "../format.js";
import { onCaseChange } from "./case_change.js";

export const toasts = element("div.toasts", { role: "status" });

export function toast(text, { failed = false } = {}) {
  const node = element(failed ? "p.failed" : "p", {}, sentence(text));
  toasts.replaceChildren(node);
  setTimeout(() => node.remove(), failed ? 10_000 : 4000);
}

/**
 * Runs a request and shows why it failed, if it did.
 * @param {() => Promise<unknown>} action
 * @param {HTMLButtonElement} [control] disabled meanwhile
 * @returns {Promise<boolean>} whether it succeeded
 */
export async function attempt(action, control) {
  const focused = control === document.activeElement;
  if (control) [control.disabled, control.ariaBusy] = [true, "true"];
  try {
    await action();
    return true;
  } catch (error) {
    toast(error.name === "AbortError" ? "Cancelled before the monitor answered" : explain(error), { failed: true });
    return false;
  } finally {
    if (control) [control.disabled, control.ariaBusy] = [false, null];
    if (focused && document.activeElement === document.body) control.focus();
  }
}

let openCase = null; // its id
let openSheet = null; // or the one that was open last

/** Binds each sheet to the case that is open when it is opened. @param {import("./feed.js").Feed} live */
export function bindSheets(live) {
  onCaseChange(live, () => {
    openCase = live.tick.case.id;
    openSheet?.caseChanged();
  });
}

/**
 * A sheet above the keys. It is not modal, so that an alarm can be seen and acknowledged meanwhile.
 * It closes when the case changes, unless it is not `ofOpenCase`.
 * @param {string} title
 * @param {(close: () => void, signal: AbortSignal, caseId: string | null) => import("../dom.js").Child[]} build
 *   Give `signal` and `caseId` to each command: Cancel then withdraws it, and another case refuses it.
 * @param {{ofOpenCase?: boolean}} [binding]
 */
export function sheet(title, build, { ofOpenCase = true } = {}) {
  openSheet?.close();
  const withdrawal = new AbortController();
  function close() {
    dialog.close();
    dialog.remove();
  }
  function cancel() {
    withdrawal.abort();
    close();
  }
  const dialog = element(
    "dialog.sheet",
    { "aria-label": title, onkeydown: ({ key }) => key === "Escape" && cancel() },
    element("header", { role: "none" }, element("h2", {}, title), button("Cancel", cancel)),
    ...build(close, withdrawal.signal, openCase),
  );
  function caseChanged() {
    if (!ofOpenCase || !dialog.open) return;
    // A confirmed command may be what changed the case. Its answer says what came of it.
    if (!dialog.querySelector("[aria-busy=true]")) toast(`The case has changed, so “${title}” was closed`, { failed: true });
    close();
  }
  openSheet = { close, caseChanged };
  document.querySelector(".dock").append(dialog);
  dialog.show();
}

/**
 * @param {string} title also the words on the button
 * @param {string} consequence
 * @param {(terms: {caseId: string | null, signal: AbortSignal}) => Promise<unknown>} action
 * @param {{ofOpenCase?: boolean}} [binding]
 */
export function confirmThen(title, consequence, action, binding = {}) {
  function build(close, signal, caseId) {
    const confirm = button(title, () => attempt(() => action({ caseId, signal }), confirm).then(close), { class: "primary" });
    return [element("p", {}, consequence), confirm];
  }
  sheet(title, build, binding);
}
