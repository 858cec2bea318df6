// Every current value of every instrument, with its unit. A tap on a number adds its chart, or removes it.

import { isCharted, sourceTitle, toggleChart } from "./charts.js";
import { $, duration, list, make, press, say } from "./dom.js";
import { isShown } from "./views.js";

let known, drawn;

export const valueView = () => ({ values: isShown($("value-panel")) });

// As sent, unless it was computed or converted and so has endless digits.
function amount({ value, unit, name }) {
  if (typeof value !== "number") return value?.replace(/^\d{4}-\d\d-\d\dT(.{8})\.\d+Z$/, "$1") ?? "–";
  const size = Math.abs(value), sent = String(Number(value.toPrecision(14)));
  const decimals = /(Lat|Lon)$/.test(name) && unit === "deg" ? 7 : size < 1 ? 3 : 2;
  if (size && (size < 1e-3 || size >= 1e12)) return value.toExponential(2).replaceAll("-", "−");
  const isAsSent = decimals < 7 && (sent.split(".")[1] ?? "").length <= 5;
  return (isAsSent ? sent : value.toFixed(decimals)).replace("-", "−");
}

function createRow({ source, name, meaning, charted }) {
  const title = make(charted ? "button" : "span", "", name);
  if (charted) title.onclick = () => (toggleChart(`${source}.${name}`), draw());
  const row = make("tr", "", make("th", "", title), make("td", "amount"), make("td", "unit"));
  row.title = meaning ? `${name}: ${meaning}` : name;
  return row;
}

function updateRow(row, each) {
  const [title, value, unit] = row.children;
  say(value, amount(each));
  say(unit, each.unit === "grid unit" && known.live.unit === 1 ? "m" : each.unit);
  value.classList.toggle("stale", each.stale);
  if (each.charted) press(title.firstChild, isCharted(`${each.source}.${each.name}`));
}

function remark(source, rows) {
  const stream = known.streams[source.replace(/\[.*/, "")];
  if (stream?.switch === "off") return "switched off";
  if (!rows.length) return stream?.age == null ? "nothing yet" : "no values";
  const since = rows.every((each) => each.stale) && `${duration(Math.min(...rows.map((each) => each.age)))} ago`;
  return [stream?.switch === "watched" && "not logged", since].filter(Boolean).join(" · ");
}

// The positions first, then the streams in the survey file's order, then all else.
function groups() {
  const words = $("value-search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const fits = (...texts) => words.every((word) => texts.join(" ").toLowerCase().includes(word));
  const streams = Object.keys(known.streams), found = new Map();
  for (const each of known.values.filter(({ source, name, meaning, unit }) => fits(source, name, meaning, unit))) found.set(each.source, [...(found.get(each.source) ?? []), each]);
  const hasValues = (stream) => known.values.some(({ source }) => source === stream || source.startsWith(`${stream}[`));
  for (const stream of streams.filter((each) => fits(each) && !hasValues(each))) found.set(stream, []);
  const rank = (source) => (source === "@vessel" ? -3 : source[0] === "@" ? -2 : source === "line" ? -1 : (streams.indexOf(source.replace(/\[.*/, "")) + 1 || Infinity));
  return [...found].sort(([a], [b]) => rank(a) - rank(b) || a.localeCompare(b));
}

function draw() {
  if (!known?.values) return;
  const create = ([source]) => make("table", "", make("caption", "", make("b", "", sourceTitle(source)), make("small")), make("tbody"));
  const shown = groups();
  list($("values"), shown, ([source]) => source, create, (table, [source, rows]) => {
    say(table.caption.lastChild, remark(source, rows));
    list(table.tBodies[0], rows, (each) => each.name, createRow, updateRow);
  });
  const count = shown.reduce((sum, [, rows]) => sum + rows.length, 0);
  say($("value-count"), `${count} values${known.has_more_values ? "; there are more, which do not fit" : ""}. Tap a name to chart it.`);
}

export function drawValues(state) {
  known = state;
  if (isShown($("value-panel")) && drawn !== (drawn = state.values)) draw();
}

$("value-search").oninput = draw;
