// The steering bar. On a line its middle is the line, and the mark is where we are. Between lines its middle is the
// course to steer, and the mark is our course. So the mark is always steered towards the middle.

import { bearingText, distanceText } from "../web/map-geography.js";
import { roundStep } from "../web/map-symbols.js";
import { $, duration, figure, say } from "./dom.js";
import { convergenceAt } from "./map-shapes.js";

const ON_LINE = 0.25; // metres
const WIDEST_TURN = 90; // degrees at the ends of the bar
let reach = 5;

export const isLeading = (line) => line.aim != null;

export function lineBearingText(line, vessel) {
  const convergence = convergenceAt(vessel);
  return convergence == null ? `${bearingText(line.bearing)} grid` : bearingText(line.bearing + convergence);
}

// Seconds until the vessel is at the point that it is led to.
export const timeToAim = (line, vessel) => (vessel?.GpsSpeed > 0.5 ? line.to_aim / (vessel.GpsSpeed / 3.6) : null);

function onLine(line, vessel) {
  const off = line.off ?? null, size = Math.abs(off), isPastStart = line.along != null && line.along >= 0;
  // The scale changes reluctantly, so that the mark does not leap about.
  if (size > reach || size < reach / 6) reach = Math.max(5, roundStep(2.6 * size + 1e-6));
  const side = off == null || size < ON_LINE ? "" : off < 0 ? "left" : "right";
  return {
    side,
    value: off == null ? "–" : figure(size, size < 100 ? 1 : 0, " m"),
    words: side && `${side} of line`,
    advice: [line.object !== "vessel" && line.object, line.bearing != null && `line ${lineBearingText(line, vessel)}`, { right: "steer right ▶", left: "◀ steer left" }[line.steer]],
    share: off == null ? null : off / reach,
    scale: `${reach} m`,
    distance: ["Along", figure(line.along, 0, " m")],
    time: [isPastStart ? "To end" : "To start", isPastStart ? line.to_end : line.to_start],
  };
}

function leading(line, vessel) {
  const degrees = `${Math.abs(line.turn).toFixed(0)}°`, isToRunIn = line.phase === "to run-in";
  return {
    side: line.steer ?? "",
    value: { left: `◀ ${degrees}`, right: `${degrees} ▶` }[line.steer] ?? (line.turn == null ? "–" : "▲"),
    words: line.steer ? `steer ${line.steer}` : line.turn == null ? "" : "steady",
    advice: [`${bearingText(line.course_to_steer)} ${isToRunIn ? "to the run-in" : "onto the line"}`, `line ${lineBearingText(line, vessel)}`],
    share: line.turn == null ? null : -line.turn / WIDEST_TURN,
    scale: `${WIDEST_TURN}°`,
    distance: isToRunIn ? ["To run-in", distanceText(line.to_aim)] : ["Off line", distanceText(Math.abs(line.off))],
    time: isToRunIn ? ["Time", timeToAim(line, vessel)] : ["To start", line.to_start],
  };
}

function stateText(line, done) {
  if (line.running) return "On line";
  if (!line.name) return "No line";
  return done?.includes(line.name) && !line.selected ? "All done" : "Next line";
}

export function drawSteering({ setup, live, positions }) {
  const line = live.line ?? {}, shown = (isLeading(line) ? leading : onLine)(line, positions.vessel);
  const share = 50 * Math.max(-1, Math.min(1, shown.share));
  $("steering").dataset.side = shown.side;
  $("steering").classList.toggle("running", Boolean(line.running));
  say($("line-state"), stateText(line, live.done));
  $("steering").classList.toggle("unplanned", !setup.plan.length);
  say($("line-name"), line.name ?? "–");
  $("line-name").style.setProperty("--letters", $("line-name").textContent.length);
  say($("off-value"), shown.value);
  say($("off-side"), shown.words);
  say($("advice"), shown.advice.filter(Boolean).join(" · "));
  say($("bar-left"), shown.scale);
  say($("bar-right"), shown.scale);
  $("bar-mark").hidden = shown.share == null;
  $("bar-mark").style.left = `${50 + share}%`;
  Object.assign($("bar-fill").style, { left: `${50 + Math.min(share, 0)}%`, width: `${Math.abs(share)}%` });
  say($("along").previousElementSibling, shown.distance[0]);
  say($("along"), shown.distance[1]);
  say($("time-title"), shown.time[0]);
  say($("time-to"), duration(shown.time[1]));
  $("progress").firstChild.style.width = `${line.running && line.length ? 100 * Math.max(0, Math.min(1, line.along / line.length)) : 0}%`;
}
