"""Readings along lines as a grid: a surface of minimum curvature, blanked outside the survey."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from towline_formats.errors import InputError
from towline_formats.maps import Grid, Placement
from towline_formats.table import Array, Table
from towline_processing.magnetics.layout import layout_of
from towline_processing.magnetics.sensors import per_sensor, require_readings
from towline_processing.magnetics.surface import (
    FEWEST_NODES,
    Points,
    block_means,
    minimum_curvature,
    without_line_ripple,
)
from towline_processing.tables import require_positive

__all__ = ["grid"]

MOST_CELLS = 16_000_000
_STIFF_LENGTH = 2.0  # times the blanking or spacing; so slight a tension acts only beyond the readings


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float


class Plan(NamedTuple):
    """How to grid, in grid units. `box` holds the readings, and `spacing` is that of the lines, or NaN.

    Cells farther than `blanking` from any reading stay empty, unless they lie in a gap of at most `widest_gap`.
    """

    box: Box
    cell: float
    blanking: float
    spacing: float = np.nan
    widest_gap: float = 0.0


def grid(
    lines: Sequence[Table], column: str = "MagAnomaly", *, cell: float, blanking: float, crs: str | None = None
) -> Grid:
    """A column of some lines as a grid with north up.

    The surface z has minimum curvature: ∇⁴z = 0 between the readings. It passes through their mean in each quarter of
    a cell, at their mean position. A slight tension makes it level off beyond the outermost readings. If lines
    side by side resolve the field, a second pass takes out the ripple that such a surface has at their spacing.

    lines: tables with `GpsE`, `GpsN` and the `column`. Each sensor's values go to its own position.
    cell: the side of a cell, in grid units. The cells' centres are multiples of it.
    blanking: grid units from the nearest reading beyond which a cell is NaN. It is at least one cell.
    crs: the name of the grid's CRS, which is kept for writing a GeoTIFF.

    >>> north = np.arange(21.0)
    >>> lines = [Table({"GpsE": 0 * north + east, "GpsN": north, "MagAnomaly": 0 * north + east}) for east in (0, 4, 8)]
    >>> grid(lines, cell=1, blanking=3).sample([4, 20], [10, 10]).round(3)
    array([ 4., nan])
    """
    require_positive(cell=cell, blanking=blanking)
    for number, line in enumerate(lines):
        require_readings(line, f"line {number}", "GpsE", "GpsN", column)
    placed = [line for line in lines if np.isfinite(line["GpsE"] + line["GpsN"]).any()]
    if placed:
        plan = Plan(box_around(map(bounding_box, placed)), cell, blanking, layout_of(placed).spacing)
        if result := grid_by_plan(placed, column, plan, crs):
            return result
    raise InputError(f"no reading has both a position and a value of {column}")


def bounding_box(line: Table) -> Box:
    east, north = line["GpsE"], line["GpsN"]
    return Box(np.nanmin(east), np.nanmin(north), np.nanmax(east), np.nanmax(north))


def box_around(boxes: Iterable[Box]) -> Box:
    west, south, east, north = np.transpose(list(boxes))
    return Box(np.nanmin(west), np.nanmin(south), np.nanmax(east), np.nanmax(north))


def grid_by_plan(lines: Iterable[Table], column: str, plan: Plan, crs: str | None) -> Grid | None:
    """`grid` for lines that are read one at a time. None if they have no values."""
    gridder = _Gridder(plan)
    for line in lines:
        east, north, values = (per_sensor(line[name]) for name in ("GpsE", "GpsN", column))
        if 1 not in (east.shape[1], values.shape[1]) and east.shape != values.shape:
            raise InputError(f"GpsE has {east.shape[1]} sensors, but {column} has {values.shape[1]}")
        gridder.add(*np.broadcast_arrays(east, north, values))
    return gridder.grid(crs)


class _Gridder:
    def __init__(self, plan: Plan) -> None:
        self._plan, cell = plan, plan.cell
        west, south, east, north = np.add(plan.box, np.array([-1, -1, 1, 1]) * plan.blanking).tolist()
        west, north = math.floor(west / cell) * cell, math.ceil(north / cell) * cell
        rows, columns = (max(math.ceil(size / cell) + 1, FEWEST_NODES) for size in (north - south, east - west))
        if rows * columns > MOST_CELLS:
            raise InputError(f"a grid of {rows} by {columns} cells is too large; give a larger `cell`")
        self._placement = Placement(cell, 0.0, 0.0, -cell, west, north)
        self._has_reading = np.zeros((rows, columns), bool)
        self._parts: list[Points] = []

    def add(self, east: Array, north: Array, values: Array) -> None:
        known = np.isfinite(east + north + values)
        columns, rows = self._placement.to_pixels(east[known], north[known])
        self._has_reading[np.rint(rows).astype(int), np.rint(columns).astype(int)] = True
        self._parts.append(block_means(Points(rows, columns, values[known])))

    def grid(self, crs: str | None) -> Grid | None:
        if not self._has_reading.any():
            return None
        plan, (rows, columns) = self._plan, self._has_reading.shape
        blanking, widest_gap = max(plan.blanking / plan.cell, 1), plan.widest_gap / plan.cell
        points = block_means(Points(*map(np.concatenate, zip(*self._parts, strict=True))))
        stiff_length = _STIFF_LENGTH * float(np.fmax(blanking, plan.spacing / plan.cell))
        surface = minimum_curvature(points, (rows, columns), stiff_length)
        if plan.spacing > plan.cell:
            surface = without_line_ripple(surface, points, plan.spacing / plan.cell, stiff_length)
        is_surveyed = _footprint(self._has_reading, blanking, widest_gap)
        return Grid(np.where(is_surveyed, surface, np.nan).astype(np.float32), self._placement, crs)


def _footprint(has_reading: Array, blanking: float, widest_gap: float) -> Array:
    """The cells within `blanking` of a reading, or of a gap too narrow for a disc of `widest_gap`."""
    if not widest_gap:
        return np.asarray(distance_transform_edt(~has_reading) <= blanking)
    radius = max(widest_gap / 2, blanking)
    margin = min(math.ceil(radius) + 1, max(has_reading.shape))
    is_near = distance_transform_edt(~np.pad(has_reading, margin)) <= radius
    is_near[[0, -1]] = is_near[:, [0, -1]] = False
    inside = distance_transform_edt(is_near) > radius - blanking
    return np.asarray(inside[margin:-margin, margin:-margin])
