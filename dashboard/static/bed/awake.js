// Keeping a page that sounds alarms running: in a hidden tab, and on a screen that nobody touches.

const timer = new Worker(new URL("timer.js", import.meta.url));
const sleepers = new Map();
let count = 0;
timer.onmessage = ({ data: number }) => sleepers.get(number)?.();

/** Waits so long. A hidden tab's own timers may fire only once a minute; a worker's keep time. */
export function sleep(ms) {
  const number = count++;
  return new Promise((wake) => {
    sleepers.set(number, wake);
    timer.postMessage({ number, ms });
    setTimeout(wake, ms); // in case the worker could not be loaded
  }).then(() => sleepers.delete(number));
}

/** Runs a job again and again, with so long between one's end and the next. @param {() => unknown} job */
export async function repeat(job, ms) {
  for (;;) {
    try {
      await job();
    } catch (error) {
      reportError(error);
    }
    await sleep(ms);
  }
}

/** Browsers give these locks only to HTTPS and to localhost. Elsewhere the user has to be told. */
export const SLEEP_WARNING = isSecureContext ? "" : "Keep this page in view: without HTTPS it may be put to sleep";

/** Asks the browser not to freeze this tab, and not to let the screen go dark. */
export function stayAwake() {
  const forever = () => new Promise(() => {});
  navigator.locks?.request("willis-alarms", { mode: "shared" }, forever).catch(() => {});

  // The screen's lock is lost whenever the tab is hidden. Some browsers grant it only on a touch.
  let screenLock = null;
  async function lockScreen() {
    if (document.hidden || (screenLock && !screenLock.released)) return;
    screenLock = await navigator.wakeLock?.request("screen").catch(() => null);
  }
  for (const type of ["visibilitychange", "pointerup"]) document.addEventListener(type, lockScreen);
  lockScreen();
}
