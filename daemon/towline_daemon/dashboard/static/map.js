// The map, in the project's grid with north up, and the figures above it.

import { $, blankCanvas, colour, figure, isPressed, list, make, press, roundStep, say } from "./dom.js";

const HULL = [[0, -15], [5.5, -5], [5.5, 10], [-5.5, 10], [-5.5, -5]];
const TOP = 20, BOTTOM = 40; // margins in pixels
const view = { east: 0, north: 0, scale: 1 }; // scale in pixels per grid unit
let latest;

const isFresh = (place) => Boolean(place?.valid) && place.age < 5;
const colourOf = (name, towed) => colour(name === "vessel" ? "accent" : name === towed[0]?.name ? "fish" : "other");

function extendTracks({ tracks, positions }) {
  for (const [name, place] of Object.entries(positions)) {
    const track = (tracks[name] ??= []), last = track.at(-1);
    if (isFresh(place) && (last?.[0] !== place.GpsE || last?.[1] !== place.GpsN)) track.push([place.GpsE, place.GpsN]);
  }
}

function aim({ setup, tracks, positions }, width, height) {
  if (isPressed($("follow")) && positions.vessel) Object.assign(view, { east: positions.vessel.GpsE, north: positions.vessel.GpsN });
  if (!isPressed($("fit"))) return;
  const points = [...setup.plan.flatMap((line) => line.points), ...Object.values(tracks).flat()].filter(Boolean);
  if (!points.length) return;
  const [[west, east], [south, north]] = [0, 1].map((axis) =>
    points.reduce(([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])], [Infinity, -Infinity]));
  view.scale = Math.min((width - 70) / Math.max(east - west, 60), Math.max(height - TOP - BOTTOM - 10, 50) / Math.max(north - south, 60));
  Object.assign(view, { east: (west + east) / 2, north: (south + north) / 2 });
}

function drawGridAndScale(pen, width, height, unit, at) {
  const metres = roundStep((130 / view.scale) * unit), step = roundStep(130 / view.scale);
  const [x0, y0] = at([Math.floor(view.east / step) * step, Math.floor(view.north / step) * step]), pitch = step * view.scale;
  pen.strokeStyle = colour("rule");
  pen.lineWidth = 0.6;
  pen.beginPath();
  for (let x = x0 % pitch; x < width; x += pitch) pen.moveTo(x, 0), pen.lineTo(x, height);
  for (let y = y0 % pitch; y < height; y += pitch) pen.moveTo(0, y), pen.lineTo(width, y);
  pen.stroke();
  const length = (metres / unit) * view.scale, label = metres >= 1000 ? `${metres / 1000} km` : `${metres} m`;
  pen.strokeStyle = pen.fillStyle = colour("text");
  pen.lineWidth = 2;
  stroke(pen, [[14, height - 38], [14, height - 32], [14 + length, height - 32], [14 + length, height - 38]]);
  pen.fillText(label, 20, height - 40);
  pen.fillText("N ↑", 14, height - 62);
  $("map").setAttribute("aria-label", `Map with a scale of ${label}`);
}

function stroke(pen, points) {
  pen.beginPath();
  points.forEach((point, index) => point && (points[index - 1] ? pen.lineTo(...point) : pen.moveTo(...point)));
  pen.stroke();
}

function drawPlan(pen, { setup, live }, at) {
  for (const line of setup.plan) {
    const isCurrent = line.name === live.line?.name, points = line.points.map(at);
    pen.strokeStyle = pen.fillStyle = colour(isCurrent ? "text" : live.done?.includes(line.name) ? "good" : "dim");
    pen.lineWidth = isCurrent ? 5 : 3;
    pen.globalAlpha = 0.55;
    stroke(pen, points);
    pen.globalAlpha = 1;
    if (isCurrent || setup.plan.length < 25) pen.fillText(line.name, points[0][0] + 8, points[0][1] + 4);
  }
}

