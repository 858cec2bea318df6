// The last numbered fix, and whether each output is sending.

import { $, figure, list, make, say } from "./dom.js";

export function drawFixes({ live }) {
  const { distance, interval, last } = live.fixes ?? {};
  const spacing = distance ? `${distance} m` : interval ? `${interval} s` : null;
  const outputs = live.outputs ?? [];
  $("fix-figure").hidden = !spacing;
  say($("fix-title"), last ? `Fix ${last.utc.slice(11, 19)}` : "Fix");
  say($("fix-number"), String(last?.number ?? "–"));

  $("recorders").hidden = !spacing && !outputs.length;
  const place = last?.GpsE == null ? "" : `, ${last.object} at E ${figure(last.GpsE, 1)} N ${figure(last.GpsN, 1)}`;
  const latest = last ? ` Last: ${last.number} on ${last.line}${place}.` : "";
  say($("fix-facts"), spacing ? `A fix every ${spacing}.${latest}` : "");
  list($("outputs"), outputs, ({ to }) => to, () => make("div"), (row, { to, problem }) => {
    row.dataset.level = problem ? "warning" : "good";
    say(row, `${to}: ${problem ?? "sending"}`);
  });
}
