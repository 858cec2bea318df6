// The figures above the map.

import { $, figure, list, make, say } from "./dom.js";

export const isFresh = (place) => Boolean(place?.valid) && place.age < 5;

export function drawFigures({ setup, positions, live }) {
  const { vessel } = positions;
  const rows = [
    ["Speed", figure(vessel?.GpsSpeed == null ? null : vessel.GpsSpeed / 1.852, 1, " kn"), vessel],
    ["Heading", figure(vessel?.GpsHeading, 1, "°"), vessel],
    ["Err95", figure(vessel?.Err95, 2, " m"), vessel],
    ...setup.towed.slice(0, 2).flatMap(({ name, free }) => {
      const place = positions[name], whose = setup.towed.length > 1 || free ? `${name} ` : "";
      const isTyped = live.entered?.some((entry) => entry.object === name && entry.column === "CableLen");
      const range = place && vessel ? Math.hypot(place.GpsE - vessel.GpsE, place.GpsN - vessel.GpsN) * (live.unit ?? 1) : null;
      const rigging = free ? [[`${name} distance`, figure(range, 0, " m"), isFresh(vessel) ? place : vessel]] : [
        [`${whose}cable${isTyped ? ", typed" : ""}`, figure(place?.CableLen, 0, " m"), place],
        [`${whose}layback`, figure(place?.Layback, 1, " m"), place],
      ];
      return [
        ...rigging,
        [`${whose}depth`, figure(place?.Depth, 1, " m"), place],
        [`${name} Err95`, figure(place?.Err95, 1, " m"), place],
      ];
    }),
  ];
  const create = ([title]) => make("div", "", make("dt", "", title), make("dd"));
  list($("readouts"), rows, ([title]) => title, create, (node, [, text, place]) => {
    say(node.lastChild, text);
    node.lastChild.classList.toggle("stale", Boolean(place) && !isFresh(place));
  });
}
