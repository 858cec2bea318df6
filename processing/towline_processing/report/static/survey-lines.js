// The report's lines: their tracks and charts, and what lies at a moment or near a point.
//
// A line without times runs by metres. It gets a stretch of the time axis to itself, far before any survey.

import { unpacked } from "./unpacking.js";

export const data = JSON.parse(document.getElementById("data").textContent);
export const FLAGGED = 1, AFTER_A_GAP = 2;
const COLOURS = 8, APART = 1e7;

const colours = new Map();

// An object or a sensor has one colour, on the map and in every chart.
export function colourOf(name) {
  if (!colours.has(name)) colours.set(name, `series-${colours.size % COLOURS}`);
  return colours.get(name);
}

class Line {
  #packedCharts;
  #charts;
  marks = [];

  constructor({ title, verdict, span, tracks, charts, bands }, number) {
    Object.assign(this, { title, verdict, bands, number, isTimed: Boolean(span), zero: span ? 0 : -APART * (number + 1) });
    this.#packedCharts = charts;
    this.tracks = tracks.map(({ name, ...columns }) => {
      const track = Object.fromEntries(Object.entries(columns).map(([key, packed]) => [key, unpacked(...packed)]));
      return { ...track, name, colour: colourOf(name), x: track.x.map((x) => x + this.zero), points: track.east.map((east, row) => [east, track.north[row]]) };
    });
    const x = this.tracks[0]?.x ?? [this.zero];
    this.span = span ?? [x[0], Math.max(x.at(-1), x[0] + 1)];
  }

  // Unpacked when they are first needed, since most lines of a large survey are never looked at.
  get charts() {
    this.#charts ??= this.#packedCharts.map((chart, key) => ({ ...chart, key, series: chart.series.map((each) => this.#series(chart, each)) }));
    return this.#charts;
  }

  #series({ start, width, decimals }, { name, low, spread }) {
    const lows = unpacked(low, decimals), spreads = unpacked(spread, decimals), rows = [...lows.keys()].filter((row) => lows[row] != null);
    return {
      name, width, colour: colourOf(name),
      times: rows.map((row) => this.zero + start + row * width),
      low: rows.map((row) => lows[row]),
      high: rows.map((row) => lows[row] + (spreads[row] ?? 0)),
    };
  }

  holds(x) {
    return x >= this.span[0] - 0.001 && x <= this.span[1] + 0.001;
  }
}

export const lines = data.lines.map((line, number) => new Line(line, number));

// The point and the metres along the line; null before the track, after it, and in a gap.
export function placeAt(track, x) {
  let [low, high] = [0, track.x.length - 1];
  if (x < track.x[low] - 0.002 || x > track.x[high] + 0.002) return null;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (track.x[middle] <= x) low = middle;
    else high = middle;
  }
  const isAtAnEnd = Math.min(x - track.x[low], track.x[high] - x) < 0.002;
  if (track.state[high] & AFTER_A_GAP && !isAtAnEnd) return null;
  const share = (x - track.x[low]) / (track.x[high] - track.x[low] || 1);
  const between = (values) => values[low] + share * (values[high] - values[low]);
  return { at: [between(track.east), between(track.north)], along: between(track.along) };
}

// The line and moment of the nearest place on a track, if one is within reach.
export function nearestOnTracks([east, north], reach, isShown) {
  let nearest = null;
  for (const line of lines) {
    for (const track of line.tracks.filter(isShown)) {
      for (let row = 0; row < track.x.length; row++) {
        const from = row && !(track.state[row] & AFTER_A_GAP) ? row - 1 : row;
        const stepEast = track.east[row] - track.east[from], stepNorth = track.north[row] - track.north[from];
        const toEast = east - track.east[from], toNorth = north - track.north[from];
        const share = Math.min(Math.max((toEast * stepEast + toNorth * stepNorth) / (stepEast ** 2 + stepNorth ** 2 || 1), 0), 1);
        const squared = (toEast - share * stepEast) ** 2 + (toNorth - share * stepNorth) ** 2;
        if (squared >= reach * reach) continue;
        reach = Math.sqrt(squared);
        nearest = { line, x: track.x[from] + share * (track.x[row] - track.x[from]) };
      }
    }
  }
  return nearest;
}
