// Building and updating elements. Text always goes in as text, never as markup.

/** @typedef {Node | string | null | undefined | false} Child */

/**
 * @param {string} selector a tag with its classes, such as "p.hint.small"
 * @param {Record<string, any>} [attributes] `onclick` and the like become listeners
 * @param {...Child} children
 * @returns {any}
 */
export function element(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  return filled(document.createElement(tag), classes, attributes, children);
}

/** The same for SVG. @type {typeof element} */
export function shape(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  return filled(node, classes, attributes, children);
}

function filled(node, classes, attributes, children) {
  if (classes.length) node.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value === true) node.setAttribute(name, "");
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  fill(node, ...children);
  return node;
}

/** Replaces the children, leaving out those that are null or false. @param {...Child} children */
export function fill(node, ...children) {
  node.replaceChildren(...children.filter(Boolean));
}

/** Touches the page only on a change, so that a screen reader is not told the same again. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

const shown = new WeakMap();

/**
 * Rebuilds a node's children only when the data behind them has changed, so focus stays put.
 * @param {Element} node
 * @param {unknown} data
 * @param {() => Child[]} build
 */
export function rebuild(node, data, build) {
  const signature = JSON.stringify(data) ?? "";
  if (shown.get(node) === signature) return;
  shown.set(node, signature);
  fill(node, ...build());
}

/** A control with its label. */
export function labelled(text, control) {
  return element("label.field", {}, element("span", {}, text), control);
}

export function button(text, onclick, attributes = {}) {
  return element("button", { type: "button", onclick, ...attributes }, text);
}

/** How much larger than usual the page's type is. Drawings grow with it. */
export function magnification() {
  return parseFloat(getComputedStyle(document.documentElement).fontSize) / 16;
}

export function option(value, text = value) {
  return element("option", { value }, text);
}
