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


class _Rays(NamedTuple):
    """Beams as rows of cells, which step along the axis that each follows more closely.

    `firsts` and `steps` are (beams, 3): the place along that axis, the place across it, and the distance. `strides`
    are the cells of the tile from one place to the next, along and across.
    """

    firsts: Array
    steps: Array
    strides: Array
    counts: Array

    @staticmethod
    def of(origins: Array, directions: Array, near: Array, far: Array, width: int) -> "_Rays":
        is_level = np.abs(directions.real) >= np.abs(directions.imag)
        origins, directions = (np.where(is_level, each, 1j * each.conj()) for each in (origins, directions))
        sign, pace = np.sign(directions.real), 1 / np.abs(directions.real)
        start = np.floor(origins.real + near * directions.real)
        distance = (start + 0.5 - origins.real) / directions.real
        return _Rays(
            np.stack([start + 1, origins.imag + distance * directions.imag + 1, distance], 1, dtype=np.float32),
            np.stack([sign, pace * directions.imag, pace], 1, dtype=np.float32),
            np.where(is_level[:, None], np.array([1, width], np.float32), np.array([width, 1], np.float32)),
            (far - distance) / pace,
        )

    def cells(self, width: int) -> tuple[Array, Array]:
        """The cells under each beam, and their distances."""
        ramps = np.multiply(np.arange(int(self.counts.max()) + 2, dtype=np.float32), self.steps.T[..., None], order="C")
        ramps += self.firsts.T[..., None]
        places, (along, across, distances) = ramps[:2], ramps
        places.clip(0, width - 1, out=places)
        np.floor(across, out=across)
        # Single precision counts exactly as far as a tile of 4094 cells a side.
        places *= self.strides.T[..., None]
        along += across
        return along.astype(np.intp), distances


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
        before = np.minimum(at[seen].astype(int), len(strip) - 2)
        shares = (at[seen] - before).astype(np.float32)[:, None]
        rays = _Rays.of(dense.origins[seen], dense.directions[seen], near[seen], far[seen], self.size + 2)
        count = _CELLS_AT_ONCE // strip.shape[1] + 1
        row_starts = np.arange(count)[:, None] * strip.shape[1]
        for rows in (slice(first, first + count) for first in range(0, len(seen), count)):
            values, following = strip[before[rows]].view(np.float32), strip[before[rows] + 1].view(np.float32)
            following -= values
            following *= shares[rows]
            values += following
            cells, bins = _Rays(*(each[rows] for each in rays)).cells(self.size + 2)
            bins -= first_bin
            places = bins.clip(0, strip.shape[1] - 1, out=bins).astype(np.intp)
            places += row_starts[: len(places)]
            self._cells[cells] = self._rule(
                self._cells.take(cells, mode="clip"), values.view(np.complex64).take(places, mode="clip")
            )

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
