// The live map: which groups it has, where it looks, and its buttons.

import { cursorTime, onCursor } from "../web/cursor.js";
import { drawKey } from "../web/map-key.js";
import { SurveyMap, boxAround } from "../web/survey-map.js";
import { $, figure, isPressed, press, remembered } from "./dom.js";
import { isFresh } from "./figures.js";
import { Feed, Geography, every } from "./map-feeds.js";
import * as shapes from "./map-shapes.js";
import { Detail, extendTails, tailAfter } from "./map-tracks.js";
import { isShown, openView } from "./views.js";

// From the bottom up. The survey's own layers lie under them all.
const GROUPS = ["coverage", "new coverage", "plan", "tracks", "new tracks", "marks", "ships", "guidance", "beams", "positions", "moment"];
const SWITCH_OF = { "new coverage": "coverage", beams: "coverage", "new tracks": "tracks", guidance: "plan" };
const MODES = { follow: "follow", plan: "fit-plan", all: "fit" }; // and their buttons
const HELM_REACH = 200; // metres that the helm sees around the vessel, at least

const redraw = () => drawMap();
const layers = new Feed({ layers: [] }, redraw), marks = new Feed({ marks: [] }, redraw), ships = new Feed({ ships: [] }, redraw);
const coverage = new Feed({ swaths: [], ranges: {} }, redraw), moment = new Feed(null, redraw), detail = new Detail(redraw);
const hidden = new Set(remembered.get("map.hidden", []));
const looks = {}; // by view of the page: its mode, and whether the user has chosen the scale
const sources = new Map(); // by group: what it was last made from
let latest, geography, layerGroups = [], setupCount = 0;

export const map = new SurveyMap($("map"), { geographic: (point) => geography?.at(point), onMove: moved });

function look() {
  const usual = { helm: "follow", history: "all" }[openView()] ?? (latest?.setup.plan.length ? "plan" : "all");
  return (looks[openView()] ??= { mode: usual });
}

function moved(how) {
  if (how === "pan" || look().mode !== "follow") look().mode = null;
  look().isZoomed = true;
}

// Does something only if one of the things that it depends on has changed.
function whenChanged(name, from, action) {
  if (sources.get(name)?.every((each, index) => each === from[index])) return;
  sources.set(name, from);
  action();
}

const put = (group, found) => map.set(group, found, 100 + GROUPS.indexOf(group));

function fetchWhatIsDue({ setup, log_version: log, history, live }) {
  layers.want("api/map/layers", setup);
  marks.want("api/marks", log);
  if (!hidden.has("ships")) ships.want("api/map/ships", every(2));
  const pause = coverage.value.swaths.some(({ open, points }) => open && !points.length) ? 2 : 20;
  coverage.want("api/map/coverage", [log, history.version, live.line?.name, every(live.line?.running ? pause : 60), setupCount].join());
  if (cursorTime() != null) moment.want(`api/history/positions?time=${cursorTime()}`);
}

function drawLayers() {
  layerGroups.forEach((group) => map.set(group, []));
  layerGroups = layers.value.layers.map((layer, index) => {
    map.set(`layer ${layer.name}`, shapes.layerShapes(layer, index), Math.min(index, 49) + (layer.picture ? 0 : 50));
    return `layer ${layer.name}`;
  });
}

function drawSwitches() {
  const { ranges, swaths } = coverage.value;
  const entries = [
    { name: "plan", title: "Plan", colour: "dim", note: "green when done" },
    { name: "tracks", title: "Tracks", colour: "accent" },
    { name: "marks", title: "Marks", colour: "text" },
    { name: "ellipses", title: "Error ellipses", colour: "accent", note: "95 %" },
    { name: "ships", title: "AIS ships", colour: "ship", note: "with their way in 3 minutes" },
  ];
  if (swaths.length || shapes.rangesText(ranges)) entries.push({ name: "coverage", title: "Sonar coverage", colour: "fish", note: shapes.rangesText(ranges) });
  layers.value.layers.forEach(({ name, picture, problem }, index) => {
    const note = picture?.span?.map((value) => Number(value.toPrecision(5))).join(" to ");
    entries.push({ name: `layer ${name}`, title: name, colour: picture ? "rule" : shapes.layerColour(index), shades: picture?.shades, note, problem });
  });
  whenChanged("key", [JSON.stringify(entries)], () => drawKey($("map-key"), entries, hidden, () => {
    remembered.set("map.hidden", [...hidden]);
    drawMap();
  }));
  $("map-layers").classList.toggle("has-problem", entries.some((entry) => entry.problem));
  for (const group of [...GROUPS, ...layerGroups]) map.show(group, !hidden.has(SWITCH_OF[group] ?? group));
}

function drawTracks(state) {
  const tracks = detail.tracksFor(map.view, state.tracks, look().mode !== "all");
  const shape = (name, line) => ({ line, colour: shapes.colourOf(name, state.setup) });
  whenChanged("tracks", [tracks], () => put("tracks", Object.entries(tracks).map(([name, track]) => shape(name, track))));
  put("new tracks", Object.keys(state.positions).map((name) => shape(name, tailAfter(name, tracks[name]))));
}

