// A map on the project's grid, with north up. It needs Leaflet and survey-map.css, and no server.
//
// It shows named groups of shapes. A point is [easting, northing], a box is [west, south, east, north], and sizes are in
// grid units. A `colour` is the name of a CSS variable. Each shape is one of these:
//
//   { line: points, width, opacity, dashed }     null among the points is a break; the width is in pixels
//   { line: points, swath }                      a band of that whole width; it is darker where bands overlap
//   { area: [outline, ...holes], fill }
//   { symbol, at, heading, hollow, ellipse: { major, minor, bearing }, detail }      see map-symbols.js
//   { image: url, box, opacity }
//   { tiles: (box) => url, box }                 square pictures of 256 pixels, asked for as they come into view
//
// Any but a picture may have a `label`. Those of a higher group come first.

import { element } from "./elements.js";
import { bearingText, degreesAndMinutes, distanceText, rangeAndBearing } from "./map-geography.js";
import { Labels } from "./map-labels.js";
import { SYMBOLS, drawGrid, drawSymbol, roundStep } from "./map-symbols.js";

const ZOOMS = { minZoom: -15, maxZoom: 7 }; // at zoom 0, a pixel is a grid unit
const NEAR = 14; // pixels within which the pointer is at a symbol

const toLeaflet = (point) => [point[1], point[0]];
const fromLeaflet = ({ lat, lng }) => [lng, lat];
const boundsOf = ([west, south, east, north]) => L.latLngBounds([south, west], [north, east]);
const boxOf = (bounds) => [bounds.getWest(), bounds.getSouth(), bounds.getEast(), bounds.getNorth()];

function unbrokenParts(points) {
  const parts = [[]];
  for (const point of points) {
    if (point) parts.at(-1).push(toLeaflet(point));
    else parts.push([]);
  }
  return parts.filter((part) => part.length > 1);
}

// The box around points, among which may be null; null without any.
export function boxAround(points) {
  let [west, south, east, north] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const point of points) {
    if (!point) continue;
    [west, east] = [Math.min(west, point[0]), Math.max(east, point[0])];
    [south, north] = [Math.min(south, point[1]), Math.max(north, point[1])];
  }
  return west <= east ? [west, south, east, north] : null;
}

const Tiles = L.GridLayer.extend({
  createTile({ x, y, z }) {
    const size = 256 / 2 ** z;
    return Object.assign(new Image(), { alt: "", src: this.options.tiles([x * size, -(y + 1) * size, (x + 1) * size, -y * size]) });
  },
});

export class SurveyMap {
  unit = 1; // metres in a grid unit
  origin = null; // what range and bearing are taken from: { name, at }
  idleText = ""; // in place of the read-out, while nothing is pointed at

  #box;
  #options;
  #leaflet;
  #groups = new Map();
  #canvas = element("canvas", "map-symbols");
  #labels;
  #scaleBar = element("div", "map-scale map-control");
  #readOut = element("output", "map-read-out map-control");
  #pointer = null; // { pixel } under a mouse, and { at } after a tap
  #isDue = false;
  #isSteering = false;
  #colours = new Map();

