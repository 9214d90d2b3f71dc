// Trades a token for a cookie that scripts cannot read, then goes back to the page.

import { sentence } from "./format.js";

const [token, outcome] = ["token", "outcome"].map((id) => document.getElementById(id));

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

document.getElementById("leave").addEventListener("click", async () => {
  outcome.textContent = (await send("DELETE")) || "Logged out";
});
