// Reads the numbers that packing.py has written. A missing value is null.

export function unpacked(text, decimals) {
  const values = [], scale = 10 ** decimals;
  let last = 0, code = 0, weight = 1;
  for (let index = 0; index < text.length; index++) {
    const letter = text.charCodeAt(index) - 63;
    code += (letter & 31) * weight;
    weight *= 32;
    if (letter & 32) continue;
    if (code) last += code % 2 ? (code - 1) / 2 : -code / 2;
    values.push(code ? last / scale : null);
    [code, weight] = [0, 1];
  }
  return values;
}

// Grid points, with null between the pieces.
export function unpackedPoints([east, north]) {
  const northings = unpacked(north, 2);
  return unpacked(east, 2).map((easting, index) => (easting == null ? null : [easting, northings[index]]));
}
