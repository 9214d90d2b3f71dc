// Pause, seek and speed for a replayed case.

import { button, element, option, setText } from "../dom.js";
import { clock, duration } from "../format.js";

const SPEEDS = [0.5, 1, 2, 5, 10, 30, 60];

/** @param {import("./page.js").Context} context */
export function playbackBar({ feed, home }) {
  const toggle = button("Pause", playOrPause, { class: "primary" });
  const position = element("input", { type: "range", min: 0, max: 1, value: 0, "aria-label": "Position" });
  const speed = element("select", { "aria-label": "Speed" }, ...SPEEDS.map((x) => option(x, `${x}×`)));
  const place = element("p");
  let dragging = false;
  let known = null; // the last tick that came from the server

  function playOrPause() {
    if (!known) return;
    const { start, end, paused } = known.playback;
    feed.send({ paused: !paused, ...(paused && known.time >= end - 0.5 && { time: start }) });
  }

  function describe() {
    const [seconds, { start, end }] = [position.valueAsNumber, known.playback];
    const drawn = known.playback.plots_time; // they are recorded every 10 s
    const charts = drawn ? ` · charts of ${clock(drawn)}` : "";
    setText(place, `${clock(start + seconds)} · ${duration(seconds)} of ${duration(end - start)}${charts}`);
    position.ariaValueText = duration(seconds);
  }

  speed.value = "1";
  speed.onchange = () => feed.send({ speed: Number(speed.value) });
  position.oninput = () => {
    dragging = true;
    if (known) describe();
  };
  position.onpointerup = position.onblur = () => setTimeout(() => (dragging = false));
  position.onchange = () => {
    dragging = false;
    if (known) feed.send({ time: known.playback.start + position.valueAsNumber });
  };
  feed.on("open", () => {
    if (known) feed.send({ time: known.time, speed: known.playback.speed, paused: known.playback.paused });
  });
  feed.on("tick", (tick) => {
    if (tick.state === "lost") return;
    known = tick;
    setText(toggle, tick.playback.paused ? "Play" : "Pause");
    position.max = Math.round(tick.playback.end - tick.playback.start);
    if (!dragging) position.value = Math.round(tick.time - tick.playback.start);
    describe();
  });
  const back = element("a.button", { href: home }, "Back to live");
  return element("section.playback", { "aria-label": "Replay" }, toggle, position, place, speed, back);
}
