// The central view: it asks for the ward twice a second, and says so when it gets no answer.

import { repeat } from "./bed/awake.js";
import { setText } from "./dom.js";
import { accessKeys, checkAccess } from "./access.js";
import { sentence } from "./format.js";
import { renderWard } from "./ward.js";
import { wardSound } from "./ward-sound.js";

const [EVERY_MS, PATIENCE_MS] = [500, 3000];
const part = (id) => document.getElementById(id);

/** @type {import("./ward.js").WardBed[]} */
let beds = [];
const sound = wardSound();
part("trouble").before(sound.node);

async function ask() {
  const response = await fetch("/api/ward", { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (response.status === 401) checkAccess();
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

part("trouble").before(accessKeys());

function say(id, text) {
  part(id).hidden = !text;
  setText(part(id), sentence(text));
}

function show(trouble, ignored) {
  sound.follow(beds, Boolean(trouble));
  renderWard(part("ward"), beds);
  const alarmed = beds.filter((bed) => bed.online && bed.alarms.length).length;
  const offline = beds.filter((bed) => !bed.online).length;
  const standing = beds.filter((bed) => bed.online && bed.standby_s).length;
  const all = beds.length === 1 ? "1 bed" : `${beds.length} beds`;
  setText(part("counts"), `${all} · ${alarmed} in alarm${standing ? ` · ${standing} with alarms off` : ""} · ${offline} offline`);
  document.title = `${alarmed + offline ? `(${alarmed + offline}) ` : ""}Willis central`;
  say("trouble", trouble);
  say("ignored", ignored);
  part("empty").hidden = Boolean(beds.length || trouble);
}

async function refresh() {
  try {
    const ward = await ask();
    beds = ward.beds;
    show(ward.trouble && `No bed can be seen without the broker: ${ward.trouble}`, ward.ignored);
  } catch {
    beds = beds.map((bed) => ({ ...bed, online: false }));
    show("No connection to the central view: nothing here is current");
  }
}

repeat(refresh, EVERY_MS);
