// A tile for each derived value. One that has expired shows no number, and says why.

import { faults } from "./alarms.js";
import { addCharts } from "./charts.js";
import { $, figure, list, make, say } from "./dom.js";

function amount(name, value, unit, isCircular) {
  if (value == null) return "–";
  if (unit === "km/h") return figure(value / 1.852, 1, " kn");
  if (unit === "m/s" && /(Water|Ground)Speed(Across)?$/.test(name)) return figure((value * 3.6) / 1.852, 1, " kn");
  if (unit === "deg") return figure(value, isCircular ? 0 : 2, "°");
  const size = Math.abs(value), after = unit && ` ${unit}`;
  return size && (size < 0.01 || size >= 1e9) ? value.toExponential(2).replaceAll("-", "−") + after : figure(value, size < 1 ? 3 : size < 1000 ? 2 : 1, after);
}

function createTile([name, { values }]) {
  const tile = make("button", "tile", make("b", "", name), make("span"), make("small"));
  tile.onclick = () => addCharts(Object.keys(values).map((column) => `${name}.${column}`));
  return tile;
}

export function drawDerived({ live }) {
  const entries = Object.entries(live.derived ?? {});
  $("derived").hidden = entries.length === 0;
  list($("derived"), entries, ([name]) => name, createTile, (tile, [name, each]) => {
    const [, value, detail] = tile.children;
    const isAbout = ({ subject }) => subject === name || subject.startsWith(`${name}.`);
    const alarm = faults(live).find(isAbout);
    const isCurrent = live.age < 3 && each.valid;
    tile.dataset.level = live.age < 3 && alarm ? alarm.severity : isCurrent ? "good" : "none";
    const columns = Object.keys(each.values);
    say(value, isCurrent ? columns.map((column) => amount(column, each.values[column], each.units[column], each.circular.includes(column))).join("  ") : "–");
    say(detail, live.age < 3 ? each.problem ?? alarm?.text ?? columns.join(", ") : "towline live is not heard");
    tile.title = `${name}: ${detail.textContent}`;
  });
}
