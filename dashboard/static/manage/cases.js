// The open case, and the recordings in the data folder.

import { casePath, download, explain, get, send } from "../api.js";
import { attempt, confirmThen, toast } from "../bed/messages.js";
import { button, element, fill, labelled, setText } from "../dom.js";
import { SOURCE_NAMES, dayAndClock, duration, fixed, sentence } from "../format.js";

const PAGE = 50;
const DOWNLOADS = [
  ["Report", "report", "html"],
  ["EDF+", "export?format=edf", "edf"],
  ["CSV", "export?format=csv", "csv"],
];

/** @param {import("../bed/page.js").Context} context @returns {import("../bed/page.js").View} */
export function casesView({ bed, live, path, home, replayed }) {
  const [about, list] = [element("p"), element("ul.cases")];
  const code = element("input", { maxlength: 80, autocomplete: "off" });
  const more = button("Show more", () => load((most += PAGE)), { hidden: true });
  const end = button("End case", () =>
    confirmThen("End the case", "Its recording is closed and its alarms end. If signals go on coming, a new case begins.", () =>
      send("POST", `${path}/case/end`).then(load),
    ),
  );
  const controls = element(
    "form.row.fields",
    { onsubmit: rename },
    labelled("Study code, never a name", code),
    element("button", {}, "Name this case"),
    button("Start new case", start),
    end,
  );
  const node = element(
    "div.view.stack.narrow",
    {},
    !replayed && element("section.panel", {}, element("h2", {}, `At ${bed}`), about, controls),
    element("section.panel", {}, element("h2", {}, "Recordings"), list, more),
  );
  let [most, loadedFor, request] = [PAGE, "", 0];
  let [knownCase, retries] = ["", 0];

  async function rename(submission) {
    submission.preventDefault();
    if (await attempt(() => send("PATCH", `${path}/case`, { code: code.value }))) code.value = "";
  }

  function start() {
    const consequence = "The open case ends. The indices start collecting afresh, so there is no verdict for some minutes.";
    confirmThen("Start a new case", consequence, async () => {
      await send("POST", `${path}/case`, { code: code.value });
      code.value = "";
    });
  }

  function row({ id, bed: where, code: name, source, started, ended, duration_s: seconds, bytes, error, warnings }) {
    if (error) return element("li", { "data-case": id }, element("div", {}, element("h3", {}, id), element("p.failed", {}, error)));
    const facts = [where, duration(seconds), `${fixed(bytes / 1e6, 1)} MB`, ended ? "ended" : "open"];
    const files = DOWNLOADS.map(([text, route, suffix]) =>
      button(text, ({ currentTarget }) => {
        toast(`Making the ${text === "Report" ? "report" : `${text} file`}…`);
        attempt(() => download(`${casePath(id)}/${route}`, `${id}.${suffix}`), currentTarget);
      }),
    );
    return element(
      "li",
      { "data-case": id },
      element(
        "div",
        {},
        element("h3", {}, [dayAndClock(started), name].filter(Boolean).join(" · ")),
        element("p.hint", {}, SOURCE_NAMES[source] && element("span.source", {}, SOURCE_NAMES[source]), facts.join(" · ")),
        ...warnings.map((text) => element("p.failed", {}, sentence(text))),
      ),
      element(
        "div.row",
        {},
        // Loading the page again would have the browser block its sound.
        element("a.button", { href: `${replayed ? home : ""}#trends/${id}` }, "Review"),
        element("a.button", { href: `${home}&case=${encodeURIComponent(id)}` }, "Replay"),
        ...files,
      ),
    );
  }

  async function load() {
    const mine = ++request;
    try {
      const cases = await get("/api/cases");
      if (mine !== request) return;
      more.hidden = cases.length <= most;
      fill(list, ...cases.slice(0, most).map(row), !cases.length && element("li.hint", {}, "Nothing has been recorded yet."));
      // The file of a case is written a moment after the case has begun, ended or been named.
      const { id, code: name } = live.tick.case;
      const settled = (one) => (one.id === id ? one.code === name : one.bed !== bed || one.ended || one.error);
      const behind = !cases.every(settled) || (id && !cases.some((one) => one.id === id));
      if (behind && retries-- > 0) loadedFor = "";
    } catch (error) {
      fill(list, element("li.failed", {}, sentence(explain(error))));
      loadedFor = "";
    }
  }

  function update() {
    const { state, case: { id, started, code: name } } = live.tick;
    const opened = id && `${name ? `“${name}”` : "A case without a code"} has been recorded since ${dayAndClock(started)}.`;
    setText(about, state === "lost" ? "Connection lost." : opened || `No case is open. The next samples begin ${name ? `“${name}”` : "one"}.`);
    end.disabled = !id;
    const wanted = `${id} ${name}`;
    if (wanted !== knownCase) [knownCase, retries] = [wanted, 10];
    if (wanted === loadedFor || state === "lost") return;
    loadedFor = wanted;
    load();
  }
  return { node, update, open: () => (loadedFor = knownCase = "") };
}
