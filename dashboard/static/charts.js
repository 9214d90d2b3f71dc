// Plotly, loaded after the page has been drawn, and dressed like the rest of the page.

import { element, magnification } from "./dom.js";

export const COLOURS = { text: "#eef3f8", soft: "#9aa9ba", grid: "#1c2632", limit: "#ffd21f" };
const CONFIGURATION = { displayModeBar: false, doubleClick: false, showTips: false };
let loading = null;

export function plotly() {
  loading ??= new Promise((resolve, reject) => {
    const onerror = () => {
      loading = null;
      reject(new DOMException("the charts could not be loaded"));
    };
    document.head.append(element("script", { src: "/static/plotly.min.js", onload: () => resolve(window.Plotly), onerror }));
  });
  return loading;
}

/** Plotly reads tags and entities in labels. Whatever comes from data goes through here. */
export function plainText(text) {
  return String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

export function axis(title, more = {}) {
  const look = { gridcolor: COLOURS.grid, zeroline: false, fixedrange: true, ticklabelstandoff: 4 };
  return { ...look, title: { text: plainText(title), standoff: 6, font: { size: 12 } }, ...more };
}

export function translucent(colour, share) {
  const [red, green, blue] = [1, 3, 5].map((start) => parseInt(colour.slice(start, start + 2), 16));
  return `rgba(${red},${green},${blue},${share})`;
}

/** A dashed line across a chart. */
export function limitLine(level, yref = "y", colour = COLOURS.limit) {
  return { type: "line", xref: "paper", x0: 0, x1: 1, yref, y0: level, y1: level, line: { color: colour, width: 1, dash: "dash" } };
}

/** @typedef {{data: object[], layout: object, leastHeight?: number}} Figure */

/** @param {string} label what a screen reader says in its place */
export function chart(label) {
  const sheet = element("div");
  const node = element("div.chart", { role: "img", "aria-label": label }, sheet);
  let wanted = null;

  async function paint() {
    const library = await plotly();
    if (!wanted || !node.clientWidth) return;
    const zoom = magnification();
    sheet.style.transform = `scale(${zoom})`;
    const width = Math.floor(node.clientWidth / zoom);
    const figure = typeof wanted === "function" ? wanted(width) : wanted;
    if (figure.leastHeight) node.style.minHeight = `${figure.leastHeight / 16}rem`;
    const layout = {
      width,
      height: Math.floor(node.clientHeight / zoom),
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      font: { family: getComputedStyle(node).fontFamily, size: 12, color: COLOURS.soft },
      hoverlabel: { bgcolor: "#18212b", font: { color: COLOURS.text } },
      margin: { l: 52, r: 12, t: 18, b: 40 },
      showlegend: false,
      dragmode: false,
      ...figure.layout,
    };
    await library.react(sheet, figure.data, layout, CONFIGURATION);
  }

  new ResizeObserver(() => wanted && paint().catch(() => {})).observe(node);
  return {
    node,
    /** @param {Figure | ((width: number) => Figure) | null} figure null hides the chart at once */
    async draw(figure) {
      wanted = figure;
      node.hidden = !figure;
      if (figure) await paint();
    },
  };
}
