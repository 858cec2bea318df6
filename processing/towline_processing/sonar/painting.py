"""Paints pings on one tile of a mosaic.

Each side of a ping is drawn as a straight row of cells. More pings are interpolated between the real ones, until their
rows touch even at the far end. So no cell is missed, whatever the speed or the turn.

Places are column + 1j row on the tile. A painted cell is a complex number too: its shade times its weight, + 1j weight.
A shade is the root of the echo level.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from towline_formats.table import Array
from towline_processing.sonar.settings import Overlap

_CELLS_AT_ONCE = 60_000  # which stay in the processor's cache
_CLOSENESS = 0.97  # of the step at which rows just touch
_BRIGHTEST = 2.0  # times the shade of the usual seabed


def _brightest(old: Array, new: Array) -> Array:
    return np.where((new.real * old.imag > old.real * new.imag) | (old.imag == 0), new, old)


_RULES: dict[Overlap, Callable[[Array, Array], Array]] = {
    "blend": np.add,
    "best": lambda old, new: np.where(new.imag > old.imag, new, old),
    "brightest": _brightest,
    "first": lambda old, new: np.where(old.imag > 0, old, new),
    "last": lambda old, new: np.where(new.imag > 0, new, old),
}


class Beams(NamedTuple):
    """One side of pings that follow one another: the fish, the direction of the beam, and its length in cells."""

    origins: Array
    directions: Array
    lengths: Array


def within(beams: Beams, low: float, high: float) -> tuple[Array, Array]:
    """From which distance to which each beam lies in the square from `low` to `high`. If never, the first is larger."""
    near, far = np.zeros(len(beams.origins)), beams.lengths
    for origin, direction in ((beams.origins.real, beams.directions.real), (beams.origins.imag, beams.directions.imag)):
        direction = np.where(np.abs(direction) < 1e-9, 1e-9, direction)
        one, other = (low - origin) / direction, (high - origin) / direction
        near, far = np.maximum(near, np.minimum(one, other)), np.minimum(far, np.maximum(one, other))
    return near, far


def sweeps(beams: Beams) -> Array:
    """The most cells by which any point of a beam moves to the next ping."""
    lengths = np.maximum(beams.lengths[1:], beams.lengths[:-1])
    near = np.diff(beams.origins)
    return np.asarray(np.maximum(np.abs(near), np.abs(near + np.diff(beams.directions) * lengths)))


class Tile:
    """A square of `size` cells, within a rim of one cell that takes whatever falls outside."""

    def __init__(self, size: int, overlap: Overlap) -> None:
        self.size, self._rule = size, _RULES[overlap]
        self._cells = np.zeros((size + 2) ** 2, np.complex64)

    def paint(self, beams: Beams, strip: Array, first_bin: int) -> None:
        """`strip` is (pings, bins) of painted cells, a cell apart from `first_bin` on. The last bin is blank."""
        steepness = np.maximum(np.abs(beams.directions.real), np.abs(beams.directions.imag))
        needed = np.r_[0, np.cumsum(sweeps(beams) / (_CLOSENESS * np.minimum(steepness[1:], steepness[:-1])))]
        at = np.interp(np.linspace(0, needed[-1], int(needed[-1]) + 2), needed, np.arange(len(needed)))
        origins, directions, lengths = (np.interp(at, np.arange(len(needed)), each) for each in beams)
        dense = Beams(origins, directions / np.maximum(np.abs(directions), 1e-9), lengths)
        near, far = within(dense, -1, self.size + 1)
        seen = np.flatnonzero(near < far)
        count = _CELLS_AT_ONCE // strip.shape[1] + 1
        for rows in (seen[first : first + count] for first in range(0, len(seen), count)):
            before = np.minimum(at[rows].astype(int), len(strip) - 2)
            values, following = strip[before].view(np.float32), strip[before + 1].view(np.float32)
            following -= values
            following *= (at[rows] - before).astype(np.float32)[:, None]
            values += following
            cells, bins = self._rows_of_cells(dense.origins[rows], dense.directions[rows], near[rows], far[rows])
            bins -= first_bin
            places = bins.clip(0, strip.shape[1] - 1, out=bins).astype(np.intp)
            places += np.arange(len(rows))[:, None] * strip.shape[1]
            self._cells[cells] = self._rule(
                self._cells.take(cells, mode="clip"), values.view(np.complex64).take(places, mode="clip")
            )

    def _rows_of_cells(self, origins: Array, directions: Array, near: Array, far: Array) -> tuple[Array, Array]:
        """The cells under each beam, and their distances. A beam steps along the axis that it follows more closely."""
        is_level = np.abs(directions.real) >= np.abs(directions.imag)
        origins, directions = (np.where(is_level, each, 1j * each.conj()) for each in (origins, directions))
        sign, pace = np.sign(directions.real), 1 / np.abs(directions.real)
        start = np.floor(origins.real + near * directions.real)
        distance = (start + 0.5 - origins.real) / directions.real
        steps = np.arange(int(((far - distance) / pace).max()) + 2, dtype=np.float32)

        def ramp(first: Array, step: Array) -> Array:
            values = steps * step.astype(np.float32)[:, None]
            values += first.astype(np.float32)[:, None]
            return np.asarray(values)

        width = self.size + 2
        along = ramp(start + 1, sign)
        across = ramp(origins.imag + distance * directions.imag + 1, pace * directions.imag)
        along.clip(0, width - 1, out=along)
        np.floor(across.clip(0, width - 1, out=across), out=across)
        # Single precision counts exactly as far as a tile of 4094 cells a side.
        along *= np.where(is_level, 1, width).astype(np.float32)[:, None]
        across *= np.where(is_level, width, 1).astype(np.float32)[:, None]
        along += across
        return along.astype(np.intp), ramp(distance, pace)

    def greys(self) -> Array:
        """0 where nothing was painted, and otherwise 1 to 255."""
        cells = self._cells.reshape(self.size + 2, -1)
        greys = np.zeros((self.size, self.size), np.uint8)
        count = _CELLS_AT_ONCE // self.size + 1
        for first in range(0, self.size, count):
            part = cells[1:-1, 1:-1][first : first + count]
            weight = part.imag.copy()
            shade = part.real / np.maximum(weight, np.float32(1e-30))
            shade.clip(0, _BRIGHTEST, out=shade)
            shade *= np.float32(254 / _BRIGHTEST)
            shade += np.float32(1.5)
            greys[first : first + count] = shade.astype(np.uint8) * (weight > 0)
        return greys
