// What the map draws in pixels on top of its lines: symbols, error ellipses, grid lines and the scale.

const RADIANS = Math.PI / 180;
const outline = (corners) => (pen) => corners.forEach((corner) => pen.lineTo(...corner));

// Each has its radius in pixels, and its path when it points up.
export const SYMBOLS = {
  hull: [13, outline([[0, -15], [5.5, -5], [5.5, 10], [-5.5, 10], [-5.5, -5]])],
  fish: [8, (pen) => pen.ellipse(0, 0, 4.5, 8, 0, 0, 2 * Math.PI)],
  disc: [5, (pen) => pen.arc(0, 0, 4.5, 0, 2 * Math.PI)],
  dot: [3, (pen) => pen.arc(0, 0, 2.5, 0, 2 * Math.PI)],
  ship: [9, outline([[0, -10], [5.5, 7], [-5.5, 7]])],
  diamond: [6, outline([[0, -6], [6, 0], [0, 6], [-6, 0]])],
  square: [4, outline([[-3, -3], [3, -3], [3, 3], [-3, 3]])],
  ring: [8, (pen) => pen.arc(0, 0, 7, 0, 2 * Math.PI)],
  cross: [8, outline([[0, 0], [0, -8], [0, 8], [0, 0], [-8, 0], [8, 0]])],
};

// `scale` is pixels for each grid unit.
export function drawSymbol(pen, { symbol, heading, hollow, ellipse }, x, y, scale, colour, edge) {
  pen.save();
  pen.translate(x, y);
  pen.fillStyle = pen.strokeStyle = colour;
  if (ellipse) {
    pen.beginPath();
    pen.ellipse(0, 0, ellipse.minor * scale, ellipse.major * scale, ellipse.bearing * RADIANS, 0, 2 * Math.PI);
    pen.lineWidth = 1;
    pen.stroke();
    pen.globalAlpha = 0.16;
    pen.fill();
    pen.globalAlpha = 1;
  }
  pen.rotate((heading ?? 0) * RADIANS);
  pen.beginPath();
  SYMBOLS[symbol][1](pen);
  pen.closePath();
  pen.lineWidth = hollow ? 2 : 1;
  if (!hollow) {
    pen.fill();
    pen.strokeStyle = edge;
  }
  pen.stroke();
  pen.restore();
}

// The largest of 1, 2, 5, 10... that is no more than the limit.
export function roundStep(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * [5, 2, 1].find((step) => step * power <= limit * 1.000001);
}

// `corner` is the grid point at the top left.
export function drawGrid(pen, [west, north], scale, width, height, colour) {
  const step = roundStep(130 / scale), pitch = step * scale;
  pen.save();
  Object.assign(pen, { strokeStyle: colour, lineWidth: 1, globalAlpha: 0.16 });
  pen.beginPath();
  for (let x = (Math.ceil(west / step) * step - west) * scale; x < width; x += pitch) {
    pen.moveTo(x, 0);
    pen.lineTo(x, height);
  }
  for (let y = (north - Math.floor(north / step) * step) * scale; y < height; y += pitch) {
    pen.moveTo(0, y);
    pen.lineTo(width, y);
  }
  pen.stroke();
  pen.restore();
}
