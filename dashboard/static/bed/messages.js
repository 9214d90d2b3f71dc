// Telling the user what came of an action, and asking before one that cannot be undone.

import { explain } from "../api.js";
import { button, element } from "../dom.js";
import { sentence } from "../format.js";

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
  if (control) control.disabled = true;
  try {
    await action();
    return true;
  } catch (error) {
    toast(explain(error), { failed: true });
    return false;
  } finally {
    if (control) control.disabled = false;
    if (focused && document.activeElement === document.body) control.focus();
  }
}

/**
 * A sheet above the keys. It is not modal, so that an alarm can be seen and acknowledged meanwhile.
 * @param {string} title
 * @param {(close: () => void) => import("../dom.js").Child[]} build
 */
export function sheet(title, build) {
  document.querySelector("dialog")?.close();
  const close = () => dialog.close();
  const dialog = element(
    "dialog.sheet",
    { "aria-label": title, onclose: () => dialog.remove(), onkeydown: ({ key }) => key === "Escape" && close() },
    element("header", {}, element("h2", {}, title), button("Cancel", close)),
    ...build(close),
  );
  document.querySelector(".dock").append(dialog);
  dialog.show();
}

/** @param {string} title also the words on the button @param {() => Promise<unknown>} action */
export function confirmThen(title, consequence, action) {
  sheet(title, (close) => [
    element("p", {}, consequence),
    button(title, () => attempt(action).then(close), { class: "primary" }),
  ]);
}
