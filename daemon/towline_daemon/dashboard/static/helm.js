// The helm's own figures, large enough to read from the wheel. Each keeps its place.

import { bearingText, distanceText } from "../web/map-geography.js";
import { $, figure, list, make, say } from "./dom.js";
import { isFresh } from "./figures.js";
import { isLeading, lineBearingText } from "./steering.js";

const HELM_RULES = ["off_line", "speed", "seabed", "position"];
const USUAL_LETTERS = 6; // a longer figure is made smaller, so that it is never cut off

const bearing = (degrees) => (degrees == null ? "–" : bearingText(degrees));

function figuresOf({ setup, positions, live }) {
  const line = live.line ?? {}, { vessel } = positions, alarms = live.alarms ?? [];
  const isRaised = (rule) => alarms.some((alarm) => alarm.rule === rule);
  const toGo = line.along == null || isLeading(line) ? null : line.along < 0 ? -line.along : Math.max(0, line.length - line.along);
  const figures = [
    isLeading(line)
      ? { key: "steer", title: "Course to steer", text: bearing(line.course_to_steer) }
      : { key: "steer", title: "Line bearing", text: line.bearing == null ? "–" : lineBearingText(line, vessel) },
    { key: "course", title: "Course made", text: bearing(vessel?.GpsCourseT) },
    { key: "heading", title: "Heading", text: bearing(vessel?.GpsHeading) },
    { key: "speed", title: "Speed", text: figure(vessel?.GpsSpeed == null ? null : vessel.GpsSpeed / 1.852, 1, " kn"), isAlarm: isRaised("speed") },
    isLeading(line)
      ? { key: "to go", title: line.phase === "to run-in" ? "To run-in" : "To line", text: distanceText(line.phase === "to run-in" ? line.to_aim : Math.abs(line.off)) }
      : { key: "to go", title: line.along < 0 ? "To start" : "To end", text: toGo == null ? "–" : distanceText(toGo) },
  ].map((each) => ({ ...each, place: vessel }));
  if (vessel && "WaterDepth" in vessel) figures.push({ key: "water", title: "Water depth", text: figure(vessel.WaterDepth, 1, " m"), place: vessel });
  for (const { name } of setup.towed.slice(0, 2)) {
    const place = positions[name], [title, column] = place && "Altitude" in place ? ["altitude", "Altitude"] : ["depth", "Depth"];
    figures.push({ key: `@${name}`, title: `${name} ${title}`, text: figure(place?.[column], 1, " m"), place, isAlarm: isRaised("seabed") });
  }
  return figures;
}

export function drawHelm(state) {
  list($("helm-figures"), figuresOf(state), ({ key }) => key, () => make("div", "", make("dt"), make("dd")), (node, { title, text, place, isAlarm }) => {
    say(node.firstChild, title);
    say(node.lastChild, text);
    node.style.setProperty("--letters", Math.max(text.length, USUAL_LETTERS));
    node.lastChild.classList.toggle("stale", Boolean(place) && !isFresh(place));
    node.classList.toggle("alarmed", Boolean(isAlarm));
  });
  const alarms = (state.live.alarms ?? []).filter(({ rule }) => HELM_RULES.includes(rule));
  list($("helm-alarms"), alarms, ({ id }) => id, () => make("li"), (node, { subject, text, severity }) => {
    node.dataset.level = severity;
    say(node, `${subject}: ${text}`);
  });
}