function drawCoverage(state) {
  const { swaths, ranges } = coverage.value;
  whenChanged("coverage", [swaths, state.live.unit], () => put("coverage", swaths.filter(({ open }) => !open).map((swath) => shapes.swathShape(swath, state))));
  // The newest fixes are joined straight: a wide band would show each of their wobbles as a fan.
  const newest = ({ object, points }) => tailAfter(object, points).filter((point, index, tail) => !point || !tail[index - 1] || !tail[index + 1]);
  const extended = (swath) => {
    const more = state.live.line?.running && swath.points.length ? newest(swath) : [];
    return { ...swath, points: [...swath.points, ...(more[0] === swath.points.at(-1) ? more.slice(1) : [null, ...more])] };
  };
  put("new coverage", swaths.filter(({ open }) => open).map((swath) => shapes.swathShape(extended(swath), state)));
  put("beams", shapes.beamShapes(ranges, state));
}

function drawMoment() {
  const shown = cursorTime() == null ? null : moment.value;
  whenChanged("moment", [shown], () => {
    const found = shown ? shapes.momentShapes(shown) : [], [west, south, east, north] = map.view;
    put("moment", found);
    const isInView = ({ at }) => at[0] > west && at[0] < east && at[1] > south && at[1] < north;
    if (found.length && !found.some(isInView) && !look().mode) map.look(found[0].at);
  });
  return shown ? Object.values(shown.positions).map(shapes.pointOf) : [];
}

// `moment` are the points of the time cursor, which stay in sight too.
function aim({ setup, tracks, positions, live }, moment) {
  const { mode, isZoomed } = look(), vessel = positions.vessel && shapes.pointOf(positions.vessel);
  const now = Object.values(positions).map(shapes.pointOf);
  if (mode === "follow" && vessel) {
    const away = [...now, live.line?.aim ?? vessel].map((point) => 1.25 * Math.hypot(point[0] - vessel[0], point[1] - vessel[1]));
    const least = HELM_REACH / map.unit, reach = least * 2 ** Math.ceil(Math.log2(Math.max(least, ...away) / least));
    map.look(moment[0] ?? vessel, isZoomed ? map.scale : Math.min($("map").clientWidth, $("map").clientHeight) / 2 / reach);
  } else if (mode) {
    const travelled = mode === "all" ? Object.values(tracks).flat() : [];
    const box = boxAround([...setup.plan.flatMap((line) => line.points), ...travelled, ...now, ...moment, live.line?.run_in]) ?? layerBox();
    if (box) map.fit(box);
  }
  for (const [each, id] of Object.entries(MODES)) press($(id), each === mode);
}

function layerBox() {
  const pointsOf = ({ shapes: found, picture }) => [picture?.box, picture?.box.slice(2), ...found.flatMap((shape) => shape.line ?? shape.area?.[0] ?? [shape.at])];
  return boxAround(layers.value.layers.flatMap(pointsOf));
}

export function drawMap(state = latest) {
  if (!(latest = state)) return;
  extendTails(state);
  if (!isShown($("map"))) return;
  const { setup, live, positions: { vessel } } = state;
  whenChanged("setup", [setup, live.crs], () => {
    geography = new Geography(() => map.redraw());
    setupCount++;
    $("fit-plan").hidden = !setup.plan.length;
  });
  whenChanged("theme", [document.documentElement.dataset.theme], () => map.recolour());
  fetchWhatIsDue(state);
  map.unit = live.unit ?? 1;
  map.origin = isFresh(vessel) ? { name: "the vessel", at: shapes.pointOf(vessel) } : null;
  map.idleText = isFresh(vessel) ? `E ${figure(vessel.GpsE, 1)}  N ${figure(vessel.GpsN, 1)} · ${live.crs ?? ""}` : "Waiting for a position";
  aim(state, drawMoment());
  whenChanged("layers", [layers.value], drawLayers);
  whenChanged("plan", [setup, live.line?.name, live.done?.join("\n")], () => put("plan", shapes.planShapes(state)));
  whenChanged("marks", [marks.value], () => put("marks", shapes.markShapes(marks.value.marks)));
  whenChanged("ships", [ships.value], () => put("ships", shapes.shipShapes(ships.value.ships, map.unit)));
  drawTracks(state);
  drawCoverage(state);
  put("guidance", shapes.guidanceShapes(state));
  put("positions", shapes.positionShapes(state, !hidden.has("ellipses")));
  drawSwitches();
}

for (const [mode, id] of Object.entries(MODES)) {
  $(id).onclick = () => {
    Object.assign(look(), { mode, isZoomed: mode === "follow" && look().mode === null });
    drawMap();
  };
}
for (const [id, factor] of [["zoom-in", 1.6], ["zoom-out", 1 / 1.6]]) {
  $(id).onclick = () => {
    // From a fitted map, the middle may be empty sea, so the buttons zoom on the vessel.
    if (look().mode && latest?.positions.vessel && openView() !== "history") look().mode = "follow";
    map.zoomBy(factor);
    drawMap();
  };
}
$("map-layers").onclick = () => {
  press($("map-layers"), !isPressed($("map-layers")));
  $("map-key").hidden = !isPressed($("map-layers"));
  map.redraw();
};
onCursor(redraw);
