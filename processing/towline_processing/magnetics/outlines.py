"""A line's readings, averaged to the few points that the work across lines needs."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from towline_formats.table import Table
from towline_processing.magnetics.sensors import mean_of_sensors

_STEP = 2.0  # metres; the least between the points of an outline
_MOST_POINTS = 2000


def outline(readings: Table) -> Table:
    """The middle of the frame and its mean residual, averaged over short steps.

    `GpsKP` is the distance along the line in metres, and `Slope` the steepest gradient near the point in nT/m.
    A summit is level, but two lines agree no better there than on its flanks.
    """
    along = readings["MagAlong"]
    columns = {name: mean_of_sensors(readings[name]) for name in ("GpsE", "GpsN", "MagResidual")} | {"GpsKP": along}
    known = np.isfinite(sum(columns.values()))
    _, members, counts = np.unique(
        along[known] // max(_STEP, along[-1] / _MOST_POINTS), return_inverse=True, return_counts=True
    )
    table = Table({name: np.bincount(members, values[known]) / counts for name, values in columns.items()})
    steepness = np.nan_to_num(readings["MagGradTotal"][known])
    slopes = np.bincount(members, steepness) / counts
    table["Slope"] = maximum_filter1d(slopes, 3) if len(slopes) else slopes
    return table
