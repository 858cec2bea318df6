// From a chart's bins to what is drawn and read: lines with gaps, axis ticks and texts. Nothing here touches the page.
//
// A chart has `times` (the start of each bin, UTC in seconds since 1970), the bins' `width` in seconds, and the `low`
// and `high` value of each. Of a `circular` chart these are the ends of an arc, in degrees.
// A chart with several lines has a `series` for each, with its own bins, a `name` and a `colour`.

const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
const DAY = 86400;
const LEAST_GAP = 2; // seconds
const LEAST_ARC = 20; // degrees that must be unused for the circle to be cut there

const onCircle = (degrees, from = 0) => from + ((((degrees - from) % 360) + 360) % 360);

// Seconds between two bins beyond which the line breaks.
export function longestStep({ times, width }) {
  const steps = times.slice(1).map((time, index) => time - times[index]).sort((a, b) => a - b);
  const usual = steps.length > 1 ? steps[(steps.length - 1) >> 1] : width;
  return usual > width || width < LEAST_GAP ? Math.max(3 * usual, LEAST_GAP) : 1.5 * width;
}

// The middle of the widest arc without values, so that passing north is no leap. Null if the whole circle is used.
function cutOfCircle({ low, high }) {
  const arcs = low.map((least, index) => [onCircle(least), onCircle(least) + high[index] - least]).sort((a, b) => a[0] - b[0]);
  let reached = arcs.reduce((most, [, end]) => Math.max(most, end), -Infinity) - 360;
  let widest = LEAST_ARC, cut = null;
  for (const [start, end] of arcs) {
    if (start - reached > widest) [widest, cut] = [start - reached, (start + reached) / 2];
    reached = Math.max(reached, end);
  }
  return cut;
}

export const seriesOf = (chart) => chart.series ?? [chart];

// Times, lows and highs, with null in each gap: `parts` has them for each series, and `lines` for all in a row.
export function linesOf(chart) {
  const all = seriesOf(chart), ofAll = (name) => all.flatMap((each) => each[name]);
  const cut = chart.circular ? cutOfCircle({ low: ofAll("low"), high: ofAll("high") }) : null, least = chart.signed ? -180 : 0;
  const parts = all.map((series) => seriesLines({ ...series, circular: chart.circular }, cut, least));
  const lines = parts.length === 1 ? parts[0] : [0, 1, 2].map((index) => parts.flatMap((part) => part[index]));
  return { parts, lines, whole: chart.circular && cut == null ? [least, least + 360] : null };
}

function seriesLines(chart, cut, least) {
  const lines = [[], [], []], gap = longestStep(chart), goesRound = chart.circular && cut == null;
  const add = (...point) => point.forEach((value, index) => lines[index].push(value));
  let before = null;
  chart.times.forEach((start, index) => {
    let low = chart.low[index], high = chart.high[index];
    if (chart.circular) {
      const middle = (low + high) / 2, turns = onCircle(middle, cut ?? least) - middle;
      [low, high] = [low + turns, high + turns];
    }
    const time = start + chart.width / 2;
    const isJoined = before && time - before.time <= gap && !(goesRound && Math.abs(low + high - before.low - before.high) > 360);
    if (before && !isJoined) add((time + before.time) / 2, null, null);
    if (!isJoined) add(time - chart.width / 4, low, high); // a bin that stands alone needs some length to be seen
    add(time, low, high);
    before = { time, low, high };
  });
  return lines;
}

// The least of 1, 2, 5, 10... that is no less than the limit.
function stepAbove(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * [1, 2, 5, 10].find((step) => step * power >= limit * 0.999999);
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step - 1e-9), count = Math.max(Math.floor(to / step + 1e-9) - first + 1, 0);
  return Array.from({ length: Math.min(count, 200) }, (_, index) => (first + index) * step);
}

export function valueText(chart, value, decimals) {
  if (chart.circular) value = onCircle(Number(value.toFixed(decimals)), chart.signed ? -180 : 0);
  const text = Math.abs(value) >= 1e10 ? value.toExponential(2) : value.toFixed(decimals);
  return text.replace(/^-(?=[0.]*$)/, "").replace("-", "−");
}

// The range of the values between two times, and at most `most` ticks within it.
export function valueAxis(chart, { lines: [times, lows, highs], whole }, [start, end], most) {
  let low = Infinity, high = -Infinity;
  times.forEach((time, index) => {
    const isInSight = (times[index + 1] ?? time) >= start && (times[index - 1] ?? time) <= end;
    if (isInSight && lows[index] != null) [low, high] = [Math.min(low, lows[index]), Math.max(high, highs[index])];
  });
  if (low > high) return { range: [0, 1], ticks: [], labels: [], decimals: 2 };
  const size = Math.max(Math.abs(low), Math.abs(high));
  const leastRange = high > low ? size * 1e-9 : Math.max(size < 1 && size > 0 ? size / 5 : 0.2, size * 1e-9);
  const margin = Math.max(leastRange - (high - low), 0) / 2 + (high - low) * 0.04;
  const range = whole ?? [low - margin, high + margin];
  const step = whole ? (most > 4 ? 90 : 180) : stepAbove((range[1] - range[0]) / Math.max(most - 1, 2));
  if (multiples(step, ...range).length < 2) [range[0], range[1]] = [Math.min(range[0], Math.floor(low / step) * step), Math.max(range[1], Math.ceil(high / step) * step)];
  const decimals = Math.min(Math.max(0, -Math.floor(Math.log10(step) + 1e-9)), 12), ticks = multiples(step, ...range);
  return { range, ticks, labels: ticks.map((tick) => valueText(whole ? {} : chart, tick, decimals)), decimals: decimals + 1 };
}

export const utcText = (seconds) => new Date(Math.round(seconds * 1000)).toISOString();

// At most `most` ticks at round times of UTC. Midnight shows its date.
export function timeAxis([start, end], most) {
  const least = (end - start) / Math.max(most, 1);
  const step = TIME_STEPS.find((each) => each >= least) ?? DAY * stepAbove(Math.max(least / DAY, 1));
  const ticks = multiples(step, start, end);
  return { ticks, labels: ticks.map((tick) => (tick % DAY ? utcText(tick).slice(11, step < 60 ? 19 : 16) : utcText(tick).slice(5, 10))) };
}

// As `timeAxis`, for a line without times. Its metres count from `zero`.
export function distanceAxis([start, end], most, zero) {
  const ticks = multiples(stepAbove(Math.max((end - start) / Math.max(most, 1), 1)), start - zero, end - zero);
  return { ticks: ticks.map((tick) => tick + zero), labels: ticks.map((tick) => `${tick} m`) };
}

// What a series reads at a moment, without its unit; a dash in a gap.
export function readingAt(chart, series, time, decimals) {
  return [...new Set((binAt(series, time) ?? []).map((value) => valueText(chart, value, decimals)))].join(" to ") || "–";
}

// The least and greatest value of the bin at a moment; null in a gap.
export function binAt(chart, time) {
  const { times, width } = chart, later = times.findIndex((start) => start > time);
  const before = later < 0 ? times.length - 1 : later - 1;
  const away = (index) => (index in times ? Math.abs(times[index] + width / 2 - time) : Infinity);
  const nearest = away(before) <= away(before + 1) ? before : before + 1;
  const isJoined = times[before + 1] - times[before] <= longestStep(chart);
  return isJoined || away(nearest) <= width ? [chart.low[nearest], chart.high[nearest]] : null;
}
