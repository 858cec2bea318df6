// The report's map, with its layers, its key and the reading of the cursor.

import { readingAt, utcText } from "./chart-data.js";
import { element } from "./elements.js";
import { Patch, degreesAndMinutes } from "./map-geography.js";
import { drawKey } from "./map-key.js";
import { data, lines, placeAt } from "./survey-lines.js";
import { SurveyMap, boxAround } from "./survey-map.js";
import { COLOURINGS, objects, trackPieces } from "./track-colours.js";
import { unpackedPoints } from "./unpacking.js";

const LEVELS = { overlays: 0, tracks: 150, names: 180, places: 185, cursor: 199 };
const OVERLAY_COLOURS = 6, CLOSE = 2; // pixels for each metre, when a place is shown
const SYMBOLS = ["diamond", "square", "disc"], MANY = 300;
const patches = data.patches.map((each) => new Patch(each));

const geographic = (point) => patches.find((patch) => patch.holds(point))?.geographic(point) ?? null;

function button(text, label, action) {
  return Object.assign(element("button", "", text), { ariaLabel: label, onclick: action });
}

function keySample({ title, note, colour, shades }) {
  const entry = element("span", "chart-key", note ? `${title} (${note})` : title);
  entry.style.setProperty("--sample", shades ? `linear-gradient(90deg, ${shades.map((shade) => `rgb(${shade})`)})` : `var(--${colour})`);
  return entry;
}

function piecesOf(points) {
  const pieces = [[]];
  points.forEach((point) => (point ? pieces.at(-1).push(point) : pieces.push([])));
  return pieces.filter((piece) => piece.length);
}

function overlayShapes({ name, shapes, shades }, colour) {
  return shapes.flatMap((shape) => {
    if (shape.dots) return unpackedPoints(shape.dots).filter(Boolean).map((at) => ({ symbol: "dot", at, colour }));
    if (shape.area) return { area: piecesOf(unpackedPoints(shape.area)), colour, width: 1, fill: 0.35 };
    if (shape.line) return { ...shape, line: unpackedPoints(shape.line), colour, ...(name === "plan" && { width: 6, opacity: 0.3 }) };
    return shape.at ? { ...shape, symbol: "square", colour } : { ...shape, opacity: shades ? 0.7 : 1 };
  });
}

export class MapPanel {
  #map;
  #box = element("div", "");
  #reading = element("output", "reading");
  #trackKey = element("span", "track-key");
  #shownKey = element("span", "layer-key");
  #layerKey = element("div", "");
  #entries = [];
  #hidden = new Set();
  #extent;

