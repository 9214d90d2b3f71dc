// The ward: every bed of this monitor.

import { accessKeys } from "./access.js";
import { get } from "./api.js";
import { repeat } from "./bed/awake.js";
import { disclaimer, wallClock } from "./bed/header.js";
import { element, fill, rebuild } from "./dom.js";
import { renderWard } from "./ward.js";
import { wardSound } from "./ward-sound.js";
import { watchdog } from "./watchdog.js";

const EVERY_MS = 700;

/** @param {import("./ward.js").WardBed[]} beds */
export function showOverview(beds) {
  const [tiles, banner] = [element("div"), element("div.alarms", { role: "alert" })];
  const title = element("div.identity", {}, element("h1", {}, "Ward"));
  const sound = wardSound();
  document.title = "Ward · Willis";
  fill(
    document.body,
    element("header.top", {}, title, element("div.banner", {}, element("div.states", {}, banner), sound.node), wallClock()),
    element("main", {}, element("div.view", {}, tiles)),
    element("footer.dock", {}, element("p.hint", {}, "Open a bed to acknowledge its alarms."), disclaimer()),
  );

  document.querySelector(".disclaimer").before(accessKeys());

  function show(online) {
    const shown = beds.map((bed) => ({ ...bed, online, link: `/?bed=${encodeURIComponent(bed.id)}` }));
    sound.follow(shown, !online);
    renderWard(tiles, shown);
    const lost = { "data-priority": "low", "data-state": "active" };
    rebuild(banner, online, () => [!online && element("p.alarm", lost, "Connection lost")]);
  }

  const heard = watchdog(() => show(false));
  async function poll() {
    const fresh = await get("/api/beds", { timeoutMs: 5000 }).catch(() => null);
    if (!fresh) return;
    beds = fresh;
    heard();
    show(true);
  }
  show(true);
  repeat(poll, EVERY_MS);
}
