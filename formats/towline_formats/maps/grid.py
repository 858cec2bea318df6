"""Values on a regular grid, and what can be done with them."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.errors import InputError
from towline_formats.maps.world_file import Placement
from towline_formats.table import Array

_MOST_CELLS = 500_000_000
_FREE_CELLS = 16_000_000
_CELLS_PER_POINT = 1000
_CELLS_PER_BYTE = 10_000
_SLACK = 1e-6  # of a cell


@dataclass(frozen=True)
class Grid:
    """Values or colours on a regular grid, such as bathymetry or a chart.

    `values` has shape (rows, columns), or (rows, columns, 3) for a colour image. NaN is no data.

    >>> grid = Grid.from_points([0, 2, 0, 2], [0, 0, 2, 2], [1, 2, 3, 4], step=2)
    >>> grid.values.tolist(), grid.sample([1], [1])
    ([[3.0, 4.0], [1.0, 2.0]], array([2.5]))
    """

    values: Array
    placement: Placement
    crs: str | None = None

    @staticmethod
    def from_points(
        east: ArrayLike, north: ArrayLike, values: ArrayLike, *, step: float | tuple[float, float] | None = None
    ) -> "Grid":
        """Grids points: each goes to its nearest cell, and those in one cell are averaged.

        `step` is the cell's size, or its width and height. Points that already lie on a grid need none.
        """
        points = np.array([east, north, values], float)
        x, y, z = points[:, np.isfinite(points[:2]).all(0)]
        if not len(x):
            raise InputError("there are no points to make a grid of")
        width, height = _spacing(x, y) if step is None else map(float, np.broadcast_to(step, 2))
        if not (0 < width < math.inf and 0 < height < math.inf):
            raise InputError(f"the step must be more than 0, not {step}")
        columns, rows = np.floor((x - x.min()) / width + 0.5), np.floor((y.max() - y) / height + 0.5)
        shape = _allowed_shape(rows.max() + 1, columns.max() + 1, _CELLS_PER_POINT * len(x))
        cells = (rows * shape[1] + columns).astype(np.int64)[np.isfinite(z)]
        sums, counts = (np.bincount(cells, each, math.prod(shape)) for each in (z[np.isfinite(z)], None))
        means = np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts > 0)
        return Grid(means.reshape(shape), Placement(width, 0.0, 0.0, -height, float(x.min()), float(y.max())))

    def to_points(self) -> tuple[Array, Array, Array]:
        """Easting, northing and value of the cells that have data."""
        rows, columns = np.nonzero(~np.isnan(self._float_values()))
        return *self.placement.to_map(columns, rows), self.values[rows, columns]

    def _float_values(self) -> Array:
        """The values as floats, for what makes no sense with colours."""
        if self.values.ndim != 2:
            raise InputError("this needs a grid of values, not a colour image")
        return self.values.astype(float, copy=False)

    def cut(self, west: float, south: float, east: float, north: float) -> "Grid":
        """The fewest whole rows and columns that hold every cell whose centre is in the box."""
        columns, rows = self.placement.to_pixels([west, west, east, east], [south, north, south, north])
        top, left = (max(math.ceil(each.min() - _SLACK), 0) for each in (rows, columns))
        bottom, right = (max(math.floor(each.max() + _SLACK) + 1, 0) for each in (rows, columns))
        if not (values := self.values[top:bottom, left:right]).size:
            raise InputError(f"no cell of the grid lies between {west}, {south} and {east}, {north}")
        return Grid(values, self.placement.starting_at(left, top), self.crs)

    def pad(self, *, left: int = 0, right: int = 0, top: int = 0, bottom: int = 0) -> "Grid":
        """With so many empty cells added on each side. A negative number takes cells away."""
        rows, columns, *bands = self.values.shape
        if min(rows + min(top, 0) + min(bottom, 0), columns + min(left, 0) + min(right, 0)) < 1:
            raise InputError(f"nothing would be left of the grid's {rows} rows and {columns} columns")
        kept = self.values[max(-top, 0) : rows + min(bottom, 0), max(-left, 0) : columns + min(right, 0)]
        shape = _allowed_shape(rows + top + bottom, columns + left + right)
        values = np.full((*shape, *bands), np.nan, np.result_type(kept, np.float32))
        values[max(top, 0) :, max(left, 0) :][: len(kept), : kept.shape[1]] = kept
        return Grid(values, self.placement.starting_at(-left, -top), self.crs)

    def merge(self, cover: "Grid") -> "Grid":
        """Both grids, with `cover` on top where it has data. It moves by at most half a cell to fit."""
        own, other = self.placement, cover.placement
        if own.b or own.d or not np.allclose(own[:4], other[:4], rtol=1e-6, atol=0):
            raise InputError("grids to merge must have cells of one size and no rotation")
        if self.values.ndim != cover.values.ndim or (self.crs and cover.crs and self.crs != cover.crs):
            raise InputError("grids to merge must have one CRS, and be both values or both colours")
        column, row = (round(float(each)) for each in own.to_pixels(other.c, other.f))
        rows, columns = cover.values.shape[:2]
        beyond = column + columns - self.values.shape[1], row + rows - len(self.values)
        merged = self.pad(left=max(-column, 0), right=max(beyond[0], 0), top=max(-row, 0), bottom=max(beyond[1], 0))
        under = merged.values[max(row, 0) :, max(column, 0) :][:rows, :columns]
        np.copyto(under, cover.values, where=~np.isnan(cover.values))
        return replace(merged, crs=self.crs or cover.crs)

    def slope(self, *, diagonal: bool = False) -> "Grid":
        """Degrees: the steepest step to the next row or column, and optionally to the next cell on the diagonal."""
        values, place = self._float_values(), self.placement
        padded = np.pad(values, ((0, 1), (0, 1)), constant_values=np.nan)
        steepest = np.full(values.shape, np.nan)
        for down, across in [(1, 0), (0, 1), (1, 1)][: 2 + diagonal]:
            distance = math.hypot(place.a * across + place.b * down, place.d * across + place.e * down)
            neighbours = padded[down : down + len(values), across : across + values.shape[1]]
            steepest = np.fmax(steepest, abs(neighbours - values) / distance)
        return replace(self, values=np.degrees(np.arctan(steepest)))

    def sample(self, east: ArrayLike, north: ArrayLike, *, nearest: bool = False) -> Array:
        """Values at points, bilinear between cell centres. NaN outside the grid, or if a cell needed is empty."""
        values = self._float_values()
        places = np.broadcast_arrays(*self.placement.to_pixels(east, north)[::-1])
        inside = np.ones(places[0].shape, bool)
        neighbours = []
        for place, size in zip(places, values.shape, strict=True):
            inside &= (place >= -0.5) & (place <= size - 0.5)
            place = np.nan_to_num(place).clip(0, size - 1).round(0 if nearest else 6)
            neighbours.append([(np.floor(place), 1 - place % 1), (np.ceil(place), place % 1)])
        total = sum(
            values[row.astype(int), column.astype(int)] * row_share * column_share
            for row, row_share in neighbours[0]
            for column, column_share in neighbours[1]
        )
        return np.where(inside, total, np.nan)


def _allowed_shape(rows: float, columns: float, backed: float = math.inf) -> tuple[int, int]:
    """`backed` is how many cells the data could account for."""
    if not float(rows) * float(columns) <= min(_MOST_CELLS, _FREE_CELLS + backed):
        size = f"{rows:.10g} by {columns:.10g}"
        raise InputError(f"a grid of {size} cells is too large; check the step and for stray points")
    return int(rows), int(columns)


def check_stated_size(path: Path, rows: int, columns: int) -> None:
    """Refuses an image whose header asks for more memory than its data could fill."""
    if rows * columns > min(_MOST_CELLS, _FREE_CELLS + _CELLS_PER_BYTE * path.stat().st_size):
        raise InputError(f"{path}: its header gives {rows} by {columns} cells, which is too large for it, or to read")


def _spacing(x: Array, y: Array) -> tuple[float, float]:
    steps = []
    for lines in (np.unique(x), np.unique(y)):
        if len(gaps := np.diff(lines)):
            multiples = gaps / gaps.min()
            if abs(multiples - multiples.round()).max() > 0.05 or multiples.sum() > 100 * len(lines):
                raise InputError("the points do not lie on a regular grid; give the cell size as `step`")
            steps.append(float(gaps.sum() / multiples.round().sum()))
    if not steps:
        raise InputError("one point does not tell the cell size; give it as `step`")
    return steps[0], steps[-1]


def outer_corners(grid: Grid) -> Array:
    """Easting and northing of the top left, top right, bottom left and bottom right corner of all its cells."""
    height, width = grid.values.shape[:2]
    columns, rows = np.meshgrid([-0.5, width - 0.5], [-0.5, height - 0.5])
    return np.column_stack(grid.placement.to_map(columns.ravel(), rows.ravel()))
