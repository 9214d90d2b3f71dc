// Alarm sounds: ten pulses for high priority, three for medium, one for low.

import { alarmsOf } from "./banner.js";

const FIVE = [0, 0.2, 0.4, 0.8, 1];
const BURSTS = {
  high: { starts: [...FIVE, ...FIVE.map((start) => start + 1.8)], length: 0.13, pitch: 880, volume: 0.5, everyS: 8 },
  medium: { starts: [0, 0.35, 0.7], length: 0.2, pitch: 660, volume: 0.35, everyS: 15 },
  low: { starts: [0], length: 0.25, pitch: 440, volume: 0.25, everyS: 30 },
};
// Overtones make a sound easier to place in a noisy room.
const HARMONICS = [0, 1, 0.6, 0.45, 0.3, 0.25];

export class Sound {
  #audio = new AudioContext();
  #timbre = this.#audio.createPeriodicWave(HARMONICS.map(() => 0), HARMONICS);
  #playing = null;
  #announced = new Set();
  #dueAt = 0;

  /** @param {import("./feed.js").Feed} feed */
  constructor(feed) {
    for (const gesture of ["pointerup", "keydown"]) addEventListener(gesture, () => this.#audio.resume());
    feed.on("tick", (tick) => this.#follow(tick));
    setInterval(() => this.#follow(feed.tick), 1000); // a lost connection sends no ticks
  }

  /** Browsers allow no sound until the page has been touched. */
  get blocked() {
    return this.#audio.state !== "running";
  }

  #follow(tick) {
    const silenced = tick.audio_paused_s > 0 || this.blocked;
    const audible = silenced ? [] : alarmsOf(tick).filter((alarm) => alarm.state === "active");
    const [worst] = audible;
    const fresh = audible.some(({ id, priority }) => priority === worst.priority && !this.#announced.has(id));
    this.#announced = new Set(audible.map(({ id }) => id));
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
