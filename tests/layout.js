// What is clipped, overlapping or unlabelled on a report, as a list of sentences.
(() => {
  const faults = [];
  const name = (node) => JSON.stringify(node.textContent.trim().slice(0, 40));
  const pieces = [];
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  const range = document.createRange();
  while (walker.nextNode()) {
    const node = walker.currentNode;
    if (!node.textContent.trim()) continue;
    range.selectNodeContents(node);
    const frame = node.parentElement.closest("svg, td, th, dt, dd, .blocks > *, body").getBoundingClientRect();
    const right = Math.min(frame.right, innerWidth);
    const isChart = node.parentElement.closest("svg");
    for (const box of range.getClientRects()) {
      if (!box.width) continue;
      const hangs = node.parentElement.closest("pre") ? 8 : 1; // A space at a line's end may hang over.
      const isOut = box.left < frame.left - 1 || box.right > right + hangs;
      if (isOut || (isChart && (box.top < frame.top - 1 || box.bottom > frame.bottom + 1))) {
        faults.push(`${name(node)} is clipped`);
      }
      if (isChart && box.height < 9) faults.push(`${name(node)} is too small to read`);
      pieces.push({ node, box });
    }
  }
  pieces.sort((a, b) => a.box.top - b.box.top);
  pieces.forEach(({ node, box }, index) => {
    for (let next = index + 1; next < pieces.length && pieces[next].box.top < box.bottom - 3; next++) {
      const other = pieces[next];
      const shared = Math.min(box.right, other.box.right) - Math.max(box.left, other.box.left);
      if (other.node !== node && shared > 1) faults.push(`${name(node)} overlaps ${name(other.node)}`);
    }
  });
  for (const holder of [document.documentElement, ...document.querySelectorAll(".table")]) {
    if (holder.scrollWidth > holder.clientWidth + 1) faults.push(`${name(holder)} scrolls sideways`);
  }
  for (const figure of document.querySelectorAll("figure")) {
    const isLabelled = ["h4", ".axis.x", "svg text"].every((part) => figure.querySelector(part)?.textContent);
    if (!isLabelled) faults.push(`${name(figure)} lacks a label`);
  }
  return [...new Set(faults)];
})();
