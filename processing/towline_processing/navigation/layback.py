"""The dragging model: a body on a straight cable moves only when the cable pulls it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.columns import Flag
from towline_formats.table import Array

Point = tuple[float, float]

SETTLING_LENGTHS = 3  # a wrong start shrinks by e for each cable length that is sailed


class Track(NamedTuple):
    east: Array
    north: Array
    flags: Array


def step(body: Point, tow_point: Point, reach: float) -> Point:
    """Where the body is once the tow point has moved. `reach` is the cable's horizontal length."""
    east, north = body[0] - tow_point[0], body[1] - tow_point[1]
    distance = math.hypot(east, north)
    if distance <= reach:
        return body
    return tow_point[0] + east * reach / distance, tow_point[1] + north * reach / distance


def astern(tow_point: Point, later: Point, reach: float) -> Point:
    """Where a body is taken to start: straight behind the way that the tow point is going."""
    east, north = later[0] - tow_point[0], later[1] - tow_point[1]
    distance = math.hypot(east, north)
    if distance == 0:
        return tow_point
    return tow_point[0] - east * reach / distance, tow_point[1] - north * reach / distance


def drag(
    east: ArrayLike,
    north: ArrayLike,
    cable: ArrayLike,
    drop: ArrayLike,
    *,
    scale: ArrayLike = 1.0,
    restarts: ArrayLike = False,
    start_baseline: float = 0.0,
) -> Track:
    """The track of a body, from that of its tow point.

    `cable` is the length out and `drop` the tow point's height above the body, in metres; `scale` is grid
    units per metre. A sample with a NaN gives NaN, and the body goes on from where it was, unless `restarts`
    says that too long has passed. It starts astern of the tow point's first move of `start_baseline` or more.

    >>> track = drag([0, 0, 10], [0, 10, 20], cable=50, drop=30)
    >>> track.east.round(3), track.north.round(3)
    (array([0.   , 0.   , 2.155]), array([-40.   , -30.   , -19.223]))
    """
    east, north, cable, drop, scale, restarts = np.broadcast_arrays(east, north, cable, drop, scale, restarts)
    too_short = cable < np.abs(drop)
    reach = np.sqrt(np.maximum(np.maximum(cable, 0.0) ** 2 - drop**2, 0)) * scale
    usable = np.flatnonzero(np.isfinite(east) & np.isfinite(north) & np.isfinite(reach))
    track = Track(np.full(len(east), np.nan), np.full(len(east), np.nan), np.zeros(len(east), np.uint32))
    track.flags[too_short] = Flag.CABLE_TOO_SHORT
    stretch = np.cumsum(restarts)[usable]
    for rows in np.split(usable, np.flatnonzero(np.diff(stretch)) + 1) if len(usable) else ():
        track.east[rows], track.north[rows] = _dragged(east[rows], north[rows], reach[rows], start_baseline)
        sailed = np.maximum.accumulate(np.hypot(east[rows] - east[rows[0]], north[rows] - north[rows[0]]))
        settled = np.maximum.accumulate(sailed >= SETTLING_LENGTHS * reach[rows])
        track.flags[rows[~settled]] |= np.uint32(Flag.LAYBACK_SETTLING)
    return track


def _dragged(east: Array, north: Array, reach: Array, start_baseline: float) -> Array:
    tow_points = list(zip(east.tolist(), north.tolist(), strict=True))
    later = next(
        (point for point in tow_points[1:] if math.dist(point, tow_points[0]) >= start_baseline), tow_points[-1]
    )
    body = astern(tow_points[0], later, reach[0])
    bodies = []
    for tow_point, length in zip(tow_points, reach.tolist(), strict=True):
        body = step(body, tow_point, length)
        bodies.append(body)
    return np.array(bodies).T
