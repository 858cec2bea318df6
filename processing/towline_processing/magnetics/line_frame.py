"""Cells in rows that run along the survey's lines, whichever way those lie on the map."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import affine_transform

from towline_formats.maps import Grid, Placement
from towline_formats.table import Array


def frame_around(east: Array, north: Array, bearing: float, cell: float, margin: float) -> Grid:
    """An empty grid that holds these points, and whose rows run on a `bearing` in degrees."""
    ahead = np.sin(np.radians(bearing)) + 1j * np.cos(np.radians(bearing))
    turned = (east + 1j * north) / ahead
    corner = (turned.real.min() - margin + 1j * (turned.imag.max() + margin)) * ahead
    shape = [int(np.ceil((np.ptp(each) + 2 * margin) / cell)) + 1 for each in (turned.imag, turned.real)]
    along, across = cell * ahead, -1j * cell * ahead
    placement = Placement(*map(float, (along.real, along.imag, across.real, across.imag, corner.real, corner.imag)))
    return Grid(np.full(shape, np.nan, np.float32), placement)


def resampled(grid: Grid, like: Grid, order: int) -> Grid:
    """On the cells of another grid. `order` is 0 for the nearest cell, and 3 for a cubic spline, which takes no NaN."""
    columns, rows = grid.placement.to_pixels(*like.placement.to_map([0, 0, 1], [0, 1, 0]))
    first, down, across = np.column_stack([rows, columns])
    matrix = np.column_stack([down - first, across - first])
    mode = "nearest" if order else "grid-constant"
    values = affine_transform(grid.values, matrix, first, like.values.shape, order=order, mode=mode, cval=np.nan)
    return replace(like, values=values)
