// A frozen display is the dangerous one, so silence has to be noticed within three seconds.

const SILENCE_MS = 2300;
const GRACE_MS = 150;

/**
 * @param {() => void} onSilence
 * @returns {() => void} to be called with each update
 */
export function watchdog(onSilence) {
  let timer;
  function heard() {
    clearTimeout(timer);
    // If the page itself was busy, the updates are waiting in its queue: let them go first.
    timer = setTimeout(() => (timer = setTimeout(onSilence, GRACE_MS)), SILENCE_MS);
  }
  heard();
  return heard;
}
