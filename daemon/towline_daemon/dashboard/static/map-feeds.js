// What the map fetches for itself, because it is large or changes seldom.

import { Patch } from "../web/map-geography.js";

const RETRY_AFTER = 3000, GIVE_UP_AFTER = 120000; // milliseconds

// Fetches again when its key changes, one request at a time. After a failure the old answer stays.
export class Feed {
  key; // that of the value
  #isBusy = false;
  #wanted;

  constructor(value, onAnswer) {
    this.value = value;
    this.onAnswer = onAnswer;
  }

  async want(url, key = url) {
    this.#wanted = [url, key];
    if (this.#isBusy || key === this.key) return;
    this.#isBusy = true;
    let answer;
    try {
      const response = await fetch(url, { signal: AbortSignal.timeout(GIVE_UP_AFTER) });
      if (response.ok) answer = await response.json();
    } catch {
      // The banner says that the connection is lost.
    }
    if (answer) [this.value, this.key] = [answer, key];
    else await new Promise((resolve) => setTimeout(resolve, RETRY_AFTER));
    this.#isBusy = false;
    if (!answer) return;
    this.onAnswer();
    this.want(...this.#wanted);
  }
}

// A key that changes so often.
export const every = (seconds) => Math.floor(performance.now() / 1000 / seconds);

// Latitude and longitude at any point. A patch is fetched for each part of the grid when it is first needed.
export class Geography {
  #patches = [];
  #feed;

  constructor(onAnswer) {
    this.#feed = new Feed(null, () => {
      if (this.#feed.value.patch) this.#patches = [new Patch(this.#feed.value.patch), ...this.#patches.slice(0, 30)];
      onAnswer();
    });
  }

  at(point) {
    const patch = this.#patches.find((each) => each.holds(point));
    const [east, north] = point.map((each) => Math.round(each / 1000) * 1000);
    if (!patch) this.#feed.want(`api/map/geography?east=${east}&north=${north}`, `${east} ${north} ${every(10)}`);
    return patch?.geographic(point) ?? null;
  }
}
