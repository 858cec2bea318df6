// A line's charts for paper. They are SVG, since the canvases of hundreds of lines would not fit in memory.

import { linesOf, valueAxis } from "./chart-data.js";
import { keyEntry } from "./chart-stack.js";
import { element } from "./elements.js";
import { axisOf, markedCharts } from "./line-charts.js";

const WIDTH = 680, PLOT = 620, HEIGHT = 62, EDGE = 5, AXIS = 14, LETTER = 5.5;

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
  node.append(...children);
  return node;
}

function outline([times, lows, highs], xOf, yOf) {
  const point = (row, values) => `${xOf(times[row]).toFixed(1)} ${yOf(values[row]).toFixed(1)}`;
  let path = "", run = [];
  for (let row = 0; row <= times.length; row++) {
    if (lows[row] != null) {
      run.push(row);
    } else if (run.length) {
      path += `M${run.map((each) => point(each, lows)).join(" ")} ${run.reverse().map((each) => point(each, highs)).join(" ")}z`;
      run = [];
    }
  }
  return path;
}

function marksOf(chart, xOf) {
  const free = [0, 0, 0];
  return chart.marks.toSorted((a, b) => a.start - b.start).flatMap(({ start, end, kind, label }) => {
    const x = xOf(start), band = shape("rect", { class: kind, x, width: Math.max(xOf(end) - x, label ? 0.6 : 1.5), height: HEIGHT });
    const level = free.findIndex((right) => right <= x);
    if (!label || level < 0) return band;
    free[level] = x + LETTER * label.length + 4;
    return [band, shape("text", { class: kind, x: x + 2, y: 9 + 10 * level }, label)];
  });
}

function printedChart(chart, span, times, isLast) {
  const lines = linesOf(chart), axis = valueAxis(chart, lines, span, 4), [low, high] = axis.range;
  const xOf = (time) => (PLOT * (time - span[0])) / (span[1] - span[0]);
  const yOf = (value) => EDGE + ((HEIGHT - 2 * EDGE) * (chart.downwards ? value - low : high - value)) / (high - low);
  const grid = [...axis.ticks.map((tick) => `M0 ${yOf(tick)}h${PLOT}`), ...times.ticks.map((tick) => `M${xOf(tick)} 0v${HEIGHT}`)];
  const picture = shape(
    "svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT + (isLast ? AXIS : 0)}` },
    shape("path", { class: "grid", d: grid.join("") }),
    ...lines.parts.map((part, index) => shape("path", { class: "series", style: `color: var(--${chart.series[index].colour})`, d: outline(part, xOf, yOf) })),
    ...marksOf(chart, xOf),
    ...axis.ticks.map((tick, index) => shape("text", { x: PLOT + 5, y: yOf(tick) + 3 }, axis.labels[index])),
    ...(isLast ? times.ticks : []).map((tick, index) => shape("text", { x: xOf(tick), y: HEIGHT + 11, "text-anchor": xOf(tick) < 25 ? "start" : "middle" }, times.labels[index])),
  );
  return [element("div", "", element("span", "", chart.title), ...chart.series.map((series) => keyEntry(chart, series, null))), picture];
}

export function printedCharts(line) {
  const charts = markedCharts(line), times = axisOf(line)(line.span, 9);
  return element("div", "printed", ...charts.flatMap((chart) => printedChart(chart, line.span, times, chart === charts.at(-1))));
}
