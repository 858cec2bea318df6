// From a chart's bins to what is drawn and read: lines with gaps, axis ticks and texts. Nothing here touches the page.
//
// A chart has `times` (the start of each bin, UTC in seconds since 1970), the bins' `width` in seconds, and the `low`
// and `high` value of each. Of a `circular` chart these are the ends of an arc, in degrees.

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

// Times, lows and highs as uPlot takes them, with null in each gap.
export function linesOf(chart) {
  const lines = [[], [], []], gap = longestStep(chart);
  const add = (...point) => point.forEach((value, index) => lines[index].push(value));
  const cut = chart.circular ? cutOfCircle(chart) : null, least = chart.signed ? -180 : 0;
  const goesRound = chart.circular && cut == null;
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
  return { lines, whole: goesRound ? [least, least + 360] : null };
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

// The least and greatest value of the bin at a moment; null in a gap.
export function binAt(chart, time) {
  const { times, width } = chart, later = times.findIndex((start) => start > time);
  const before = later < 0 ? times.length - 1 : later - 1;
  const away = (index) => (index in times ? Math.abs(times[index] + width / 2 - time) : Infinity);
  const nearest = away(before) <= away(before + 1) ? before : before + 1;
  const isJoined = times[before + 1] - times[before] <= longestStep(chart);
  return isJoined || away(nearest) <= width ? [chart.low[nearest], chart.high[nearest]] : null;
}
