// The chart panel: which charts, which time, and fetching them from the history.

import { utcText } from "../web/chart-data.js";
import { ChartStack } from "../web/chart-stack.js";
import { cursorTime, onCursor, setCursor } from "../web/cursor.js";
import { $, isPressed, list, make, press, remembered, say } from "./dom.js";
import { isShown } from "./views.js";

const MOST = 48;
const SHORTEST_CRUISE = 120; // seconds
const stack = new ChartStack($("charts"), { onSpan, onRemove: (key) => choose(shown.filter((each) => each !== key)) });
let chosen = remembered.get("charts", null), shown = [];
let history, latest = {}, listed;
let length = null; // seconds, once the user has zoomed away from the choices of the list
let fetched = { charts: new Map(), query: "", at: -Infinity }, isFetching = false, refusal = "";

export const sourceTitle = (source) => (source === "line" ? "Line" : source.replace(/^@(.*)/, "$1 (derived)"));
const sourceOf = (key) => key.slice(0, key.lastIndexOf("."));
const titleOf = (key) => (key === "line.off" ? "Off line, right positive" : `${sourceTitle(sourceOf(key))} · ${key.slice(key.lastIndexOf(".") + 1)}`);

export const chartView = () => ({ charts: chosen });
export const isCharted = (key) => shown.includes(key);

function choose(keys) {
  refusal = keys.length > MOST ? `There are ${MOST} charts. Remove one first.` : "";
  if (!refusal) remembered.set("charts", (chosen = shown = keys));
  redrawCharts();
}

export function addCharts(keys) {
  choose([...new Set([...shown, ...keys])]);
  stack.reveal(keys[0]);
}

export const toggleChart = (key) => (isCharted(key) ? choose(shown.filter((each) => each !== key)) : addCharts([key]));

function follow() {
  const seconds = length ?? (Number($("span").value) || Math.max(history.now - history.first, SHORTEST_CRUISE));
  stack.setSpan(history.now - seconds, history.now);
}

function onSpan(start, end, isZoom) {
  if (!history) return;
  if (isZoom) [length, $("span").value] = [end - start, ""];
  press($("now"), end >= history.now);
  if (isPressed($("now"))) follow();
  else if (start < 0) stack.setSpan(0, end - start);
  fetchIfDue();
}

async function fetchIfDue() {
  const [start, end] = stack.span, points = Math.round(Math.min(stack.plotWidth, 2000) / 1.5);
  const query = JSON.stringify([shown, points, history.version, isPressed($("now")) ? [length, $("span").value] : [start, end]]);
  const hasGrown = isPressed($("now")) && performance.now() - fetched.at > 1000 * Math.min(Math.max((end - start) / points / 4, 0.9), 30);
  if (isFetching || (query === fetched.query && !hasGrown)) return;
  isFetching = true;
  try {
    const asked = new URLSearchParams([...shown.map((key) => ["key", key]), ["start", Math.max(start, 0)], ["end", end], ["points", points]]);
    const response = await fetch(`api/history/charts?${asked}`, { signal: AbortSignal.timeout(20000) });
    const { charts } = await response.json();
    fetched = { query, at: performance.now(), charts: new Map(charts.map((chart) => [chart.key, { ...chart, title: titleOf(chart.key) }])) };
  } catch {
    return; // the banner says that the connection is lost, and the next frame tries again
  } finally {
    isFetching = false;
  }
  redrawCharts();
}

export function redrawCharts() {
  if (!history || !isShown($("charts"))) return;
  if (isPressed($("now"))) follow();
  stack.setCharts(shown.map((key) => fetched.charts.get(key) ?? { key, title: titleOf(key), unit: "", width: 1, times: [], low: [], high: [] }));
  stack.draw();
  stack.setLatest(latest);
  drawCaption();
  fetchIfDue();
}

function drawCaption() {
  const time = cursorTime(), [start, end] = stack.span.map((each) => utcText(each).slice(0, 10));
  const [done, due] = history?.reading ?? [];
  const trouble = refusal || (history?.reading ? `Reading the logs${due ? `: hour ${done} of ${due}` : ""}…` : history?.problem && `Not complete: ${history.problem}`);
  say($("chart-caption"), time != null ? `${utcText(time).slice(0, 21).replace("T", " ")} UTC` : trouble || `UTC ${start}${end === start ? "" : ` to ${end}`}`);
  $("chart-caption").title = trouble || "";
  $("chart-caption").className = time != null ? "at-cursor" : refusal || history?.problem ? "trouble" : "";
  $("drop-cursor").hidden = time == null;
}

function drawChoices(columns) {
  if (listed === (listed = columns.join("\n"))) return;
  const groups = new Map();
  for (const key of columns) groups.set(sourceOf(key), [...(groups.get(sourceOf(key)) ?? []), key]);
  const create = ([source]) => (source == null ? new Option("Add a chart…", "") : Object.assign(make("optgroup"), { label: sourceTitle(source) }));
  list($("add-chart"), [[null], ...groups], ([source]) => source, create, (group, [, keys]) => keys && list(group, keys, String, (key) => new Option(titleOf(key), key)));
  $("add-chart").value = "";
}

export function drawCharts(state) {
  const wasShown = shown.join();
  ({ history, latest } = state);
  shown = chosen ?? state.usual_charts.slice(0, MOST);
  drawChoices(state.columns);
  if (!isShown($("charts"))) return;
  if (shown.join() !== wasShown || !fetched.query) return redrawCharts();
  if (isPressed($("now"))) follow();
  stack.setLatest(latest);
  drawCaption();
  fetchIfDue();
}

// While the charts follow the present, they zoom about it.
function zoom(factor) {
  const [start, end] = stack.span, time = cursorTime();
  if (time != null && time > start && time < end) stack.zoom(factor, time);
  else stack.zoom(factor, isPressed($("now")) ? history.now + 1e-3 : undefined);
}

function showPresent() {
  press($("now"), true);
  setCursor(null);
  redrawCharts();
}

onCursor(drawCaption);
$("add-chart").onchange = ({ target }) => {
  if (target.value) addCharts([target.value]);
  target.value = "";
};
$("span").value = remembered.get("span", "120");
$("span").onchange = () => {
  remembered.set("span", $("span").value);
  length = null;
  showPresent();
};
$("now").onclick = showPresent;
$("drop-cursor").onclick = () => setCursor(null);
$("chart-zoom-in").onclick = () => zoom(2);
$("chart-zoom-out").onclick = () => zoom(0.5);
