"""Readings along lines as a grid: the mean in each cell, and a smooth surface between."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt, laplace, zoom

from towline_formats.errors import InputError
from towline_formats.maps import Grid, Placement
from towline_formats.table import Array, Table
from towline_processing.magnetics.sensors import per_sensor, require_readings
from towline_processing.tables import require_positive

__all__ = ["grid"]

MOST_CELLS = 16_000_000
_TENSION = 0.25  # keeps the surface of least curvature from swinging beside a strong anomaly
_SWEEPS = 40


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float


def grid(
    lines: Sequence[Table], column: str = "MagAnomaly", *, cell: float, blanking: float, crs: str | None = None
) -> Grid:
    """A column of some lines as a grid with north up.

    A cell with readings gets their mean. Between them the surface z has the least curvature under a tension T of 0.25:
    (1 - T) ∇⁴z - T ∇²z = 0, with distances in cells. A fixed number of sweeps solves this approximately.

    lines: tables with `GpsE`, `GpsN` and the `column`. Each sensor's values go to its own position.
    cell: the side of a cell, in grid units. The cells' centres are multiples of it.
    blanking: grid units from the nearest reading beyond which a cell is NaN. It is at least one cell.
    crs: the name of the grid's CRS, which is kept for writing a GeoTIFF.

    >>> north = np.arange(21.0)
    >>> lines = [Table({"GpsE": 0 * north + east, "GpsN": north, "MagAnomaly": 0 * north + east}) for east in (0, 4, 8)]
    >>> grid(lines, cell=1, blanking=3).sample([4, 20], [10, 10])
    array([ 4., nan])
    """
    require_positive(cell=cell, blanking=blanking)
    for number, line in enumerate(lines):
        require_readings(line, f"line {number}", "GpsE", "GpsN", column)
    placed = [line for line in lines if np.isfinite(line["GpsE"] + line["GpsN"]).any()]
    if placed and (result := grid_in_box(placed, column, box_around(map(bounding_box, placed)), cell, blanking, crs)):
        return result
    raise InputError(f"no reading has both a position and a value of {column}")


def bounding_box(line: Table) -> Box:
    east, north = line["GpsE"], line["GpsN"]
    return Box(np.nanmin(east), np.nanmin(north), np.nanmax(east), np.nanmax(north))


def box_around(boxes: Iterable[Box]) -> Box:
    west, south, east, north = np.transpose(list(boxes))
    return Box(np.nanmin(west), np.nanmin(south), np.nanmax(east), np.nanmax(north))


def grid_in_box(
    lines: Iterable[Table], column: str, box: Box, cell: float, blanking: float, crs: str | None
) -> Grid | None:
    """`grid` for lines that are read one at a time, and lie in a known box. None if they have no values."""
    gridder = Gridder(box.west - blanking, box.south - blanking, box.east + blanking, box.north + blanking, cell)
    for line in lines:
        east, north, values = (per_sensor(line[name]) for name in ("GpsE", "GpsN", column))
        if 1 not in (east.shape[1], values.shape[1]) and east.shape != values.shape:
            raise InputError(f"GpsE has {east.shape[1]} sensors, but {column} has {values.shape[1]}")
        gridder.add(*np.broadcast_arrays(east, north, values))
    return gridder.grid(max(blanking, cell), crs)


class Gridder:
    """Takes lines one at a time. The box and the cell's size are in grid units."""

    def __init__(self, west: float, south: float, east: float, north: float, cell: float) -> None:
        west, north = math.floor(west / cell) * cell, math.ceil(north / cell) * cell
        self._shape = (math.ceil((north - south) / cell) + 1, math.ceil((east - west) / cell) + 1)
        if math.prod(self._shape) > MOST_CELLS:
            raise InputError("a grid of {} by {} cells is too large; give a larger `cell`".format(*self._shape))
        self._placement = Placement(cell, 0.0, 0.0, -cell, west, north)
        self._sums, self._counts = np.zeros(self._shape), np.zeros(self._shape, np.int32)

    def add(self, east: Array, north: Array, values: Array) -> None:
        known = np.isfinite(east + north + values)
        columns, rows = (np.rint(each).astype(int) for each in self._placement.to_pixels(east[known], north[known]))
        np.add.at(self._sums, (rows, columns), values[known])
        np.add.at(self._counts, (rows, columns), 1)

    def grid(self, blanking: float, crs: str | None = None) -> Grid | None:
        """Cells farther than `blanking` from any reading stay empty. None if there are no readings."""
        if not self._counts.any():
            return None
        level = self._sums.sum() / self._counts.sum()
        surface = _smooth_surface((self._sums - level * self._counts).astype(np.float32), self._counts) + level
        is_near = distance_transform_edt(self._counts == 0) * self._placement.a <= blanking
        return Grid(np.where(is_near, surface, np.nan).astype(np.float32), self._placement, crs)


def _smooth_surface(sums: Array, counts: Array) -> Array:
    """Relaxed from the same surface on cells of twice the size."""
    known = counts > 0
    surface = (sums / np.maximum(counts, 1)).astype(np.float32)
    if known.all():
        return np.asarray(surface)
    rows, columns = sums.shape

    def halved(values: Array) -> Array:
        even = np.pad(values, ((0, rows % 2), (0, columns % 2)))
        return np.asarray(even.reshape(len(even) // 2, 2, -1, 2).sum(axis=(1, 3)))

    coarse = zoom(_smooth_surface(halved(sums), halved(counts)), 2, order=1, mode="nearest", grid_mode=True)
    surface = np.where(known, surface, coarse[:rows, :columns])
    rate = (~known * 1.8 / (64 * (1 - _TENSION) + 8 * _TENSION)).astype(np.float32)
    step = np.zeros_like(surface)
    for _ in range(_SWEEPS):
        bend = laplace(surface, mode="nearest")
        step = 0.8 * step + rate * (_TENSION * bend - (1 - _TENSION) * laplace(bend, mode="nearest"))
        surface += step
    return np.asarray(surface)
