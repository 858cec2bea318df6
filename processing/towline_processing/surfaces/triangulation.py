"""Surfaces through scattered points, by triangulation. Places are easting + 1j northing, and sizes are grid units."""

from collections.abc import Iterator

import numpy as np
from contourpy import contour_generator
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay, KDTree, QhullError

from towline_formats.errors import InputError
from towline_formats.maps import Grid
from towline_formats.maps.world_file import Placement
from towline_formats.table import Array

_USUAL_CELLS, _MOST_CELLS = 400, 25_000_000  # along the longer side; in all
_CELLS_OF_SOUNDINGS = 1_000_000
_USUAL_CONTOURS, _MOST_CONTOURS = 10, 500
_MOST_TRIANGULATED, _NEIGHBOURS = 200_000, 32  # of more soundings, only the nearest to each place are taken
_SPACINGS = 4  # points that are scattered at random leave no wider holes
_ROWS_AT_ONCE = 200


class Triangulation:
    """Flat triangles between the points. It has no value outside them, nor further than `blanking` from a point.

    By default `blanking` is three quarters of the usual gap between the points, which fills the space between lines.

    >>> Triangulation(np.array([0, 4, 4j]), np.array([0.0, 4, 8])).at(np.array([1 + 1j, 9 + 9j]))
    array([ 3., nan])
    """

    def __init__(
        self, places: Array, values: Array, blanking: float | None = None, absent: Array | None = None
    ) -> None:
        if len(places) < 3:
            raise InputError(f"a surface needs three points or more, and there are {len(places)}")
        self._origin = places.mean()  # whole eastings and northings would cost Qhull its precision
        points = self._local(places)
        try:
            triangles = Delaunay(points)
        except QhullError:
            raise InputError("the points lie on one straight line, so they give no surface") from None
        corners = places[triangles.simplices]
        longest = np.abs(corners - np.roll(corners, 1, axis=1)).max(axis=1)
        self._tree, self._interpolate = KDTree(points), LinearNDInterpolator(triangles, values)
        spacing = np.median(self._tree.query(points[:: len(points) // 1000 + 1], 2)[0][:, 1])
        self.blanking = blanking or float(max(0.75 * np.percentile(longest, 75), _SPACINGS * spacing))
        self._absent = KDTree(self._local(absent)) if absent is not None and len(absent) else None

    def _local(self, places: Array) -> Array:
        return np.column_stack([(places - self._origin).real, (places - self._origin).imag])

    def at(self, places: Array) -> Array:
        result, rows = np.full(len(places), np.nan), np.flatnonzero(np.isfinite(places))
        distances = self._tree.query(self._local(places[rows]), distance_upper_bound=self.blanking)[0]
        rows, distances = rows[np.isfinite(distances)], distances[np.isfinite(distances)]
        if self._absent is not None:
            rows = rows[
                distances < self._absent.query(self._local(places[rows]), distance_upper_bound=self.blanking)[0]
            ]
        result[rows] = self._interpolate(self._local(places[rows]))
        return result


def triangulated_at(soundings: Array, values: Array, places: Array) -> Array:
    """The surface through scattered soundings, at some places."""
    if len(soundings) > _MOST_TRIANGULATED:
        tree, wanted = KDTree(np.column_stack([soundings.real, soundings.imag])), places[np.isfinite(places)]
        near = np.unique(tree.query(np.column_stack([wanted.real, wanted.imag]), _NEIGHBOURS)[1])
        soundings, values = soundings[near], values[near]
    return Triangulation(soundings, values).at(places)


def surface(
    places: Array, values: Array, cell: float | None, blanking: float | None, absent: Array | None = None
) -> tuple[Grid, float]:
    """A grid of the triangulation, and its blanking distance. Points that share a cell are averaged first.

    `absent` are places where the surface was sought and is not. What is nearer to them than to a point stays blank.
    """
    known = np.isfinite(places + values)
    places, values = places[known], values[known]
    if len(places) < 3:
        raise InputError(f"a surface needs three points or more, and there are {len(places)}")
    cell = cell or usual_cell(places)
    columns, rows = np.floor(places.real / cell), np.floor(places.imag / cell)
    width, height = int(np.ptp(columns)) + 1, int(np.ptp(rows)) + 1
    if width * height > _MOST_CELLS:
        raise InputError(f"a grid of {width} by {height} cells is too large; check the cell, and for stray positions")
    _, shared, counts = np.unique(columns + 1j * rows, return_inverse=True, return_counts=True)
    east, north, means = (np.bincount(shared, each) / counts for each in (places.real, places.imag, values))
    triangles = Triangulation(east + 1j * north, means, blanking, absent)
    eastings, northings = (columns.min() + np.arange(width) + 0.5) * cell, (rows.max() - np.arange(height) + 0.5) * cell
    parts = np.split(northings, np.arange(_ROWS_AT_ONCE, height, _ROWS_AT_ONCE))
    cells = np.concatenate([triangles.at((eastings + 1j * part[:, None]).ravel()) for part in parts])
    cells = cells.reshape(height, width).astype(np.float32)
    # A cell that has data of its own keeps it, though its centre lies outside the outermost triangle.
    own = (rows.max() - rows).astype(int), (columns - columns.min()).astype(int)
    cells[own] = np.where(np.isnan(cells[own]), means[shared], cells[own])
    placement = Placement(cell, 0.0, 0.0, -cell, float(eastings[0]), float(northings[0]))
    return Grid(cells, placement), triangles.blanking


def usual_cell(places: Array) -> float:
    return _round_size(max(np.ptp(places.real), np.ptp(places.imag), 1.0) / _USUAL_CELLS)


def cell_for(soundings: Array) -> float:
    """Half their spacing, as far as the size of the grid allows."""
    soundings = soundings[np.isfinite(soundings)]
    area = np.ptp(soundings.real) * np.ptp(soundings.imag) if len(soundings) else 0
    return _round_size(max(np.sqrt(area / min(4 * len(soundings) + 1, _CELLS_OF_SOUNDINGS)), 0.01))


def _round_size(size: float) -> float:
    """The nearest of 1, 2 or 5 times a power of ten."""
    choices = 10.0 ** np.floor(np.log10(size)) * np.array([1, 2, 5, 10])
    return float(choices[np.abs(np.log(choices / size)).argmin()])


def contour_levels(grid: Grid, interval: float | None) -> Array:
    low, high = float(np.nanmin(grid.values)), float(np.nanmax(grid.values))
    interval = interval or _round_size(max(high - low, 0.01) / _USUAL_CONTOURS)
    if (high - low) / interval > _MOST_CONTOURS:
        raise InputError(f"contours every {interval:g} from {low:.4g} to {high:.4g} would be over {_MOST_CONTOURS}")
    return np.asarray(np.round(np.arange(np.ceil(low / interval), np.floor(high / interval) + 1) * interval, 9))


def contours(grid: Grid, levels: Array) -> Iterator[tuple[float, Array]]:
    """Each contour's level, and its eastings and northings as an array of (points, 2)."""
    if min(grid.values.shape) < 2:
        return
    generator = contour_generator(z=np.ma.masked_invalid(grid.values), line_type="Separate")
    for level in levels.tolist():
        for line in map(np.asarray, generator.lines(level)):
            yield level, np.column_stack(grid.placement.to_map(line[:, 0], line[:, 1]))
