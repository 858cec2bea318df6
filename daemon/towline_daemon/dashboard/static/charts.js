// Strip charts. Each point has the least and greatest value of its moment, and a gap stays a gap.

import { $, blankCanvas, colour, duration, figure, list, make, options, remembered, roundStep, say } from "./dom.js";

const AXIS = 58; // pixels
const MOST = 8;
let chosen = remembered.get("charts", null), shown = [];

const titleOf = (key) => (key === "line.off" ? "Off line, right positive" : key.replace(/^@(.*)\./, "$1 (derived) · ").replace(/\.(?=\w+$)/, " · "));

export const chartView = () => ({ charts: chosen, seconds: Number($("span").value) });

function choose(keys) {
  chosen = shown = keys.slice(-MOST);
  remembered.set("charts", chosen);
}

export const addCharts = (keys) => choose([...new Set([...shown, ...keys])]);

function usualStep(points) {
  const steps = points.slice(1).map(([age], index) => points[index][0] - age).sort((a, b) => a - b);
  return steps[steps.length >> 1] ?? 1;
}

function plot(canvas, chart, seconds) {
  const { pen, width, height } = blankCanvas(canvas);
  if (!chart.points.length) return 2;
  // Angles are drawn about the latest, so that passing north is no leap.
  const turned = (value) => (chart.circular ? chart.latest + ((((value - chart.latest + 180) % 360) + 360) % 360) - 180 : value);
  const points = chart.points.map(([age, ...limits]) => [age, ...limits.map(turned).sort((a, b) => a - b)]);
  let low = Math.min(...points.map((point) => point[1])), high = Math.max(...points.map((point) => point[2]));
  const step = roundStep(Math.max(high - low, 0.2) / 2), decimals = Math.max(0, -Math.floor(Math.log10(step)));
  [low, high] = [Math.floor(low / step - 0.05) * step, Math.ceil(high / step + 0.05) * step];
  const x = (age) => (width - AXIS) * (1 - age / seconds);
  const y = (value) => 7 + (height - 14) * (chart.downwards ? value - low : high - value) / (high - low);

  pen.strokeStyle = colour("rule");
  pen.fillStyle = colour("dim");
  pen.beginPath();
  for (const value of [low, high, ...(low < 0 && high > 0 ? [0] : [])]) pen.moveTo(0, y(value)), pen.lineTo(width - AXIS, y(value));
  for (let age = 0; age <= seconds; age += seconds / 4) pen.moveTo(x(age), 7), pen.lineTo(x(age), height - 7);
  pen.stroke();
  for (const value of [low, high]) pen.fillText(figure(chart.circular && low > -180 && chart.latest >= 0 ? (value + 360) % 360 : value, decimals), width - AXIS + 6, y(value) + 4);

  const gap = Math.max(3 * usualStep(points), 2), runs = [];
  points.forEach((point, index) => (index && points[index - 1][0] - point[0] <= gap ? runs.at(-1).push(point) : runs.push([point])));
  pen.strokeStyle = pen.fillStyle = colour("accent");
  pen.lineWidth = 1.6;
  pen.lineCap = "round";
  for (const run of runs) {
    pen.beginPath();
    run.forEach(([age, least]) => pen.lineTo(x(age), y(least)));
    [...run].reverse().forEach(([age, , most]) => pen.lineTo(x(age), y(most)));
    pen.fill();
    pen.stroke();
  }
  return decimals + 1;
}

function create({ key }) {
  const remove = make("button", "", "✕");
  remove.setAttribute("aria-label", `Remove ${titleOf(key)}`);
  remove.onclick = () => choose(shown.filter((each) => each !== key));
  return make("div", "chart", make("span", "", titleOf(key)), make("b"), remove, make("canvas"));
}

export function drawCharts({ charts, columns }) {
  shown = chosen ?? charts.map((chart) => chart.key);
  options($("add-chart"), [["", "Add a chart…"], ...columns.map((key) => [key, titleOf(key)])]);
  list($("charts"), charts, (chart) => chart.key, create);
  const ages = [4, 3, 2, 1, 0].map((quarters) => (quarters ? `−${duration((chartView().seconds * quarters) / 4)}` : "now"));
  list($("ages"), ages, String, (text) => make("span", "", text));
  charts.forEach((chart, index) => {
    const [, value, , canvas] = $("charts").children[index].children;
    const decimals = plot(canvas, chart, chartView().seconds);
    say(value, figure(chart.latest, Math.min(decimals, 6), chart.unit && ` ${chart.unit}`));
    value.classList.toggle("stale", chart.age > Math.max(3, 3 * usualStep(chart.points)));
  });
}

$("add-chart").onchange = ({ target }) => {
  if (target.value && !shown.includes(target.value)) choose([...shown, target.value]);
  target.value = "";
};
$("span").value = remembered.get("span", "120");
$("span").onchange = () => remembered.set("span", $("span").value);
