// The tracks: the whole cruise from the frames, more detail where the map is zoomed in, and the newest fixes.

import { isFresh } from "./figures.js";
import { Feed, every } from "./map-feeds.js";

const TAIL = 90; // seconds; longer than the server's tracks may be behind
const DETAILED_FROM = 200; // points; a shorter track has lost nothing
const tails = new Map(); // by object: easting, northing and time, or null for a break

// Call this at every frame, also while the map is not shown.
export function extendTails({ positions, history }) {
  for (const [name, place] of Object.entries(positions)) {
    const tail = tails.get(name) ?? [], last = tail.at(-1), time = history.now - place.age;
    if (last && (!isFresh(place) || time - last[2] > 5)) tail.push(null);
    if (isFresh(place) && (last?.[0] !== place.GpsE || last?.[1] !== place.GpsN)) tail.push([place.GpsE, place.GpsN, time]);
    const recent = tail.findIndex((point) => point && point[2] > history.now - TAIL);
    tails.set(name, recent < 0 ? [] : tail.slice(recent));
  }
}

// What has come since a track's last point. It joins that point unless there was a break.
export function tailAfter(name, track = []) {
  const tail = tails.get(name) ?? [], end = track.findLast(Boolean);
  const first = tail.findIndex((point) => point && (!end || point[2] > end[2]));
  if (first < 0) return [];
  const joins = track.at(-1) && tail[first - 1] !== null && tail[first][2] - end[2] < 5;
  return joins ? [end, ...tail.slice(first)] : tail.slice(first);
}

export class Detail {
  #feed;
  #asked = null;

  constructor(onAnswer) {
    this.#feed = new Feed(null, onAnswer);
  }

  // The best tracks at hand for a view. Those of a box three times its size are asked for.
  tracksFor(view, overview, wantsDetail) {
    if (!wantsDetail || Object.values(overview).every((track) => track.length < DETAILED_FROM)) return overview;
    const [width, height] = [view[2] - view[0], view[3] - view[1]];
    const holds = (box) => box && box[0] <= view[0] && box[1] <= view[1] && box[2] >= view[2] && box[3] >= view[3];
    if (!holds(this.#asked) || this.#asked[2] - this.#asked[0] > 8 * width) this.#asked = [view[0] - width, view[1] - height, view[2] + width, view[3] + height];
    const [west, south, east, north] = this.#asked;
    this.#feed.want(`api/history/tracks?${new URLSearchParams({ west, south, east, north })}`, JSON.stringify([this.#asked, every(20)]));
    return this.#feed.value && holds(JSON.parse(this.#feed.key)[0]) ? this.#feed.value.tracks : overview;
  }
}
