// What is pressed twice, or sent again after a lost answer, is done once.

import { Refusal } from "../api.js";

const DOUBLE_TAP_MS = 400;
const DOUBLE_TAP_PX = 24;
const SAME_AFTER_ANSWER_MS = 1000;
const SAME_AFTER_SILENCE_MS = 300_000;

/**
 * Drops the second half of a double tap on any key that is not marked `data-repeats`.
 * It would act again, or on whatever the first half has moved under the finger.
 */
export function ignoreDoubleTaps() {
  let last = { time: -Infinity, x: 0, y: 0, key: null };
  function onclick(event) {
    if (!event.detail) return; // made by the keyboard
    const { timeStamp: time, clientX: x, clientY: y } = event;
    const key = event.target.closest("button, a");
    // Not every browser counts a finger's taps, least of all on two different keys.
    const near = time - last.time < DOUBLE_TAP_MS && Math.hypot(x - last.x, y - last.y) < DOUBLE_TAP_PX;
    const second = event.detail > 1 || (near && key !== last.key && event.pointerType === "touch");
    if (!second) last = { time, x, y, key };
    else if (key && !(key === last.key && "repeats" in key.dataset)) {
      event.preventDefault();
      event.stopImmediatePropagation();
    }
  }
  addEventListener("click", onclick, { capture: true });
}

/** `crypto.randomUUID` is missing on a page that is served over plain HTTP. */
export const requestKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

const recent = new Map(); // by case and entry: its key, its answer, and until when it counts as the same

/**
 * Sends an entry, unless the same is on its way or has only just been stored.
 * One that got no answer goes again with its old key, so the server does not store it twice.
 * @param {string | null} caseId
 * @param {object} entry
 * @param {(body: object) => Promise<any>} send
 */
export function sendOnce(caseId, entry, send) {
  for (const [name, { until }] of recent) if (until < performance.now()) recent.delete(name);
  const name = JSON.stringify([caseId, entry]);
  const sent = recent.get(name) ?? { key: requestKey(), answer: null, unanswered: false };
  if (sent.answer) return sent.answer;
  recent.set(name, sent);
  sent.until = Infinity;
  sent.answer = send({ ...entry, key: sent.key });
  sent.answer.then(
    () => (sent.until = performance.now() + SAME_AFTER_ANSWER_MS),
    (error) => {
      sent.unanswered ||= !(error instanceof Refusal && error.status < 500);
      [sent.answer, sent.until] = [null, sent.unanswered ? performance.now() + SAME_AFTER_SILENCE_MS : 0];
    },
  );
  return sent.answer;
}
