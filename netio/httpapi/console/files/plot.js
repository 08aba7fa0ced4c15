import { el } from "./dom.js";

export const spanMs = 120_000;

const margin = { left: 44, top: 6, bottom: 18 };

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// ceiling returns a round number, in units of step, that n does not pass.
function ceiling(n, step) {
  if (!(n > 0)) return 1;
  const unit = step ** Math.floor(Math.log(n) / Math.log(step));
  const power = unit * 10 ** Math.floor(Math.log10(n / unit));
  return power * ([1, 2, 3, 4, 6, 8].find((m) => m * power >= n) ?? 10);
}

// runs splits points where a value is missing, so that no line bridges the gap.
function runs(points, field) {
  const all = [[]];
  for (const point of points) {
    if (Number.isFinite(point[field])) all.at(-1).push(point);
    else all.push([]);
  }
  return all.filter((run) => run.length > 0);
}

// Plot is a card with the latest reading and its history. series has the label of
// each field to draw; the first is the reading.
export class Plot {
  constructor({ title, series, format, step = 10, top }) {
    Object.assign(this, { fields: Object.keys(series), format, step, top, points: [] });
    this.reading = el("p", "reading", "–");
    this.svg = shape("svg", { role: "img", "aria-label": `${title} over the last two minutes` });
    const legend = el("p", "legend", ...Object.values(series).map((label, i) => el("span", `series${i}`, label)));
    this.card = el("section", "card", el("div", "row", el("h2", "", title), legend), this.reading, this.svg);
    new ResizeObserver(() => this.draw()).observe(this.svg);
  }

  show(points) {
    this.points = points;
    this.reading.textContent = this.format(points.at(-1)?.[this.fields[0]]);
    this.draw();
  }

  draw() {
    const { points, fields } = this;
    const { width, height } = this.svg.getBoundingClientRect();
    const top = this.top ?? ceiling(Math.max(...points.flatMap((p) => fields.map((field) => p[field] || 0))), this.step);
    const x = (at) => width - ((points.at(-1).at - at) / spanMs) * (width - margin.left);
    const y = (value) => margin.top + (1 - value / top) * (height - margin.top - margin.bottom);
    const label = (content, x, y, anchor) => shape("text", { x, y, "text-anchor": anchor }, content);

    const parts = [label("2 min ago", margin.left, height - 2, "start"), label("now", width, height - 2, "end")];
    for (const value of [0, top / 2, top]) {
      parts.push(shape("line", { x1: margin.left, x2: width, y1: y(value), y2: y(value) }));
      parts.push(label(this.format(value), margin.left - 6, y(value) + 3, "end"));
    }
    fields.forEach((field, i) => {
      for (const run of runs(points, field)) {
        // The first point comes twice, so that a lone one shows as a dot.
        const line = [run[0], ...run].map((p) => `${x(p.at)},${y(p[field])}`).join(" ");
        if (i === 0) parts.push(shape("polygon", { points: `${x(run[0].at)},${y(0)} ${line} ${x(run.at(-1).at)},${y(0)}` }));
        parts.push(shape("polyline", { class: `series${i}`, points: line }));
      }
    });
    this.svg.replaceChildren(...parts);
  }
}
