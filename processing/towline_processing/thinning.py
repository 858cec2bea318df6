"""The corners of a track, by the method of Douglas and Peucker."""

import numpy as np
import shapely

from towline_formats.table import Array


def corner_rows(east: Array, north: Array, tolerance: float) -> Array:
    """The rows whose connecting lines pass within the tolerance of all others. The first and the last are among them.

    >>> corner_rows(np.array([0, 1, 2, 2]), np.array([0, 0.1, 0, 5]), 0.5)
    array([0, 2, 3])
    """
    rows = np.arange(len(east))
    if len(rows) < 3:
        return rows
    # The row's number goes along as a height, which the thinning does not look at.
    thinned = shapely.simplify(shapely.linestrings(east, north, rows), tolerance, preserve_topology=False)
    return np.union1d(shapely.get_coordinates(thinned, include_z=True)[:, 2].astype(int), rows[[0, -1]])
