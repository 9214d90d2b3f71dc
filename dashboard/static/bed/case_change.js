// Noticing that the bed has another case, so that nothing meant for one patient reaches the next.

/**
 * Calls a listener whenever the id of the open case changes. `before` is null if none was open.
 * @param {import("./feed.js").Feed} live
 * @param {(before: string | null) => void} listener
 */
export function onCaseChange(live, listener) {
  let known = live.tick.case.id;
  live.on("tick", ({ case: { id } }) => {
    const before = known;
    known = id;
    if (id !== before) listener(before);
  });
}

/**
 * Calls a listener when a case is over. What was typed while none was open is for the coming one, and may stay.
 * @param {import("./feed.js").Feed} live
 * @param {() => void} listener
 */
export function onCaseOver(live, listener) {
  onCaseChange(live, (before) => before && listener());
}
