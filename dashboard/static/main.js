// One bed opens as its monitor, and several as a ward. `?bed=ID` picks one, `&case=ID` replays.

import { Refusal, get } from "./api.js";
import { showBed } from "./bed/page.js";
import { element, setText } from "./dom.js";
import { showOverview } from "./overview.js";

const RETRY_MS = 1000;

async function start() {
  const message = document.querySelector("main p");
  let beds;
  try {
    beds = await get("/api/beds");
  } catch (error) {
    setText(message, error instanceof Refusal ? error.message : "Connection lost. Trying again…");
    setTimeout(start, RETRY_MS);
    return;
  }
  const query = new URLSearchParams(location.search);
  const bed = query.get("bed") ?? (beds.length === 1 ? beds[0].id : null);
  if (bed === null) {
    showOverview(beds);
  } else if (beds.some(({ id }) => id === bed)) {
    showBed(bed, { inWard: beds.length > 1, replayed: query.get("case") });
  } else {
    message.replaceChildren(`There is no bed “${bed}”. `, element("a", { href: "/" }, "See the beds"));
  }
}

start();
