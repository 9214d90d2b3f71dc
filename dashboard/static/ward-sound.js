// The sound of a page that shows many beds: the ward, or the central view.

import { SLEEP_WARNING, stayAwake } from "./bed/awake.js";
import { Sound, audible } from "./bed/sound.js";
import { button, element } from "./dom.js";

const loss = (id) => ({ id, priority: "low" });

/**
 * A bed's alarms are acknowledged on its own page. What only this page knows, such as a bed that
 * has gone offline with its last alarms, is silenced here.
 * @returns {{node: HTMLElement, follow: (beds: import("./ward.js").WardBed[], lost: boolean) => void}}
 */
export function wardSound() {
  const sound = new Sound();
  const silence = button("Acknowledge", silenceOwn, { class: "primary", hidden: true });
  const node = element("div.ward-sound", {}, silence, sound.notice, SLEEP_WARNING && element("p.hint", {}, SLEEP_WARNING));
  const seenOnline = new Set();
  let [ofBeds, own, silenced] = [[], [], new Set()];
  stayAwake();

  function silenceOwn() {
    silenced = new Set(own.map(({ id }) => id));
    play();
  }

  function play() {
    const unheard = own.filter(({ id }) => !silenced.has(id));
    silence.hidden = !unheard.length;
    sound.set([...ofBeds, ...unheard]);
  }

  function follow(beds, lost) {
    [ofBeds, own] = [[], lost ? [loss("connection_lost")] : []];
    for (const bed of beds) {
      if (bed.online) seenOnline.add(bed.id);
      else if (seenOnline.has(bed.id)) own.push(loss(`${bed.id} offline`));
      // An offline bed's pause cannot be seen to end. An alarm without a `change_id` is the central view's own.
      for (const alarm of audible(bed.online ? bed : { alarms: bed.alarms })) {
        (bed.online && alarm.change_id ? ofBeds : own).push({ ...alarm, id: `${bed.id} ${alarm.id}` });
      }
    }
    silenced = new Set(own.map(({ id }) => id).filter((id) => silenced.has(id)));
    play();
  }
  return { node, follow };
}
