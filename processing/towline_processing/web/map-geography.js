// From the grid to the globe, by a patch that geodesy/patch.py has made. A point is [easting, northing].

const RADIUS = 6378137, ECCENTRICITY_SQUARED = 0.00669437999014; // WGS 84
const DEGREES = 180 / Math.PI;

const polynomial = (terms, x) => terms.reduceRight((sum, term) => sum * x + term, 0);

export class Patch {
  constructor({ middle, reach, terms }) {
    Object.assign(this, { middle, reach, terms });
  }

  holds(point) {
    return this.middle.every((middle, axis) => Math.abs(point[axis] - middle) <= this.reach);
  }

  // Latitude and longitude on WGS 84.
  geographic(point) {
    const [x, y] = this.middle.map((middle, axis) => (point[axis] - middle) / this.reach);
    const [a, b, c] = this.terms.map((rows) => polynomial(rows.map((row) => polynomial(row, y)), x));
    return [Math.atan2(c, Math.hypot(a, b)) * DEGREES, Math.atan2(b, a) * DEGREES];
  }
}

function fromEarthsCentre([latitude, longitude]) {
  const north = latitude / DEGREES, east = longitude / DEGREES;
  const normal = RADIUS / Math.sqrt(1 - ECCENTRICITY_SQUARED * Math.sin(north) ** 2), level = normal * Math.cos(north);
  return [level * Math.cos(east), level * Math.sin(east), normal * (1 - ECCENTRICITY_SQUARED) * Math.sin(north)];
}

// Metres over the ground and the true bearing, between two pairs of latitude and longitude.
export function rangeAndBearing(from, to) {
  const start = fromEarthsCentre(from), [x, y, z] = fromEarthsCentre(to).map((each, axis) => each - start[axis]);
  const latitude = from[0] / DEGREES, longitude = from[1] / DEGREES;
  const east = y * Math.cos(longitude) - x * Math.sin(longitude);
  const north = z * Math.cos(latitude) - (x * Math.cos(longitude) + y * Math.sin(longitude)) * Math.sin(latitude);
  const metres = 2 * RADIUS * Math.asin(Math.min(1, Math.hypot(x, y, z) / (2 * RADIUS)));
  return { metres, bearing: (Math.atan2(east, north) * DEGREES + 360) % 360 };
}

// Such as 55°56.0880′N 004°36.0420′E.
export function degreesAndMinutes(place) {
  const written = (degrees, axis) => {
    const steps = Math.round(Math.abs(degrees) * 600000), minutes = (steps % 600000) / 10000;
    const whole = String(Math.floor(steps / 600000)).padStart(2 + axis, "0");
    return `${whole}°${minutes.toFixed(4).padStart(7, "0")}′${["NS", "EW"][axis][Number(degrees < 0)]}`;
  };
  return place.map(written).join(" ");
}

export const distanceText = (metres) => (metres < 9999.5 ? `${metres.toFixed(0)} m` : `${(metres / 1000).toFixed(metres < 1e5 ? 2 : 0)} km`);

export function bearingText(degrees, decimals = 0) {
  const rounded = Number((((degrees % 360) + 360) % 360).toFixed(decimals)) % 360;
  return `${rounded.toFixed(decimals).padStart(decimals ? 4 + decimals : 3, "0")}°`;
}
