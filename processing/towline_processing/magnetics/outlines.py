"""A line's readings, averaged to the few points that the work across lines needs."""

from collections.abc import Sequence

import numpy as np

from towline_formats.table import Table
from towline_processing.magnetics.sensors import mean_of_sensors, median

_STEP = 2.0  # metres; the least between the points of an outline
_MOST_POINTS = 2000


def outline(readings: Table) -> Table:
    """The middle of the frame and its mean residual, averaged over short steps.

    `GpsKP` is the distance along the line in metres, and `Slope` the field's gradient in nT/m.
    """
    along = readings["MagAlong"]
    columns = {name: mean_of_sensors(readings[name]) for name in ("GpsE", "GpsN", "MagResidual")} | {"GpsKP": along}
    known = np.isfinite(sum(columns.values()))
    _, members, counts = np.unique(
        along[known] // max(_STEP, along[-1] / _MOST_POINTS), return_inverse=True, return_counts=True
    )
    table = Table({name: np.bincount(members, values[known]) / counts for name, values in columns.items()})
    steepness = np.nan_to_num(readings["MagGradTotal"][known])
    table["Slope"] = np.bincount(members, steepness) / counts
    return table


def line_spacing(outlines: Sequence[Table]) -> float:
    """The usual distance from a line to its nearest neighbour in grid units; NaN for a single line."""
    lines = [np.column_stack([each["GpsE"], each["GpsN"]]) for each in outlines if len(each)]
    gaps = []
    for number in np.unique(np.linspace(0, len(lines) - 1, 20).astype(int)) if len(lines) > 1 else ():
        probes = lines[number][:: len(lines[number]) // 10 + 1]
        distances = [np.linalg.norm(line[:, None] - probes, axis=2).min(axis=0) for line in lines]
        gaps += np.delete(distances, number, axis=0).min(axis=0).tolist()
    return median(np.array(gaps))