  // `geographic(point)` gives latitude and longitude, or null. `onMove(how)` tells of the user's "pan" or "zoom".
  // `onPoint(point, isClick)` tells where the mouse is, and of a click or a tap; the point is null when the mouse leaves.
  constructor(box, options = {}) {
    this.#box = box;
    this.#options = options;
    const ground = element("div", "map-ground"), labels = element("div", "map-labels");
    box.classList.add("survey-map");
    box.append(ground, this.#canvas, labels, this.#scaleBar, this.#readOut);
    this.#labels = new Labels(labels);
    this.#leaflet = L.map(ground, {
      ...ZOOMS, crs: L.CRS.Simple, center: [0, 0], zoom: 0, zoomSnap: 0, zoomDelta: 0.7, bounceAtZoomLimits: false, boxZoom: false,
      zoomControl: false, attributionControl: false, zoomAnimation: false, fadeAnimation: false, inertia: false, trackResize: false,
    });
    const point = (pointer) => {
      this.#pointer = pointer;
      this.redraw();
    };
    ground.addEventListener("pointermove", (event) => event.pointerType === "mouse" && point({ pixel: this.#leaflet.mouseEventToContainerPoint(event) }));
    ground.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && point(null));
    ground.addEventListener("pointerdown", (event) => event.pointerType !== "mouse" && this.#pointer?.pixel && point(null));
    this.#leaflet
      .on("mousemove", ({ latlng }) => options.onPoint?.(fromLeaflet(latlng), false))
      .on("mouseout", () => options.onPoint?.(null, false))
      .on("click", ({ latlng }) => options.onPoint?.(fromLeaflet(latlng), true));
    this.#readOut.onclick = () => point(null);
    this.#leaflet
      .on("click", ({ latlng }) => this.#pointer?.pixel || point({ at: fromLeaflet(latlng) }))
      .on("move zoom resize", () => this.redraw())
      .on("zoomend", () => this.#groups.forEach((group) => group.swaths.forEach(([line, width]) => line.setStyle({ weight: width * this.scale }))))
      .on("dragstart", () => options.onMove?.("pan"))
      .on("keydown", ({ originalEvent }) => originalEvent.key.startsWith("Arrow") && options.onMove?.("pan"))
      .on("zoomstart", () => this.#isSteering || options.onMove?.("zoom"));
    new ResizeObserver(() => box.clientWidth && this.#leaflet.invalidateSize({ animate: false })).observe(box);
  }

  // Pixels for each grid unit.
  get scale() {
    return 2 ** this.#leaflet.getZoom();
  }

  get view() {
    return boxOf(this.#leaflet.getBounds());
  }

  // Where a point is, from the top left corner of the map.
  pixelOf(point) {
    const [west, , , north] = this.view;
    return [(point[0] - west) * this.scale, (north - point[1]) * this.scale];
  }

  // Small changes are left out, since each draws every line again.
  look(middle, scale = this.scale) {
    this.#leaflet.invalidateSize({ animate: false });
    const zoom = Math.max(ZOOMS.minZoom, Math.min(ZOOMS.maxZoom, Math.log2(scale))), now = fromLeaflet(this.#leaflet.getCenter());
    const isSameZoom = Math.abs(zoom - this.#leaflet.getZoom()) < 0.03;
    if (isSameZoom && Math.hypot(middle[0] - now[0], middle[1] - now[1]) * this.scale < 3) return;
    this.#isSteering = true;
    this.#leaflet.setView(toLeaflet(middle), isSameZoom ? this.#leaflet.getZoom() : zoom, { animate: false });
    this.#isSteering = false;
  }

  fit([west, south, east, north]) {
    const room = (pixels, margin) => Math.max(pixels - margin, pixels / 2), least = 60 / this.unit;
    const scale = Math.min(room(this.#box.clientWidth, 90) / Math.max(east - west, least), room(this.#box.clientHeight, 110) / Math.max(north - south, least));
    this.look([(west + east) / 2, (south + north) / 2], scale);
  }

  zoomBy(factor) {
    this.#leaflet.setZoom(this.#leaflet.getZoom() + Math.log2(factor), { animate: false });
  }

  // Replaces a group. One with a higher `level`, from 0 to 199, lies on top.
  set(name, shapes, level = 0) {
    const group = this.#group(name);
    Object.assign(group, { shapes, level });
    this.#leaflet.getPane(group.pane).style.zIndex = 200 + level;
    this.#build(group);
  }

  show(name, isShown) {
    const group = this.#group(name);
    if (group.isShown !== isShown) this.#build(Object.assign(group, { isShown }));
  }

  // Call this after the theme has changed.
  recolour() {
    this.#colours.clear();
    this.#groups.forEach((group) => this.#build(group));
  }

  redraw() {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      if (this.#box.clientWidth) this.#draw();
    });
  }

  // All but the labels, as one canvas. A browser prints the cleared parts of a canvas white, so layers cannot be stacked.
  flattened() {
    this.#leaflet.fire("moveend"); // printing does not wait for the next frame
    this.#draw();
    const frame = this.#canvas.getBoundingClientRect(), picture = Object.assign(element("canvas"), { width: 2 * frame.width, height: 2 * frame.height });
    const pen = picture.getContext("2d"), level = (node) => Number(node.closest("[data-group]")?.style.zIndex ?? Infinity);
    pen.scale(2, 2);
    for (const node of [...this.#box.querySelectorAll("canvas, img")].sort((a, b) => level(a) - level(b))) {
      const { left, top, width, height } = node.getBoundingClientRect();
      pen.globalAlpha = Number(getComputedStyle(node).opacity);
      if (width && height) pen.drawImage(node, left - frame.left, top - frame.top, width, height);
    }
    return picture;
  }

  #group(name) {
    if (!this.#groups.has(name)) {
      const pane = `group${this.#groups.size}`;
      this.#leaflet.createPane(pane).dataset.group = name;
      this.#groups.set(name, { name, pane, level: 0, shapes: [], swaths: [], isShown: true, renderer: L.canvas({ pane }), drawn: L.layerGroup().addTo(this.#leaflet) });
    }
    return this.#groups.get(name);
  }

  #colour(name = "text") {
    if (!this.#colours.has(name)) this.#colours.set(name, getComputedStyle(this.#box).getPropertyValue(`--${name}`).trim());
    return this.#colours.get(name);
  }

  #build(group) {
    const { pane, renderer } = group;
    group.drawn.clearLayers();
    group.swaths = [];
    for (const shape of group.isShown ? group.shapes : []) {
      const style = { pane, renderer, interactive: false, color: this.#colour(shape.colour), weight: shape.width ?? 1.5, opacity: shape.opacity ?? 1, dashArray: shape.dashed ? "6 6" : null };
      if (shape.tiles) {
        new Tiles({ ...ZOOMS, pane, tiles: shape.tiles, bounds: boundsOf(shape.box), className: "map-picture", updateWhenZooming: false }).addTo(group.drawn);
      } else if (shape.image) {
        L.imageOverlay(shape.image, boundsOf(shape.box), { pane, className: "map-picture", opacity: style.opacity }).addTo(group.drawn);
      } else if (shape.area) {
        L.polygon(shape.area.map((ring) => ring.map(toLeaflet)), { ...style, fillOpacity: shape.fill ?? 0.08 }).addTo(group.drawn);
      } else if (shape.swath) {
        // Unclipped, because a band may be in view while its middle is not.
        const band = { ...style, weight: shape.swath * this.scale, opacity: 0.26, lineCap: "butt", noClip: true };
        group.swaths.push([L.polyline(unbrokenParts(shape.line), band).addTo(group.drawn), shape.swath]);
      } else if (shape.line) {
        L.polyline(unbrokenParts(shape.line), style).addTo(group.drawn);
      }
    }
    this.redraw();
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.#box, scale = this.scale, [west, , , north] = this.view;
    const pixelOf = (point) => [(point[0] - west) * scale, (north - point[1]) * scale];
    const isInView = ([x, y], margin = 0) => x >= -margin && y >= -margin && x <= width + margin && y <= height + margin;
    const size = { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) };
    if (size.width !== this.#canvas.width || size.height !== this.#canvas.height) Object.assign(this.#canvas, size);
    const pen = this.#canvas.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, width, height);
    pen.lineJoin = "round";
    drawGrid(pen, [west, north], scale, width, height, this.#colour("dim"));

    const groups = [...this.#groups.values()].filter((group) => group.isShown).sort((a, b) => a.level - b.level);
    const symbols = [], labels = [];
    for (const group of groups) {
      const own = [];
      group.shapes.forEach((shape, index) => {
        const colour = this.#colour(shape.colour), label = shape.label && { key: `${group.name}/${index}`, text: shape.label, colour };
        if (shape.symbol) {
          const place = pixelOf(shape.at), [gap] = SYMBOLS[shape.symbol];
          if (!isInView(place, gap + (shape.ellipse?.major ?? 0) * scale)) return;
          drawSymbol(pen, shape, ...place, scale, colour, this.#colour("sea"));
          symbols.push({ shape, place, gap });
          if (label && isInView(place)) own.push({ ...label, place, gap });
        } else if (label) {
          const leg = firstLegInView(shape.line ?? shape.area[0], pixelOf, width, height);
          if (leg) own.push({ ...label, leg });
        }
      });
      labels.unshift(own);
    }
    this.#drawScale();
    this.#drawReadOut(pen, symbols);
    const large = symbols.filter(({ gap }) => gap > 7).map(({ place: [x, y], gap }) => ({ left: x - gap, top: y - gap, right: x + gap, bottom: y + gap }));
    this.#labels.place(labels.flat(), [...this.#controlBoxes(), ...large], width, height);
  }

  #controlBoxes() {
    const { left, top } = this.#box.getBoundingClientRect();
    return [...this.#box.querySelectorAll(".map-control")].map((node) => {
      const box = node.getBoundingClientRect();
      return { left: box.left - left, top: box.top - top, right: box.right - left, bottom: box.bottom - top };
    });
  }

  #drawScale() {
    const metres = roundStep((130 / this.scale) * this.unit), text = metres >= 1000 ? `${metres / 1000} km` : `${Number(metres.toPrecision(1))} m`;
    this.#scaleBar.textContent = `N ↑  ${text}`;
    this.#scaleBar.style.width = `${(metres / this.unit) * this.scale}px`;
    this.#box.setAttribute("aria-label", `Map with a scale of ${text}`);
  }

  #drawReadOut(pen, symbols) {
    const lines = [];
    if (this.#pointer) {
      const at = this.#pointer.at ?? fromLeaflet(this.#leaflet.containerPointToLatLng(this.#pointer.pixel)), [x, y] = this.pixelOf(at);
      if (this.#pointer.at) drawSymbol(pen, { symbol: "cross", hollow: true }, x, y, 1, this.#colour("text"));
      const away = ({ place }) => Math.hypot(place[0] - x, place[1] - y);
      const [nearest] = symbols.filter((each) => away(each) < NEAR && (each.shape.detail ?? each.shape.label)).sort((a, b) => away(a) - away(b));
      lines.push(nearest && (nearest.shape.detail ?? nearest.shape.label), ...this.#describe(at));
    } else {
      lines.push(this.idleText);
    }
    this.#readOut.textContent = lines.filter(Boolean).join("\n");
    this.#readOut.classList.toggle("pointing", Boolean(this.#pointer));
    this.#readOut.classList.toggle("tapped", Boolean(this.#pointer?.at));
  }

  #describe(at) {
    const place = this.#options.geographic?.(at), from = this.origin && this.#options.geographic?.(this.origin.at);
    const way = place && from && rangeAndBearing(from, place);
    return [
      way && `${distanceText(way.metres)} at ${bearingText(way.bearing, 1)} true from ${this.origin.name}`,
      place && `${degreesAndMinutes(place)} WGS 84`,
      `E ${at[0].toFixed(1)}  N ${at[1].toFixed(1)}`,
    ];
  }
}

// In pixels, from where a line starts or comes into view.
function firstLegInView(points, pixelOf, width, height) {
  const inside = L.bounds([20, 20], [width - 20, height - 20]), step = Math.ceil(points.length / 200);
  for (let index = 0; index < points.length - 1; index += step) {
    const leg = [points[index], points[Math.min(index + step, points.length - 1)]];
    const seen = leg[0] && leg[1] && L.LineUtil.clipSegment(...leg.map((point) => L.point(pixelOf(point))), inside);
    if (seen) return seen;
  }
  return null;
}
