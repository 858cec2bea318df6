// The left/right bar. The line is in the middle, and the mark is where we are.

import { $, duration, figure, roundStep, say } from "./dom.js";

const ON_LINE = 0.25; // metres
let reach = 5;

export function drawSteering({ live }) {
  const line = live.line ?? {};
  const off = line.off ?? null;
  const size = Math.abs(off);
  // The scale changes reluctantly, so that the mark does not leap about.
  if (size > reach || size < reach / 6) reach = Math.max(5, roundStep(2.6 * size + 1e-6));
  const side = off == null || size < ON_LINE ? "" : off < 0 ? "left" : "right";
  const share = 50 * Math.max(-1, Math.min(1, off / reach));
  $("steering").dataset.side = side;
  $("steering").classList.toggle("running", Boolean(line.running));
  say($("line-state"), line.running ? "On line" : line.name ? "Next line" : "No line");
  say($("line-name"), line.name ?? "–");
  say($("off-value"), off == null ? "–" : figure(size, size < 100 ? 1 : 0, " m"));
  say($("off-side"), side && `${side} of line`);
  const bearing = line.bearing == null ? "" : `line ${String(Math.round(line.bearing) % 360).padStart(3, "0")}°`;
  const advice = { left: "steer right ▶", right: "◀ steer left" }[side];
  say($("advice"), [line.object !== "vessel" && line.object, bearing, advice].filter(Boolean).join(" · "));
  say($("bar-left"), `${reach} m`);
  say($("bar-right"), `${reach} m`);
  $("bar-mark").hidden = off == null;
  $("bar-mark").style.left = `${50 + share}%`;
  Object.assign($("bar-fill").style, { left: `${50 + Math.min(share, 0)}%`, width: `${Math.abs(share)}%` });
  say($("along"), figure(line.along, 0, " m"));
  const isPastStart = line.along >= 0 && line.along != null;
  say($("time-title"), isPastStart ? "To end" : "To start");
  say($("time-to"), duration(isPastStart ? line.to_end : line.to_start));
  $("progress").firstChild.style.width = `${line.running && line.length ? 100 * Math.max(0, Math.min(1, line.along / line.length)) : 0}%`;
}
