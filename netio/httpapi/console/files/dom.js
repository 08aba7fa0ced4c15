// Builders of elements. Strings become text nodes, and never markup.

export const $ = (id) => document.getElementById(id);

export function el(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

export const failure = (message) => el("p", "empty error", message);

// table takes the class of each column by its title, and what to say if there are no rows.
export function table(columns, rows, none) {
  if (rows.length === 0) return el("p", "empty", none);
  const classes = Object.values(columns);
  const row = (tag, cells) => el("tr", "", ...cells.map((cell, i) => el(tag, classes[i], cell)));
  return el("table", "", el("thead", "", row("th", Object.keys(columns))), el("tbody", "", ...rows.map((cells) => row("td", cells))));
}

export function facts(values) {
  return Object.entries(values).map(([name, value]) => el("div", "", el("dt", "", name), el("dd", "", value)));
}

export function bar(fraction) {
  const filled = el("div");
  filled.style.width = `${100 * (fraction || 0)}%`;
  return el("div", "bar", filled);
}

// fill leaves alone what has not changed, and what the user is selecting or pressing.
export function fill(node, content) {
  const selection = getSelection();
  const inUse = node.matches(":active") || (!selection.isCollapsed && node.contains(selection.anchorNode));
  if (!inUse && !content.isEqualNode(node.firstChild)) node.replaceChildren(content);
}
