// Alarm sounds: ten pulses for high priority, three for medium, one for low.

import { button } from "../dom.js";
import { repeat } from "./awake.js";
import { byUrgency } from "./urgency.js";

const FIVE = [0, 0.2, 0.4, 0.8, 1];
const BURSTS = {
  high: { starts: [...FIVE, ...FIVE.map((start) => start + 1.8)], length: 0.13, pitch: 880, volume: 0.5, everyS: 8 },
  medium: { starts: [0, 0.35, 0.7], length: 0.2, pitch: 660, volume: 0.35, everyS: 15 },
  low: { starts: [0], length: 0.25, pitch: 440, volume: 0.25, everyS: 30 },
};
// Overtones make a sound easier to place in a noisy room.
const HARMONICS = [0, 1, 0.6, 0.45, 0.3, 0.25];
const FOLLOW_EVERY_MS = 1000;

/** Those of a bed's alarms that should be heard. @param {{alarms: object[], audio_paused_s?: number}} bed */
export function audible({ alarms, audio_paused_s: paused }) {
  return paused > 0 ? [] : alarms.filter((alarm) => alarm.state === "active");
}

export class Sound {
  /** Browsers allow no sound until the page has been touched. This says so, for as long as it is true. */
  notice = button("Sound is blocked by the browser: touch to allow it", null, { class: "blocked", hidden: true });
  #audio = new AudioContext();
  #timbre = this.#audio.createPeriodicWave(HARMONICS.map(() => 0), HARMONICS);
  #alarms = [];
  #playing = null;
  #announced = new Set();
  #dueAt = 0;

  constructor() {
    for (const gesture of ["pointerup", "keydown"]) addEventListener(gesture, () => this.#audio.resume());
    this.#audio.onstatechange = () => this.#follow();
    repeat(() => this.#follow(), FOLLOW_EVERY_MS); // a lost connection brings no news
  }

  /** Sounds the most urgent of these, until it is given others. @param {import("./feed.js").Alarm[]} alarms */
  set(alarms) {
    this.#alarms = byUrgency(alarms);
    this.#follow();
  }

  #follow() {
    const blocked = this.#audio.state !== "running";
    this.notice.hidden = !blocked;
    const alarms = blocked ? [] : this.#alarms;
    const [worst] = alarms;
    const name = ({ id, priority }) => `${id} ${priority}`;
    const fresh = alarms.some((alarm) => alarm.priority === worst.priority && !this.#announced.has(name(alarm)));
    this.#announced = new Set(alarms.map(name));
    if (!worst) this.#stop();
    else if (fresh || performance.now() >= this.#dueAt) this.#play(BURSTS[worst.priority]);
  }

  #stop() {
    this.#playing?.disconnect();
    this.#playing = null;
  }

  #play({ starts, length, pitch, volume, everyS }) {
    this.#stop();
    this.#dueAt = performance.now() + 1000 * everyS;
    const envelope = (this.#playing = new GainNode(this.#audio, { gain: 0 }));
    envelope.connect(this.#audio.destination);
    for (const start of starts.map((offset) => this.#audio.currentTime + 0.05 + offset)) {
      const pulse = new OscillatorNode(this.#audio, { frequency: pitch, periodicWave: this.#timbre });
      pulse.connect(envelope);
      envelope.gain.setTargetAtTime(volume, start, 0.008).setTargetAtTime(0, start + length - 0.04, 0.008);
      pulse.start(start);
      pulse.stop(start + length);
    }
  }
}
