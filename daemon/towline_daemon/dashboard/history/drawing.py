"""A track of any length as a bounded number of corners on the grid."""

import math
from typing import Any, NamedTuple

import numpy as np

from towline_daemon.dashboard.history import archive, tracks
from towline_daemon.dashboard.history.archive import Archive
from towline_formats.table import Array
from towline_formats.table.spans import clusters
from towline_processing.geodesy import Projection

_MOST_READ = 30_000  # rows of one track
_MOST_DRAWN = 3000
_LEAST_TOLERANCE = 0.1  # grid units
_JOINS_WITHIN = 30.0  # seconds between two hours of a track; a shorter gap has a break of its own


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float


def stored_track(
    stored: Archive, name: str, start: float, end: float, box: Box | None, grid: Projection
) -> dict[int, Array]:
    """The hours that touch the box, as finely as `_MOST_READ` allows."""
    coarse = stored.track(name, archive.TOLERANCES[-1], start, end)
    wanted = [hour for hour, rows in coarse.items() if box is None or _may_touch(rows, box, grid)]
    for tolerance in archive.TOLERANCES[:-1]:
        sizes = stored.track_sizes(name, tolerance)
        if sum(sizes.get(hour, 0) for hour in wanted) <= _MOST_READ:
            for hour in wanted:
                coarse |= stored.track(name, tolerance, hour * 3600, hour * 3600)
            break
    return coarse


def _may_touch(rows: Array, box: Box, grid: Projection) -> bool:
    east, north = grid.to_grid(rows[:, 1], rows[:, 2])
    if np.isnan(east).all():
        return False
    margin = archive.TOLERANCES[-1] / grid.metres_per_unit
    is_level = np.nanmin(north) - margin <= box.north and np.nanmax(north) + margin >= box.south
    return bool(is_level and np.nanmin(east) - margin <= box.east and np.nanmax(east) + margin >= box.west)


def joined(hours: dict[int, Array], recent: Array) -> Array:
    """Where the archive has an hour, it holds, for it was judged with hindsight."""
    parts = list(hours.values())
    is_new = np.ones(len(recent), bool)
    for rows in parts:
        is_new &= (recent[:, 0] < rows[0, 0]) | (recent[:, 0] > rows[-1, 0])
    if len(new := np.flatnonzero(is_new)):
        parts += [recent[rows] for rows in clusters(new)]
    whole = [tracks.EMPTY]
    for rows in sorted(parts, key=lambda rows: rows[0, 0]):
        if len(whole) > 1 and rows[0, 0] - whole[-1][-1, 0] > _JOINS_WITHIN:
            whole.append(np.array([[whole[-1][-1, 0] + 0.001, np.nan, np.nan, np.nan]]))
        whole.append(rows)
    return np.concatenate(whole)


def corners(rows: Array, box: Box | None, grid: Projection) -> list[Any]:
    east, north = grid.to_grid(rows[:, 1], rows[:, 2])
    if box:
        beyond = np.array([east < box.west, north < box.south, east > box.east, north > box.north])
        is_needless = np.logical_or.reduce(beyond[:, 1:] & beyond[:, :-1])  # a step on one side of the box
        is_outside = beyond.any(axis=0) & np.append(True, is_needless) & np.append(is_needless, True)
        east = np.where(is_outside, np.nan, east)
    tolerance, times = _LEAST_TOLERANCE, rows[:, 0]
    for _ in range(12):
        kept = tracks.corners(east, north, tolerance)
        east, north, times, tolerance = east[kept], north[kept], times[kept], 3 * tolerance
        if len(times) <= _MOST_DRAWN + 3 * np.isnan(east).sum():
            break
    points = np.round(np.column_stack([east, north, times]), 2).tolist()
    return [None if math.isnan(point[0]) else point for point in points]
