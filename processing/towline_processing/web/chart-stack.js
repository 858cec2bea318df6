// Charts above one another, with one time axis and one cursor. It needs uPlot and chart-stack.css, and no server.
//
// Drag to pan, and zoom by the wheel or two fingers. The cursor follows the mouse; a click or a tap pins it.

import { linesOf, readingAt, seriesOf, timeAxis, valueAxis, valueText } from "./chart-data.js";
import { cursorTime, onCursor, setCursor } from "./cursor.js";
import { element } from "./elements.js";

const LEFT = 12, EDGE = 8, AXIS_HEIGHT = 22; // pixels
const VALUE_ROOM = 22, TIME_ROOM = 78, DIGIT_WIDTH = 7.7; // pixels for each label
const SHORTEST = 5, LONGEST = 3e8; // seconds
const TAP = 6; // pixels that a tap may slide

// Out along the lows and back along the highs. uPlot's own bands would be filled across the gaps.
function outline(plot, [times, lows, highs] = [[], [], []]) {
  const path = new Path2D();
  const lineTo = (index, values) => path.lineTo(plot.valToPos(times[index], "x", true), plot.valToPos(values[index], "y", true));
  for (let first = 0, last = 0; first < times.length; first = last + 1) {
    if (lows[(last = first)] == null) continue;
    path.moveTo(plot.valToPos(times[first], "x", true), plot.valToPos(lows[first], "y", true));
    while (lows[last + 1] != null) lineTo(++last, lows);
    for (let index = last; index >= first; index--) lineTo(index, highs);
    path.closePath();
  }
  return { stroke: path, fill: path };
}

export function keyEntry(chart, series, time, decimals) {
  const entry = element("span", "chart-key", time == null ? series.name : `${series.name} ${readingAt(chart, series, time, decimals)}`);
  entry.style.color = `var(--${series.colour})`;
  return entry;
}

export class ChartStack {
  #box;
  #handlers;
  #rows = new Map();
  #axisRow;
  #span = [0, 1];
  #axisWidth = 60;
  #pointers = new Map();
  #slid = 0;
  #isPinned = false;
  #stops;