  // `groups` are the rows of tables that have a place, each with a `name`, a `title` and its `places`.
  constructor(panel, groups, onPoint) {
    const colouring = element("select", "", ...Object.keys(COLOURINGS).map((name) => new Option(name, name)));
    const tools = element("div", "map-tools", element("label", "", "Colour by ", colouring));
    tools.append(button("+", "Zoom in", () => this.#map.zoomBy(2)), button("−", "Zoom out", () => this.#map.zoomBy(0.5)), button("All", "Show the whole survey", () => this.showAll()));
    const layers = element("details", "layers", element("summary", "", "Layers"), this.#layerKey);
    tools.append(layers);
    const caption = element("figcaption", "", "Tracks on the project's grid: ", this.#trackKey, this.#shownKey);
    panel.append(element("figure", "", tools, this.#box, caption), this.#reading);
    this.#box.id = "map";
    this.#map = new SurveyMap(this.#box, { geographic, onPoint });
    this.#map.unit = data.unit;

    const corners = this.#addOverlays();
    this.#addTracks();
    groups.forEach((group, number) => this.#addPlaces(group, number));
    const points = lines.flatMap((line) => line.tracks.flatMap((track) => track.points));
    this.#extent = boxAround(points) ?? boxAround([...corners, ...groups.flatMap((group) => group.places.map((place) => place.at))]);
    colouring.value = lines.some((line) => line.verdict && line.verdict !== "Pass") ? "verdict" : "object";
    colouring.onchange = () => this.#colourTracks(colouring.value);
    colouring.onchange();
    drawKey(this.#layerKey, this.#entries.toReversed(), this.#hidden, () => this.#showLayers());
    this.#showLayers();
    this.showCursor(null, null);
    this.showAll();
  }

  get isEmpty() {
    return !this.#extent;
  }

  get scale() {
    return this.#map.scale;
  }

  isShown(name) {
    return !this.#hidden.has(name);
  }

  showAll() {
    if (this.#extent) this.#map.fit(this.#extent);
  }

  showLine(line) {
    const box = boxAround(line.tracks.flatMap((track) => track.points));
    if (box) this.#map.fit(box);
  }

  // `metres` is the size of what is to be seen there.
  showPlace(at, label, metres = 0) {
    const scale = Math.min(Math.max(this.#map.scale, CLOSE * data.unit), (0.3 * this.#box.clientHeight * data.unit) / metres);
    this.#map.look(at, scale);
    this.#map.set("picked", [{ symbol: "ring", hollow: true, at, colour: "text", label }], LEVELS.cursor - 1);
  }

  // The layout for paper is there only while the page prints, so the map is given that size beforehand.
  setPrinting(isPrinting) {
    this.#box.classList.toggle("printing", isPrinting);
    this.#box.querySelector(".flat")?.remove();
    this.showAll();
    if (isPrinting) this.#box.prepend(Object.assign(this.#map.flattened(), { className: "flat" }));
  }

  showCursor(line, x) {
    const places = line ? line.tracks.map((track) => ({ track, ...placeAt(track, x) })).filter((each) => each.at) : [];
    this.#map.set("cursor", places.map(({ track, at }) => ({ symbol: "disc", at, colour: track.colour })), LEVELS.cursor);
    if (!line) return this.#reading.replaceChildren(element("span", "hint", "Point at a track or a chart to read its values. Click to hold the cursor."));
    const head = [line.title, line.isTimed && `${utcText(x).slice(0, 21).replace("T", " ")} UTC`, places.length ? `${places[0].along.toFixed(0)} m along the line` : "no position"];
    const positions = places.map(({ track, at }) => `${track.name}: E ${at[0].toFixed(1)} N ${at[1].toFixed(1)}${geographic(at) ? `, ${degreesAndMinutes(geographic(at))}` : ""}`);
    const values = line.charts.map((chart) => `${chart.title.split(",")[0]}: ${chart.series.map((series) => `${series.name} ${readingAt(chart, series, x, chart.decimals)}`).join(", ")} ${chart.unit}`);
    this.#reading.replaceChildren(element("b", "", head.filter(Boolean).join(", ")), ...[...positions, values.join("; ")].map((text) => element("div", "", text)));
  }

  #addOverlays() {
    return data.overlays.flatMap((overlay, number) => {
      const { name, title, note, shades } = overlay, isPicture = overlay.shapes.some((shape) => shape.image);
      const colour = name === "plan" ? "plan" : isPicture ? "none" : `overlay-${number % OVERLAY_COLOURS}`, shapes = overlayShapes(overlay, colour);
      this.#map.set(name, shapes, Math.min(LEVELS.overlays + number, LEVELS.tracks - 1));
      this.#entries.push({ name, title, note, shades, colour });
      if (overlay.is_hidden) this.#hidden.add(name);
      return shapes.flatMap((shape) => shape.line ?? (shape.box ? [shape.box.slice(0, 2), shape.box.slice(2)] : []));
    });
  }

  #addTracks() {
    const named = lines.filter((line) => line.tracks.length).map((line) => ({ line: line.tracks[0].points.filter((_, row, all) => row % Math.ceil(all.length / 12) === 0), opacity: 0, label: line.title }));
    this.#map.set("names", named, LEVELS.names);
    if (named.length) this.#entries.push({ name: "names", title: "Names of lines", colour: "text" });
    this.#entries.push(...objects.map((name) => ({ name: `track ${name}`, title: `Track of ${name}`, colour: lines.flatMap((line) => line.tracks).find((track) => track.name === name).colour })));
  }

  #addPlaces({ name, title, places, colour = "places" }, number) {
    const symbol = places.length > MANY ? "dot" : name === "gaps" ? "ring" : SYMBOLS[number % SYMBOLS.length];
    this.#map.set(name, places.map(({ at, label, detail }) => ({ symbol, at, label, detail, colour, hollow: symbol === "ring" })), LEVELS.places + Math.min(number, 10));
    this.#entries.push({ name, title, colour, note: `${places.length} ${symbol}${places.length === 1 ? "" : "s"}` });
  }

  #colourTracks(way) {
    const entryOf = COLOURINGS[way](), key = new Set();
    objects.forEach((name, number) => {
      const pieces = [...trackPieces(name, entryOf)];
      pieces.forEach(([entry]) => key.add(entry));
      this.#map.set(`track ${name}`, pieces.map(([{ colour }, line]) => ({ line, colour, width: number ? 1.5 : 2.2 })), LEVELS.tracks + Math.min(number, 25));
    });
    const entries = [...key].sort((a, b) => a.colour.localeCompare(b.colour));
    this.#trackKey.replaceChildren(...entries.map(keySample));
  }

  #showLayers() {
    this.#entries.forEach(({ name }) => this.#map.show(name, this.isShown(name)));
    const shown = this.#entries.filter(({ name }) => this.isShown(name) && name !== "names" && !name.startsWith("track "));
    this.#shownKey.replaceChildren(...shown.map(keySample));
  }
}
