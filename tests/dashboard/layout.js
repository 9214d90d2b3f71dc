// What is wrong with the layout of the page as it stands: a list of sentences.
() => {
  const SLACK = 1.5;
  const [faults, boxes] = [[], []];
  const main = document.querySelector("main");
  for (const node of [document.documentElement, document.body, main])
    if (node.scrollWidth > node.clientWidth + 1) faults.push(`${node.tagName} is wider than the screen`);

  function note(node, name, { left, right, top, bottom }) {
    // What an ancestor cuts off is not seen. The main area scrolls, so all of it counts.
    for (let above = node; above && above !== main; above = above.parentElement) {
      if (getComputedStyle(above).overflow === "visible") continue;
      const frame = above.getBoundingClientRect();
      [left, right] = [Math.max(left, frame.left), Math.min(right, frame.right)];
      [top, bottom] = [Math.max(top, frame.top), Math.min(bottom, frame.bottom)];
    }
    if (right <= left || bottom <= top) return;
    const holder = node.closest("section, dialog, article, button, body").getBoundingClientRect();
    if (left < holder.left - SLACK || right > holder.right + SLACK) faults.push(`${name} sticks out`);
    boxes.push({ node, name, left, right, top, bottom, layer: node.closest("dialog, main") });
  }

  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  for (let text; (text = walker.nextNode()); ) {
    const node = text.parentElement;
    if (!text.data.trim() || !node.checkVisibility() || node.closest("select, #js-plotly-tester")) continue;
    const range = document.createRange();
    range.selectNode(text);
    for (const { left, right, top, bottom, height } of range.getClientRects())
      // A line's box is taller than its letters.
      note(node, `“${text.data}”`, { left, right, top: top + 0.22 * height, bottom: bottom - 0.22 * height });
  }
  for (const node of document.querySelectorAll("button, input, select, .alarm"))
    if (node.checkVisibility()) note(node, node.outerHTML.slice(0, 80), node.getBoundingClientRect());

  boxes.forEach((one, i) => {
    for (const other of boxes.slice(i + 1)) {
      const across = Math.min(one.right, other.right) - Math.max(one.left, other.left);
      const down = Math.min(one.bottom, other.bottom) - Math.max(one.top, other.top);
      const nested = one.node.contains(other.node) || other.node.contains(one.node);
      if (across > SLACK && down > SLACK && one.layer === other.layer && !nested)
        faults.push(`${one.name} overlaps ${other.name}`);
    }
  });
  return faults;
}