function drawObjects(pen, { setup, tracks, positions, live }, at) {
  pen.lineWidth = 1.5;
  for (const [name, track] of Object.entries(tracks)) {
    pen.strokeStyle = colourOf(name, setup.towed);
    stroke(pen, track.map((point) => point && at(point)));
  }
  pen.fillStyle = colour("text");
  for (const event of (live.events ?? []).filter((each) => each.GpsE != null)) {
    const [x, y] = at([event.GpsE, event.GpsN]);
    pen.fillRect(x - 3, y - 3, 6, 6);
    pen.fillText(`#${event.id}`, x - 26, y + 4);
  }
  for (const [name, place] of Object.entries(positions)) {
    const here = at([place.GpsE, place.GpsN]);
    pen.strokeStyle = colour(isFresh(place) ? "text" : "alarm");
    pen.fillStyle = isFresh(place) ? colourOf(name, setup.towed) : "transparent";
    if (place.TpGpsE != null && isFresh(place)) stroke(pen, [here, at([place.TpGpsE, place.TpGpsN])]);
    pen.save();
    pen.translate(...here);
    pen.rotate(((place.Head ?? place.GpsCourseT ?? 0) * Math.PI) / 180);
    pen.beginPath();
    if (name === "vessel") HULL.forEach((corner) => pen.lineTo(...corner));
    else pen.ellipse(0, 0, 4.5, place.TpGpsE == null ? 4.5 : 8, 0, 0, 2 * Math.PI);
    pen.closePath();
    pen.fill();
    pen.stroke();
    pen.restore();
    pen.fillStyle = isFresh(place) ? colourOf(name, setup.towed) : colour("alarm");
    if (name !== "vessel" || !isFresh(place)) pen.fillText(isFresh(place) ? name : `${name}: no position`, here[0] + 11, here[1] + 4);
  }
}

function drawFigures({ setup, positions, live }) {
  const { vessel } = positions;
  const rows = [
    ["Speed", figure(vessel?.GpsSpeed == null ? null : vessel.GpsSpeed / 1.852, 1, " kn"), vessel],
    ["Heading", figure(vessel?.GpsHeading, 1, "°"), vessel],
    ["Err95", figure(vessel?.Err95, 2, " m"), vessel],
    ...setup.towed.slice(0, 2).flatMap(({ name, free }) => {
      const place = positions[name], whose = setup.towed.length > 1 || free ? `${name} ` : "";
      const isTyped = live.entered?.some((entry) => entry.object === name && entry.column === "CableLen");
      const range = place && vessel ? Math.hypot(place.GpsE - vessel.GpsE, place.GpsN - vessel.GpsN) * (live.unit ?? 1) : null;
      const rigging = free ? [[`${name} distance`, figure(range, 0, " m"), isFresh(vessel) ? place : vessel]] : [
        [`${whose}cable${isTyped ? ", typed" : ""}`, figure(place?.CableLen, 0, " m"), place],
        [`${whose}layback`, figure(place?.Layback, 1, " m"), place],
      ];
      return [
        ...rigging,
        [`${whose}depth`, figure(place?.Depth, 1, " m"), place],
        [`${name} Err95`, figure(place?.Err95, 1, " m"), place],
      ];
    }),
  ];
  const create = ([title]) => make("div", "", make("dt", "", title), make("dd"));
  list($("readouts"), rows, ([title]) => title, create, (node, [, text, place]) => {
    say(node.lastChild, text);
    node.lastChild.classList.toggle("stale", Boolean(place) && !isFresh(place));
  });
  say($("where"), vessel ? `E ${figure(vessel.GpsE, 1)}  N ${figure(vessel.GpsN, 1)} · ${live.crs ?? ""}` : "Waiting for a position");
  $("where").classList.toggle("stale", Boolean(vessel) && !isFresh(vessel));
}

export function drawMap(state = latest) {
  if (!(latest = state)) return;
  const { pen, width, height } = blankCanvas($("map"));
  extendTracks(state);
  aim(state, width, height);
  const at = ([east, north]) => [width / 2 + (east - view.east) * view.scale, (height + TOP - BOTTOM) / 2 - (north - view.north) * view.scale];
  drawGridAndScale(pen, width, height, state.live.unit ?? 1, at);
  drawPlan(pen, state, at);
  drawObjects(pen, state, at);
  drawFigures(state);
}

function setMode(mode) {
  for (const each of ["fit", "follow"]) press($(each), each === mode);
  drawMap();
}

function zoom(factor) {
  view.scale = Math.max(1e-4, Math.min(100, view.scale * factor));
  setMode(isPressed($("fit")) || isPressed($("follow")) ? "follow" : null);
}

$("fit").onclick = () => setMode("fit");
$("follow").onclick = () => setMode("follow");
$("zoom-in").onclick = () => zoom(1.6);
$("zoom-out").onclick = () => zoom(1 / 1.6);
$("map").addEventListener("wheel", (event) => (event.preventDefault(), zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2)), { passive: false });
let dragged;
$("map").onpointerdown = (event) => (dragged = event);
$("map").onpointermove = (event) => {
  if (!event.buttons || !dragged) return;
  view.east -= (event.clientX - dragged.clientX) / view.scale;
  view.north += (event.clientY - dragged.clientY) / view.scale;
  dragged = event;
  setMode(null);
};