  // `onSpan(start, end, isZoom)` is called when the user pans or zooms. With `onRemove(key)` each chart gets a button.
  // `axis(span, most)` gives other ticks than those of UTC, and the wheel zooms only while `mayZoom()`.
  constructor(box, handlers = {}) {
    this.#box = box;
    this.#handlers = handlers;
    this.#axisRow = this.#row(element("div", "chart-times"));
    box.classList.add("chart-stack");
    box.append(this.#axisRow.node);
    const isHovering = (event) => event.pointerType === "mouse" && !this.#isPinned && !this.#pointers.size;
    box.onpointermove = (event) => isHovering(event) && setCursor(this.#isOverPlot(event.clientX) ? this.#timeAt(event.clientX) : null);
    box.onpointerleave = (event) => isHovering(event) && setCursor(null);
    const sizes = new ResizeObserver(() => this.draw());
    sizes.observe(box);
    const stopCursor = onCursor((time) => {
      if (time == null) this.#isPinned = false;
      this.#drawCursor();
    });
    this.#stops = [stopCursor, () => sizes.disconnect()];
  }

  destroy() {
    this.#stops.forEach((stop) => stop());
    for (const row of [...this.#rows.values(), this.#axisRow]) row.plot?.destroy();
  }

  get span() {
    return [...this.#span];
  }

  // Pixels along the time axis. More bins than that cannot be seen.
  get plotWidth() {
    return Math.max(this.#box.clientWidth - LEFT - this.#axisWidth, 50);
  }

  // Each is as in chart-data.js, with a `key`, a `title`, a `unit`, and `downwards` for a depth.
  // Its `marks` each have a `start`, an `end` and a class as their `kind`, and may have a `label` that calls `onPick`.
  setCharts(charts) {
    const earlier = this.#rows;
    this.#rows = new Map(charts.map((chart) => [chart.key, earlier.get(chart.key) ?? this.#chartRow(chart)]));
    for (const [key, row] of earlier) {
      if (this.#rows.has(key)) continue;
      row.plot?.destroy();
      row.node.remove();
    }
    charts.forEach((chart, index) => {
      const row = this.#rows.get(chart.key);
      if (row.chart !== chart) Object.assign(row, { chart, shape: linesOf(chart) });
      if (this.#box.children[index] !== row.node) this.#box.insertBefore(row.node, this.#box.children[index]);
    });
  }

  setSpan(start, end) {
    this.#span = [start, end];
  }

  // What each chart reads while there is no cursor: by key, a `value` and whether it is `stale`.
  setLatest(latest) {
    for (const [key, row] of this.#rows) row.latest = latest[key];
    this.#drawCursor();
  }

  reveal(key) {
    const node = this.#rows.get(key)?.node;
    if (node) this.#box.scrollTop = node.offsetTop;
  }

  // By `factor` about a moment, which is the middle unless it is given.
  zoom(factor, about = (this.#span[0] + this.#span[1]) / 2) {
    const [start, end] = this.#span, length = Math.min(Math.max((end - start) / factor, SHORTEST), LONGEST);
    const first = about - ((about - start) * length) / (end - start);
    this.#move(first, first + length, true);
  }

  draw() {
    if (!this.#box.clientWidth) return;
    const rows = [...this.#rows.values()];
    for (const row of rows) row.axis = valueAxis(row.chart, row.shape, this.#span, Math.floor((row.area.clientHeight - 2 * EDGE) / VALUE_ROOM) + 1);
    this.#axisWidth = 14 + DIGIT_WIDTH * Math.max(6, ...rows.flatMap((row) => row.axis.labels.map((label) => label.length)));
    const times = (this.#handlers.axis ?? timeAxis)(this.#span, this.plotWidth / TIME_ROOM);
    // A label that would be cut off at the left is left out.
    times.labels = times.labels.map((label, index) => (this.#xOf(times.ticks[index]) < (label.length * DIGIT_WIDTH) / 2 ? "" : label));
    for (const row of [...rows, this.#axisRow]) {
      row.times = times;
      row.plot ??= new uPlot(this.#options(row), null, row.area);
      row.plot.batch(() => {
        row.plot.setSize({ width: this.#box.clientWidth, height: row.area.clientHeight });
        row.plot.setData([this.#span, ...row.plot.series.slice(1).map(() => [0, 0])]); // `outline` has the values
      });
      if (row.chart?.marks) this.#drawMarks(row);
      row.area.setAttribute("aria-label", (row.axis ?? times).labels.filter(Boolean).join(" | "));
    }
    this.#drawCursor();
  }

  #options(row) {
    const colour = (name) => () => getComputedStyle(this.#box).getPropertyValue(name).trim();
    const isAxis = row === this.#axisRow;
    const look = { font: `12px ${getComputedStyle(this.#box).fontFamily}`, stroke: colour("--dim"), ticks: { show: false }, grid: { show: !isAxis, stroke: colour("--rule"), width: 1 } };
    const lines = seriesOf(row.chart ?? {}).map(({ colour: name = "accent" }, index) => ({
      stroke: colour(`--${name}`), fill: colour(`--${name}`), width: 1.5, cap: "round", points: { show: false },
      paths: (plot) => outline(plot, row.shape?.parts[index]),
    }));
    return {
      width: this.#box.clientWidth,
      height: row.area.clientHeight,
      padding: isAxis ? [0, 0, 0, LEFT] : [EDGE, 0, EDGE, LEFT],
      legend: { show: false },
      cursor: { show: false },
      select: { show: false },
      scales: { x: { time: false, range: () => this.#span }, y: { range: () => row.axis?.range ?? [0, 1] } },
      axes: [
        { ...look, space: 1, size: isAxis ? AXIS_HEIGHT - 2 : 0, gap: 2, splits: () => row.times.ticks, values: () => row.times.labels.map((label) => (isAxis ? label : "")) },
        { ...look, space: 1, side: 1, size: () => this.#axisWidth, gap: 6, incrs: [1e-12, 1e-6, 1, 1e6, 1e12, 1e30], splits: () => row.axis?.ticks ?? [], values: () => row.axis?.labels ?? [] },
      ],
      series: [{}, ...lines],
      hooks: { setData: [(plot) => (plot.scales.y.dir = row.chart?.downwards ? -1 : 1)] },
    };
  }

  #row(node) {
    const mark = element("div", "chart-cursor"), area = element("div", "chart-area", mark);
    area.role = "img";
    area.addEventListener("wheel", (event) => this.#onWheel(event), { passive: false });
    area.onpointerdown = (event) => this.#onPress(event);
    area.onpointermove = (event) => this.#onMove(event);
    area.onpointerup = area.onpointercancel = (event) => this.#onRelease(event);
    node.append(area);
    return { node, area, mark };
  }

  #chartRow({ key, title }) {
    const reading = element("b", ""), node = element("div", "chart", Object.assign(element("span", "", title), { title }), reading);
    node.dataset.key = key;
    if (this.#handlers.onRemove) {
      const remove = element("button", "", "✕");
      remove.ariaLabel = `Remove ${title}`;
      remove.onclick = () => this.#handlers.onRemove(key);
      node.append(remove);
    }
    return { ...this.#row(node), reading };
  }

  #xOf(time) {
    return LEFT + (this.plotWidth * (time - this.#span[0])) / (this.#span[1] - this.#span[0]);
  }

  #isOverPlot(clientX) {
    return clientX - this.#box.getBoundingClientRect().left <= LEFT + this.plotWidth;
  }

  #timeAt(clientX) {
    const share = (clientX - this.#box.getBoundingClientRect().left - LEFT) / this.plotWidth;
    return this.#span[0] + Math.min(Math.max(share, 0), 1) * (this.#span[1] - this.#span[0]);
  }

  // A label that would cover another is left out until the chart is zoomed in. A picked one comes first.
  #drawMarks(row) {
    row.marks ??= row.area.appendChild(element("div", "chart-marks"));
    const shown = row.chart.marks.filter(({ start, end }) => end >= this.#span[0] && start <= this.#span[1]), taken = [];
    shown.sort((a, b) => Boolean(b.isPicked) - Boolean(a.isPicked));
    row.marks.replaceChildren(...shown.map((mark) => {
      const [left, right] = [Math.max(this.#xOf(mark.start), LEFT), Math.min(this.#xOf(mark.end), LEFT + this.plotWidth)];
      const node = element("div", `chart-mark ${mark.kind}${mark.isPicked ? " picked" : ""}`), length = DIGIT_WIDTH * (mark.label?.length ?? 0) + 6;
      Object.assign(node.style, { left: `${left}px`, width: `${right - left}px` });
      const level = [0, 1].find((each) => !taken.some((other) => other.level === each && left < other.right && other.left < left + length));
      if (mark.label && level !== undefined) {
        taken.push({ level, left, right: left + length });
        const button = node.appendChild(element("button", "", mark.label));
        button.style.top = `${17 * level}px`;
        button.onpointerdown = (event) => event.stopPropagation(); // or the chart would capture the click
        button.onclick = mark.onPick;
      }
      return node;
    }));
  }

  #drawCursor() {
    const time = cursorTime();
    for (const row of [...this.#rows.values(), this.#axisRow]) {
      row.mark.hidden = time == null || time < this.#span[0] || time > this.#span[1];
      row.mark.style.left = `${this.#xOf(time)}px`;
      if (!row.chart) continue;
      const decimals = row.chart.decimals ?? row.axis?.decimals ?? 2;
      if (row.chart.series) {
        row.reading.replaceChildren(...row.chart.series.map((series) => keyEntry(row.chart, series, row.mark.hidden ? null : time, decimals)));
      } else {
        const latest = Number.isFinite(row.latest?.value) ? valueText(row.chart, row.latest.value, decimals) : "–";
        const text = `${time == null ? latest : readingAt(row.chart, row.chart, time, decimals)} ${row.chart.unit}`.trim();
        if (row.reading.textContent !== text) row.reading.textContent = text;
      }
      row.reading.className = time != null ? "at-cursor" : row.latest?.stale ? "stale" : "";
    }
  }

  #move(start, end, isZoom = false) {
    this.#span = [start, end];
    this.#handlers.onSpan?.(start, end, isZoom);
    this.draw();
  }

  #pan(pixels) {
    const seconds = (pixels * (this.#span[1] - this.#span[0])) / this.plotWidth;
    this.#move(this.#span[0] - seconds, this.#span[1] - seconds);
  }

  // Over the titles and the value axes the wheel scrolls, which is how to reach the other charts.
  #onWheel(event) {
    if (!this.#isOverPlot(event.clientX) || this.#handlers.mayZoom?.() === false) return;
    event.preventDefault();
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.#pan(-event.deltaX);
    else if (event.deltaY) this.zoom(event.deltaY < 0 ? 1.25 : 1 / 1.25, this.#timeAt(event.clientX));
  }

  #onPress(event) {
    if (event.button) return;
    event.currentTarget.setPointerCapture(event.pointerId);
    this.#slid = this.#pointers.size ? Infinity : 0;
    this.#pointers.set(event.pointerId, event.clientX);
  }

  #onMove({ pointerId, clientX }) {
    const from = this.#pointers.get(pointerId);
    if (from == null) return;
    this.#slid = Math.max(this.#slid, Math.abs(clientX - from));
    if (this.#slid <= TAP) return;
    this.#pointers.set(pointerId, clientX);
    const [, other] = [...this.#pointers].find(([id]) => id !== pointerId) ?? [];
    if (other == null) this.#pan(clientX - from);
    else this.zoom(Math.max(Math.abs(clientX - other), 20) / Math.max(Math.abs(from - other), 20), this.#timeAt(other));
  }

  #onRelease({ type, pointerId, clientX }) {
    if (!this.#pointers.delete(pointerId) || type !== "pointerup" || this.#slid > TAP) return;
    setCursor(this.#timeAt(clientX));
    this.#isPinned = true;
  }
}
