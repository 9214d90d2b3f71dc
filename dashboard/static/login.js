// Trades a token for a cookie that scripts cannot read, then goes back to the page.

import { sentence } from "./format.js";

const [token, outcome, leave, backLink] = ["token", "outcome", "leave", "back"].map((id) => document.getElementById(id));

/** The page that sent the browser here, with its bed, if it is one of ours. */
function back() {
  const from = new URL(document.referrer || "/", location.href);
  return from.origin === location.origin && from.pathname === "/" ? from.href : "/";
}

/** @returns {Promise<string>} what went wrong, or nothing */
async function send(method, headers) {
  try {
    const response = await fetch("/login", { method, headers });
    if (response.status === 401) return "That token is not known here";
    return response.ok ? "" : sentence((await response.json()).detail);
  } catch {
    return "Willis does not answer";
  }
}

document.querySelector("form").addEventListener("submit", async (event) => {
  event.preventDefault();
  const authorization = `Bearer ${token.value.trim().replace(/[^!-~]/g, " ")}`;
  outcome.textContent = await send("POST", { authorization });
  if (outcome.textContent) token.select();
  else location.replace(back());
});

/** A browser that is logged in may go back, or log out. */
async function offerWays() {
  const login = await fetch("/api/login").then((response) => response.json()).catch(() => ({}));
  backLink.href = back();
  backLink.hidden = !login.role;
  leave.hidden = !(login.role && login.required);
}

leave.addEventListener("click", async () => {
  outcome.textContent = (await send("DELETE")) || "Logged out";
  offerWays();
});

offerWays();
