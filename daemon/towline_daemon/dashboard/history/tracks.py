"""A track as rows of time, latitude, longitude and grid heading. A row without a position is a break."""

from itertools import pairwise

import numpy as np

from towline_formats.table import Array
from towline_processing.angles import signed_angle
from towline_processing.geodesy.ellipsoid import METRES_PER_DEGREE
from towline_processing.interpolation import gap_limit
from towline_processing.thinning import corner_rows

EMPTY: Array = np.zeros((0, 4))


def longest_step(track: Array, max_gap: float) -> float:
    """Seconds between two rows beyond which the track has a gap."""
    return gap_limit((track[:, 0] * 1e9).astype("datetime64[ns]"), max_gap)


def with_breaks(track: Array, max_gap: float) -> Array:
    """With a break in each gap."""
    after = np.flatnonzero(np.diff(track[:, 0]) > longest_step(track, max_gap)) + 1
    breaks = np.full((len(after), 4), np.nan)
    breaks[:, 0] = track[after - 1, 0] + 0.001
    return np.insert(track, after, breaks, axis=0)


def simplified(track: Array, metres: float) -> Array:
    """The rows that keep its shape within so many metres."""
    is_placed = ~np.isnan(track[:, 1])
    if not is_placed.any():
        return track[:1]
    longitude = np.full(len(track), np.nan)
    longitude[is_placed] = np.unwrap(track[is_placed, 2], period=360)
    east = (longitude - longitude[is_placed][0]) * np.cos(np.radians(track[:, 1]))
    return track[corners(east, track[:, 1], metres / METRES_PER_DEGREE)]


def corners(east: Array, north: Array, tolerance: float) -> Array:
    """Which rows Douglas-Peucker keeps: also the ends of each unbroken part, and the first row of each break."""
    is_placed = ~np.isnan(east)
    edges = np.flatnonzero(np.diff(is_placed)) + 1
    kept = np.zeros(len(east), bool)
    for start, stop in pairwise([0, *edges.tolist(), len(east)] if len(east) else []):
        kept[start] = True
        if is_placed[start]:
            kept[start + corner_rows(east[start:stop], north[start:stop], tolerance)] = True
    return kept


def at_moment(track: Array, time: float, max_gap: float) -> Array | None:
    """The row of that moment, between its two neighbours. None in a gap."""
    later = int(np.searchsorted(track[:, 0], time, "right"))
    if not later or np.isnan(track[later - 1, 1]):
        return None
    before = track[later - 1]
    if later == len(track) or np.isnan(track[later, 1]) or track[later, 0] - before[0] > longest_step(track, max_gap):
        return np.asarray(before) if time - before[0] <= 1.5 else None
    change = track[later] - before
    change[2:] = signed_angle(change[2:])
    row: Array = before + change * (time - before[0]) / change[0]
    row[2], row[3] = signed_angle(row[2]), row[3] % 360
    return row
