"""The analytic signal of a grid, whose peaks lie over the sources whatever the direction of the field."""

import numpy as np
from scipy import fft
from scipy.ndimage import distance_transform_edt

from towline_formats.maps import Grid


def analytic_signal(grid: Grid, cell: float) -> Grid:
    """The length of the field's gradient in nT/m. `cell` is in metres. Empty cells stay empty."""
    is_empty = np.isnan(grid.values)
    nearest = distance_transform_edt(is_empty, return_distances=False, return_indices=True)
    filled = grid.values[tuple(nearest)].astype(float)
    southwards, eastwards = np.gradient(filled, cell)
    # The cosine transform mirrors the grid at its edges, so they make no step.
    rows, columns = (np.pi * np.arange(size) / (size * cell) for size in filled.shape)
    downwards = fft.idctn(fft.dctn(filled) * np.hypot(rows[:, None], columns))
    length = np.sqrt(southwards**2 + eastwards**2 + downwards**2)
    return Grid(np.where(is_empty, np.nan, length).astype(np.float32), grid.placement, grid.crs)
