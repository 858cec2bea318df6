// The ways to colour the tracks. Each gives its key, and the entry of the key for a step of a track.

import { roundStep } from "./map-symbols.js";
import { AFTER_A_GAP, FLAGGED, colourOf, lines } from "./survey-lines.js";

const tracks = lines.flatMap((line) => line.tracks);
const VERDICTS = { Pass: "pass", Fail: "fail", "": "none" };

export const objects = [...new Set(tracks.map((track) => track.name))];

function byError() {
  const errors = tracks.flatMap((track) => track.err95.filter((each) => each != null)).sort((a, b) => a - b);
  const quantile = (share) => errors[Math.floor(share * (errors.length - 1))] || 0.01;
  const [low, high] = [roundStep(quantile(0.02)), quantile(0.999)];
  const rounded = (value) => Number(value.toPrecision(2));
  const limits = [...new Set([1, 2, 3, 4].map((step) => rounded(low * (high / low) ** (step / 5))))];
  const key = [...limits.map((limit) => `to ${limit} m`), `over ${limits.at(-1)} m`].map((title, index) => ({ title, colour: `error-${index}` }));
  const unknown = { title: "not known", colour: "none" };
  return (line, track, row) => (track.err95[row] == null ? unknown : key[limits.filter((limit) => limit < track.err95[row]).length]);
}

function entries() {
  const known = new Map();
  return (title, colour) => known.get(title) ?? known.set(title, { title, colour }).get(title);
}

export const COLOURINGS = {
  object: (entry = entries()) => (line, track) => entry(track.name, colourOf(track.name)),
  verdict: (entry = entries()) => (line) => entry(line.verdict || "no limits", VERDICTS[line.verdict] ?? "doubt"),
  flag: (entry = entries()) => (line, track, row) => (track.state[row] & FLAGGED ? entry("flagged", "doubt") : entry("not flagged", "series-0")),
  Err95: byError,
};

// One object's tracks, as a line with breaks for each entry of the key.
export function trackPieces(name, entryOf) {
  const pieces = new Map();
  for (const line of lines) {
    for (const track of line.tracks.filter((each) => each.name === name)) {
      let before = null;
      for (let row = 1; row < track.x.length; row++) {
        const entry = track.state[row] & AFTER_A_GAP ? null : entryOf(line, track, row);
        if (entry && !pieces.has(entry)) pieces.set(entry, []);
        if (entry && entry !== before) pieces.get(entry).push(null, track.points[row - 1]);
        pieces.get(entry)?.push(track.points[row]);
        before = entry;
      }
    }
  }
  return pieces;
}
