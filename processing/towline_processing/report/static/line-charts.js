// Each line's charts. They are built when they come near the screen and dropped when they leave it, so a survey may
// have any number of lines.

import { distanceAxis, timeAxis } from "./chart-data.js";
import { ChartStack } from "./chart-stack.js";
import { element } from "./elements.js";

const SCROLLING = 500; // milliseconds after a scroll in which the wheel goes on scrolling
let scrolled = -Infinity;
addEventListener("scroll", () => (scrolled = performance.now()), { passive: true });

export const axisOf = (line) => (line.isTimed ? timeAxis : (span, most) => distanceAxis(span, most, line.zero));

// With its title in full, its bands, and the places that are named on it.
export function markedCharts(line) {
  const bands = line.bands.map(([start, end, isGap]) => ({ start, end, kind: isGap ? "gap" : "flagged" }));
  const layers = new Set(line.charts.map((chart) => chart.layer));
  return line.charts.map((chart, index) => {
    const named = line.marks.filter(({ layer }) => (layers.has(layer) ? layer === chart.layer : index === 0));
    return { ...chart, title: `${chart.title} (${chart.unit})`, marks: [...bands, ...named] };
  });
}

export class LineCharts {
  #line;
  #box = element("div", "");
  #stack = null;
  #span;

  // `onUse()` is called when the pointer comes onto them.
  constructor(figure, line, onUse) {
    this.#line = line;
    this.#span = line.span;
    const tool = (text, label, action) => Object.assign(element("button", "", text), { ariaLabel: label, onclick: action });
    const tools = [tool("+", "Zoom in", () => this.#stack.zoom(2)), tool("−", "Zoom out", () => this.#stack.zoom(0.5)), tool("Whole line", "Show the whole line", () => this.show(line.span))];
    figure.prepend(element("div", "chart-tools", ...tools), this.#box);
    this.#box.addEventListener("pointerenter", onUse);
    this.figure = figure;
  }

  show(span) {
    this.#span = span;
    this.#stack?.setSpan(...span);
    this.#stack?.draw();
  }

  // Scrolls to the chart that names the picked place, or else to the middle of them all.
  // It does so for a few frames, since the lines around get their true height only as they come near.
  reveal(frames = 4) {
    this.setNear(true);
    (this.#box.querySelector(".picked")?.closest(".chart") ?? this.figure).scrollIntoView({ block: "center" });
    if (frames) requestAnimationFrame(() => this.reveal(frames - 1));
  }

  setNear(isNear) {
    if (isNear === Boolean(this.#stack)) return;
    this.#stack?.destroy();
    this.#box.replaceChildren();
    this.#stack = null;
    if (!isNear) return;
    const mayZoom = () => performance.now() - scrolled > SCROLLING;
    this.#stack = new ChartStack(this.#box, { axis: axisOf(this.#line), mayZoom, onSpan: (start, end) => (this.#span = [start, end]) });
    this.#stack.setCharts(markedCharts(this.#line));
    this.show(this.#span);
  }
}
