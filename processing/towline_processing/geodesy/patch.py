"""A piece of a grid as polynomials, from which a web page gets latitude and longitude without PROJ.

They give the three parts of the ellipsoid's normal, which is smooth at the poles and across the date line too.
"""

from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from towline_processing.geodesy.projection import Projection

REACH = 100_000.0  # metres
_DEGREE = 5
_NODES = np.cos(np.linspace(0, np.pi, 12))
_TOLERANCE = 0.02 / 6_371_000  # radians


def patch_around(projection: Projection, east: float, north: float, reach: float = REACH) -> dict[str, Any] | None:
    """For `Patch` in map-geography.js. It is smaller where the grid bends sharply, and None where there is no grid."""
    x, y = (each.ravel() for each in np.meshgrid(_NODES, _NODES))
    powers = polynomial.polyvander2d(x, y, (_DEGREE, _DEGREE))
    for size in reach / projection.metres_per_unit / 4.0 ** np.arange(4):
        latitude, longitude = np.radians(projection.to_geographic(east + size * x, north + size * y))
        normals = np.column_stack(
            [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
        )
        if np.isfinite(normals).all():
            terms = np.linalg.lstsq(powers, normals)[0]
            if np.abs(powers @ terms - normals).max() < _TOLERANCE:
                by_part = terms.T.reshape(3, _DEGREE + 1, _DEGREE + 1)
                return {"middle": [east, north], "reach": float(size), "terms": by_part.tolist()}
    return None
