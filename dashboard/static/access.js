// Log in, log out, and what this page may do. Without tokens it shows nothing.

import { button, element, rebuild } from "./dom.js";

const [EVERY_MS, PATIENCE_MS] = [2000, 5000];
const LOGIN = "/static/login.html";
const CONTROLS = ":is(button, input, select, textarea)";
// What changes something on the server. Give any other such control, or its parent, `data-acts`.
const ACTING = `[data-acts], :is([data-acts], .actions, .event-keys, .setup, .spans, main form) ${CONTROLS}`;
// While the connection is lost these act on this page alone, so anyone may use them.
const ACKNOWLEDGING = ":is(.banner, .present) button";
const WORDS = { view: "View only", stale: "Logged out: no alarms here" };

const node = element("div.access", { hidden: true });
let access = ""; // "open" without tokens, "control", "view", or "stale" when the tokens have changed
let [timer, switchKeys] = [0, () => {}];

/** Asks the server what this browser may do. Without a login, it goes to the login page. */
export async function checkAccess() {
  const login = await fetch("/api/login", { signal: AbortSignal.timeout(PATIENCE_MS) })
    .then((response) => (response.ok ? response.json() : null))
    .catch(() => null);
  if (login) {
    // Nobody here asked for a change of tokens. The page stays, and sounds its alarm for a lost connection.
    const stale = login.unknown_cookie && access && "stale";
    const found = login.required ? (login.role ?? stale) : "open";
    if (!found) return location.assign(LOGIN);
    show(found);
  }
  clearTimeout(timer);
  if (access !== "open") timer = setTimeout(checkAccess, EVERY_MS); // another tab may log in or out
}

function show(found, failure = "") {
  document.body.dataset.access = access = found;
  node.hidden = access === "open";
  const words = failure || WORDS[access];
  rebuild(node, [access, words], () => [
    words && element("strong", { role: "status" }, words),
    WORDS[access] && element("a.button", { href: LOGIN }, "Log in"),
    ["control", "view"].includes(access) && button("Log out", logOut),
  ]);
  switchKeys();
}

async function logOut() {
  const response = await fetch("/login", { method: "DELETE", signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => null);
  if (response?.ok) location.assign(LOGIN);
  else show(access, "Not logged out: no answer");
}

function bar(control, barred) {
  control.disabled = barred;
  control.toggleAttribute("data-barred", barred);
}

/** Keeps the acting controls off while the page may not act, whenever they are made or switched on. */
function guard(live) {
  const observer = new MutationObserver(() => switchKeys());
  switchKeys = () => {
    const mayAct = !(access in WORDS);
    const barred = mayAct ? ":not(*)" : live.tick.state === "lost" ? ACTING : `${ACTING}, ${ACKNOWLEDGING}`;
    observer.disconnect();
    for (const control of document.querySelectorAll("[data-barred]")) {
      if (!control.matches(barred)) bar(control, false);
    }
    for (const control of document.querySelectorAll(barred)) {
      if (control.disabled === false) bar(control, true);
    }
    if (!mayAct) observer.observe(document.body, { subtree: true, childList: true, attributeFilter: ["disabled"] });
  };
}

/**
 * The keys to log in and out, for any page to mount once.
 * @param {import("./bed/feed.js").Feed} [live] of a bed's page, which is the only one that acts
 */
export function accessKeys(live) {
  document.head.append(element("link", { rel: "stylesheet", href: "/static/access.css" }));
  if (live) guard(live);
  checkAccess();
  return node;
}
