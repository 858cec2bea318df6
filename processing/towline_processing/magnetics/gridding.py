"""Readings along lines as a grid: the mean in each cell, and a smooth surface between."""

import math

import numpy as np
from scipy.ndimage import distance_transform_edt, laplace, zoom

from towline_formats.errors import InputError
from towline_formats.maps import Grid, Placement
from towline_formats.table import Array

MOST_CELLS = 16_000_000
_TENSION = 0.25  # keeps the surface of least curvature from swinging beside a strong anomaly
_SWEEPS = 40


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
        surface = _surface((self._sums - level * self._counts).astype(np.float32), self._counts) + level
        is_near = distance_transform_edt(self._counts == 0) * self._placement.a <= blanking
        return Grid(np.where(is_near, surface, np.nan).astype(np.float32), self._placement, crs)


def _surface(sums: Array, counts: Array) -> Array:
    """Relaxed from the same surface on cells of twice the size."""
    known = counts > 0
    surface = (sums / np.maximum(counts, 1)).astype(np.float32)
    if known.all():
        return np.asarray(surface)
    rows, columns = sums.shape

    def halved(values: Array) -> Array:
        even = np.pad(values, ((0, rows % 2), (0, columns % 2)))
        return np.asarray(even.reshape(len(even) // 2, 2, -1, 2).sum(axis=(1, 3)))

    coarse = zoom(_surface(halved(sums), halved(counts)), 2, order=1, mode="nearest", grid_mode=True)
    surface = np.where(known, surface, coarse[:rows, :columns])
    rate = (~known * 1.8 / (64 * (1 - _TENSION) + 8 * _TENSION)).astype(np.float32)
    step = np.zeros_like(surface)
    for _ in range(_SWEEPS):
        bend = laplace(surface, mode="nearest")
        step = 0.8 * step + rate * (_TENSION * bend - (1 - _TENSION) * laplace(bend, mode="nearest"))
        surface += step
    return np.asarray(surface)
