// Ties the report's tables, map and charts together. The places come from the tables' own rows.

import { cursorTime, onCursor, setCursor } from "./cursor.js";
import { LineCharts } from "./line-charts.js";
import { MapPanel } from "./map-panel.js";
import { printedCharts } from "./printing.js";
import { lines, nearestOnTracks, placeAt } from "./survey-lines.js";
import { enableTables, reveal } from "./tables.js";

const NEAR = 14; // pixels
const LEAST_SPAN = 30; // seconds or metres that the charts show around a place

const lineOf = (link) => lines[Number(link.hash.slice("#line-".length))];
const passesOf = (row) => [...row.querySelectorAll("a[data-x]")].map((link) => ({ line: lineOf(link), x: Number(link.dataset.x) + lineOf(link).zero }));
const pointOf = (row) => row.dataset.at.split(" ").map(Number);

let current = null; // the line that the cursor is on, since lines may share a time
let isHeld = false, picked = null;

function groupsOfPlaces() {
  const groups = new Map();
  const add = (name, title, place, colour) => (groups.get(name) ?? groups.set(name, { name, title, colour, places: [] }).get(name)).places.push(place);
  for (const row of document.querySelectorAll("tr[data-name]")) {
    const label = row.dataset.name, layer = row.closest("table").dataset.layer ?? "places";
    if (row.dataset.at) add(layer, layer[0].toUpperCase() + layer.slice(1).replaceAll("_", " "), { row, label, at: pointOf(row) });
    for (const { line, x } of passesOf(row)) line.marks.push({ row, label, layer, start: x, end: x, kind: "place", onPick: () => pick(row, { line, x }, true) });
  }
  for (const row of document.querySelectorAll("#gaps tr[data-at]")) {
    if (row.cells[2].textContent === "gap") add("gaps", "Gaps", { row, detail: `Gap of ${row.cells[4].textContent} s`, at: pointOf(row) }, "fail");
  }
  return [...groups.values()];
}

function moveCursor(line, x) {
  current = line;
  if (x === cursorTime()) showCursor(x);
  setCursor(x);
}

function showCursor(x) {
  const line = x == null ? null : current?.holds(x) ? current : lines.find((each) => each.holds(x));
  panel.showCursor(line ?? null, x);
}

// The length of a stretch. Around anything else, a small part of its line.
function metresToShow(row, pass, end) {
  const track = pass?.line.tracks[0];
  if (!track) return 0;
  if (!row.dataset.end) return track.along.at(-1) / 20;
  return Math.max((placeAt(track, end)?.along ?? 0) - (placeAt(track, pass.x)?.along ?? Infinity), 0);
}

// Shows a row's place on the map, and on the charts of its line.
function pick(row, pass = passesOf(row)[0], showsRow = false) {
  picked?.classList.remove("picked");
  (picked = row).classList.add("picked");
  const end = Number(row.dataset.end ?? pass?.x);
  if (row.dataset.at) panel.showPlace(pointOf(row), row.dataset.name, metresToShow(row, pass, end));
  if (pass) {
    const { line, x } = pass, margin = Math.max(end - x, LEAST_SPAN, row.dataset.end ? 0 : (line.span[1] - line.span[0]) / 20);
    line.marks.forEach((mark) => (mark.isPicked = mark.row === row));
    charts.get(line)?.show([Math.max(x - margin, line.span[0]), Math.min(end + margin, line.span[1])]);
    isHeld = true;
    moveCursor(line, x);
  }
  if (showsRow) reveal(row);
}

function onMapPoint(at, isClick) {
  if (isHeld && !isClick) return;
  const reach = NEAR / panel.scale, away = (place) => Math.hypot(place.at[0] - at[0], place.at[1] - at[1]);
  if (isClick) {
    const near = groups.filter(({ name }) => panel.isShown(name)).flatMap(({ places }) => places.filter((place) => away(place) < reach * 0.7));
    if (near.length) return pick(near.sort((a, b) => away(a) - away(b))[0].row, undefined, true);
  }
  const found = at && nearestOnTracks(at, reach, (track) => panel.isShown(`track ${track.name}`));
  isHeld = isClick && Boolean(found);
  moveCursor(found?.line ?? null, found?.x ?? null);
  if (isHeld && charts.has(found.line)) charts.get(found.line).reveal();
  else if (isHeld) document.getElementById(`line-${found.line.number}`).scrollIntoView();
}

function onClick(event) {
  const row = event.target.closest("tbody tr"), link = event.target.closest('a[href^="#line-"]');
  if (link?.dataset.x) {
    const line = lineOf(link);
    pick(row, { line, x: Number(link.dataset.x) + line.zero });
    if (!charts.has(line)) return;
    event.preventDefault();
    history.pushState(null, "", link.hash); // so that Back leads to the row again
    charts.get(line).reveal();
  } else if (link || row?.dataset.line) {
    panel.showLine(link ? lineOf(link) : lines[Number(row.dataset.line)]);
  } else if (row?.dataset.at || row?.dataset.end) {
    pick(row);
  }
}

function setPrinting(isPrinting) {
  document.querySelectorAll(".printed").forEach((node) => node.remove());
  if (isPrinting) charts.forEach(({ figure }, line) => figure.prepend(printedCharts(line)));
  if (!panel.isEmpty) panel.setPrinting(isPrinting);
}

document.body.classList.add("scripted");
const groups = groupsOfPlaces();
const panel = new MapPanel(document.getElementById("map-panel"), groups, onMapPoint);
document.body.classList.toggle("scripted", !panel.isEmpty);

const charts = new Map();
const nearScreen = new IntersectionObserver(
  (entries) => entries.forEach(({ target, isIntersecting }) => charts.get(lines[Number(target.id.slice("line-".length))]).setNear(isIntersecting)),
  { rootMargin: "600px" },
);
for (const figure of document.querySelectorAll("figure.charts")) {
  const line = lines[Number(figure.dataset.line)];
  charts.set(line, new LineCharts(figure, line, () => ([current, isHeld] = [line, false])));
  nearScreen.observe(figure.parentElement);
}

enableTables();
onCursor(showCursor);
addEventListener("click", onClick);
addEventListener("keydown", ({ key }) => key === "Escape" && onMapPoint([Infinity, Infinity], true));
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
