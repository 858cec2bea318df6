"""Peaks of the analytic signal, which lie near the sources whatever the direction of their moments."""

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.spatial import KDTree

from towline_formats.maps import Grid
from towline_formats.table import Array, Table
from towline_formats.table.arrays import TEXT
from towline_processing.magnetics.transforms import require_north_up
from towline_processing.tables import require_positive

__all__ = ["find_peaks"]

_USUAL_LEVELS = 4.0  # times the median


def find_peaks(signal: Grid, *, apart: float, least: float | None = None) -> Table:
    """`GpsE`, `GpsN` and `MagAnalyticSignal` of each peak, the highest first.

    apart: a peak is the highest cell within so many grid units to the east, west, north and south.
    least: the lowest peak in nT/m. By default it is 4 times the grid's median.

    >>> north, east = np.mgrid[:20, :20].reshape(2, -1)
    >>> peak = find_peaks(Grid.from_points(east, north, 9 / (1 + (east - 5) ** 2 + (north - 12) ** 2)), apart=3)
    >>> [peak[name].item() for name in peak]
    [5.0, 12.0, 9.0]
    """
    require_positive(apart=apart, least=least)
    require_north_up(signal)
    values = np.nan_to_num(signal.values, nan=0.0)
    least = least or _USUAL_LEVELS * float(np.nanmedian(signal.values))
    highest = maximum_filter(values, 2 * max(round(apart / signal.placement.a), 1) + 1)
    rows, columns = np.nonzero((values == highest) & (values > least))
    east, north = signal.placement.to_map(columns, rows)
    heights = values[rows, columns].astype(float)
    return Table({"GpsE": east, "GpsN": north, "MagAnalyticSignal": heights}).take(np.argsort(-heights, kind="stable"))


def with_their_targets(peaks: Table, found: Table, scale: float) -> Table:
    """`Target` names the nearest one, if the peak is no farther from it than the sensors were."""
    names: Array = np.full(len(peaks), "", TEXT)
    if len(found) and len(peaks):
        places = KDTree(np.column_stack([found["GpsE"], found["GpsN"]]))
        distances, nearest = places.query(np.column_stack([peaks["GpsE"], peaks["GpsN"]]))
        names = np.where(distances <= scale * found["MagRange"][nearest], found["Target"][nearest], names)
    return Table({**dict(peaks.items()), "Target": names})
