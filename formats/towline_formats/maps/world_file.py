"""World files: where an image lies on the map, and what its grey levels mean."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from towline_formats import text
from towline_formats.errors import InputError
from towline_formats.files.writing import replacing
from towline_formats.table import Array
from towline_formats.text.cut import cut_of

__all__ = ["Scale", "read", "write"]

_SCALE_FOLLOWS = 9_999_999_999


class Placement(NamedTuple):
    """Where a grid lies: x = a column + b row + c, y = d column + e row + f, from 0 at the centre of the top left
    pixel.
    """

    a: float
    d: float
    b: float
    e: float
    c: float
    f: float

    def to_map(self, column: ArrayLike, row: ArrayLike) -> tuple[Array, Array]:
        """Easting and northing of pixels."""
        across, down = np.asarray(column, float), np.asarray(row, float)
        return self.a * across + self.b * down + self.c, self.d * across + self.e * down + self.f

    def to_pixels(self, east: ArrayLike, north: ArrayLike) -> tuple[Array, Array]:
        """Column and row of map positions, with fractions."""
        x, y = np.asarray(east, float) - self.c, np.asarray(north, float) - self.f
        area = self.a * self.e - self.b * self.d
        return (self.e * x - self.b * y) / area, (self.a * y - self.d * x) / area

    def starting_at(self, column: float, row: float) -> "Placement":
        """The placement of a grid whose top left pixel is this one."""
        east, north = self.to_map(column, row)
        return self._replace(c=float(east), f=float(north))


class Scale(NamedTuple):
    """Ge0MLib's addition: value = gain x grey + offset, except for one code that means no data."""

    gain: float
    offset: float
    no_data: float


def beside(image: Path) -> Path:
    """The usual name of an image's world file.

    >>> beside(Path("seabed.tiff")).name
    'seabed.tfw'
    """
    return image.with_suffix(f".{image.suffix[1:2]}{image.suffix[-1:]}w")


def find(image: Path) -> Path:
    suffixes = (beside(image).suffix, f"{image.suffix}w", ".wld")
    spellings = (image.with_suffix(each) for suffix in suffixes for each in (suffix, suffix.lower(), suffix.upper()))
    if (found := next((path for path in spellings if path.is_file()), None)) is None:
        raise InputError(f"{image}: it has no world file {beside(image).name}")
    return found


def read(path: str | os.PathLike[str]) -> tuple[Placement, Scale | None]:
    """Reads the six numbers, and Ge0MLib's scale if it follows them."""
    values, content = [], text.read_text(Path(path))
    if cut := cut_of(content):
        cut.warn(Path(path), "the image may be misplaced")
    for number, line in enumerate(content.split("\n"), 1):
        if line.strip():
            if (value := text.number(line.strip())) is None:
                raise InputError(f"{path}: line {number}: {line.strip()!r} is not a number")
            values.append(value)
    has_scale = values[6:7] == [_SCALE_FOLLOWS]
    if len(values) < (10 if has_scale else 6):
        raise InputError(f"{path}: it has {len(values)} numbers; a world file has six, or ten with a scale")
    place = Placement(*values[:6])
    if place.a * place.e == place.b * place.d:
        raise InputError(f"{path}: its first four numbers give the pixels no area")
    return place, Scale(*values[7:10]) if has_scale else None


def write(path: str | os.PathLike[str], place: Placement, scale: Scale | None = None) -> None:
    """Writes a world file, with Ge0MLib's four extra lines if there is a scale.

    Ten decimals, or more for a step so small that ten would spoil it, such as a pixel in degrees.
    """
    values = (*place, _SCALE_FOLLOWS, *scale) if scale else place
    with replacing(Path(path)) as file:
        for value in values:
            spoilt = abs(round(value, 10) - value) > 1e-7 * abs(value)
            file.write(f"{value:z.{18 if spoilt else 10}f}\n".encode())
