// The live state as the shapes of survey-map.js.

import { bearingText, distanceText } from "../web/map-geography.js";
import { duration, figure } from "./dom.js";
import { isFresh } from "./figures.js";

const SIGMAS_FOR_95 = 2.448; // of an ellipse
const VECTOR_MINUTES = 3;
const LAYER_COLOURS = ["layer-1", "layer-2", "layer-3", "layer-4"];

export const pointOf = (place) => [place.GpsE, place.GpsN];
export const colourOf = (name, { towed }) => (name === "vessel" ? "accent" : name === towed[0]?.name ? "fish" : "other");
export const layerColour = (index) => LAYER_COLOURS[index % LAYER_COLOURS.length];

// Degrees by which a true bearing is more than the same on the grid.
export const convergenceAt = (vessel) => (vessel?.GpsHeading == null ? null : ((vessel.GpsHeading - vessel.Head + 540) % 360) - 180);

function moved([east, north], bearing, distance) {
  const angle = (bearing * Math.PI) / 180;
  return [east + distance * Math.sin(angle), north + distance * Math.cos(angle)];
}

export function layerShapes({ name, shapes, picture }, index) {
  const tiles = ([west, south, east, north]) => `api/map/picture?${new URLSearchParams({ layer: name, west, south, east, north })}`;
  const drawn = shapes.map((shape) => ({ ...shape, colour: layerColour(index) }));
  return picture ? [{ tiles, box: picture.box }, ...drawn] : drawn;
}

export function planShapes({ setup, live }) {
  const shapes = setup.plan.map(({ name, points }) => {
    const isCurrent = name === live.line?.name;
    return { line: points, label: name, colour: isCurrent ? "text" : live.done?.includes(name) ? "good" : "dim", width: isCurrent ? 5 : 3, opacity: 0.55 };
  });
  return shapes.sort((a, b) => b.width - a.width);
}

export function guidanceShapes({ setup, live: { line }, positions: { vessel } }) {
  const points = setup.plan.find(({ name }) => name === line?.name)?.points, shapes = [];
  if (line?.run_in && points) {
    shapes.push({ line: [line.run_in, points.at(line.reversed ? -1 : 0)], colour: "text", dashed: true });
    shapes.push({ symbol: "ring", at: line.run_in, colour: "text", hollow: true, label: "run-in" });
  }
  if (line?.aim && isFresh(vessel)) shapes.push({ line: [pointOf(vessel), line.aim], colour: "good", width: 2, dashed: true });
  return shapes;
}

export function markShapes(marks) {
  return marks.filter((mark) => mark.GpsE != null).reverse().map((mark) => ({
    symbol: "square",
    at: pointOf(mark),
    label: `#${mark.id} ${mark.kind ?? ""}`.trim(),
    detail: [`Mark ${mark.id}`, mark.utc.slice(0, 19).replace("T", " "), mark.kind, mark.comment?.slice(0, 120)].filter(Boolean).join(" · "),
  }));
}

export function shipShapes(ships, unit) {
  return ships.flatMap(({ mmsi, name, fixed, age, lost, at, convergence, knots, course, heading }) => {
    const pointing = heading ?? course, colour = lost ? "dim" : "ship";
    const facts = [name, `MMSI ${String(mmsi).padStart(9, "0")}`, knots != null && figure(knots, 1, " kn"), course != null && bearingText(course), `${duration(age)} ago`];
    const shapes = [{
      symbol: fixed || pointing == null ? "diamond" : "ship", at, colour, hollow: lost, heading: fixed || pointing == null ? 0 : pointing - convergence,
      label: `${name || mmsi}${lost ? " (lost)" : ""}`, detail: facts.filter(Boolean).join(" · "),
    }];
    if (!lost && course != null && knots > 0.2) shapes.push({ line: [at, moved(at, course - convergence, (knots * 1852 * VECTOR_MINUTES) / 60 / unit)], colour, width: 1 });
    return shapes;
  });
}

function symbolOf(name, place) {
  if (place.Head == null && place.GpsCourseT == null) return "disc";
  return name === "vessel" ? "hull" : place.TpGpsE == null ? "disc" : "fish";
}

export function positionShapes({ setup, positions, live }, hasEllipses) {
  const unit = live.unit ?? 1, convergence = convergenceAt(positions.vessel) ?? 0;
  return Object.entries(positions).sort(([a], [b]) => (b === "vessel") - (a === "vessel")).flatMap(([name, place]) => {
    const at = pointOf(place), shape = { symbol: symbolOf(name, place), at, heading: place.Head ?? place.GpsCourseT };
    if (!isFresh(place)) return [{ ...shape, colour: "alarm", hollow: true, label: `${name}: no position` }];
    const label = [name, place.source].filter(Boolean).join(" · "), size = (metres) => (SIGMAS_FOR_95 * metres) / unit;
    const ellipse = hasEllipses && place.ErrMajor != null ? { major: size(place.ErrMajor), minor: size(place.ErrMinor), bearing: place.ErrBearing - convergence } : null;
    const cable = place.TpGpsE == null ? [] : [{ line: [at, [place.TpGpsE, place.TpGpsN]], width: 1 }];
    return [...cable, { ...shape, colour: colourOf(name, setup), ellipse, label, detail: `${label} · Err95 ${figure(place.Err95, 2, " m")}` }];
  });
}

export const swathShape = ({ object, range, points }, { setup, live }) => ({ line: points, swath: (2 * range) / (live.unit ?? 1), colour: colourOf(object, setup) });

// A bar across each sonar, as wide as it sees now.
export function beamShapes(ranges, { setup, positions, live }) {
  return Object.entries(ranges).filter(([name]) => isFresh(positions[name]) && positions[name].Head != null).map(([name, metres]) => ({
    line: [-90, 90].map((side) => moved(pointOf(positions[name]), positions[name].Head + side, metres / (live.unit ?? 1))),
    colour: colourOf(name, setup),
    width: 1,
  }));
}

export const rangesText = (ranges) => Object.entries(ranges).map(([name, metres]) => `${name} ${distanceText(metres)} to each side`).join(", ");

export function momentShapes({ time, positions }) {
  const clock = new Date(time * 1000).toISOString().slice(11, 19);
  return Object.entries(positions).map(([name, place]) => ({
    symbol: name === "vessel" && place.Head != null ? "hull" : "ring", at: pointOf(place), heading: place.Head, hollow: true, colour: "text",
    label: `${name} at ${clock}`,
  }));
}
