"""The dragging model: a body on a straight cable moves only when the cable pulls it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.columns import Flag
from towline_formats.elementwise import Values, missing
from towline_formats.errors import InputError, warn
from towline_formats.table import Array
from towline_processing.interpolation import seconds_since
from towline_processing.navigation.currents import Current
from towline_processing.one_or_many import maximum, where

__all__ = ["Current", "Track", "drag", "feather"]

Point = tuple[float, float]

SETTLING_LENGTHS = 3  # a wrong start shrinks by e for each cable length that is sailed
_CURRENT_PASSES, _CURRENT_TOLERANCE = 20, 1e-3  # the tolerance is in grid units


class Track(NamedTuple):
    """A towed body's positions, and the `QMask` bits of each."""

    east: Array
    north: Array
    flags: Array


def reach_of(cable: Values, drop: Values) -> Values:
    """A straight cable's length seen from above."""
    return np.sqrt(maximum(np.square(maximum(cable, 0.0)) - drop * drop, 0))


def reach_deviation(cable: Values, drop: Values, of_cable: Values, of_drop: Values, unknown_drop: float) -> Array:
    """The standard deviation of the reach, from those of the cable and the drop. All are in metres.

    Where `of_drop` is NaN, the drop is taken to be unknown by the share `unknown_drop` of the cable.
    The error is added under the square root, so it stays finite for a cable that hangs straight down.
    """
    reach = reach_of(cable, drop)
    from_drop = where(missing(of_drop), np.square(unknown_drop * cable) / 2, drop * of_drop)
    deviation: Array = np.sqrt(np.square(reach) + 2 * np.hypot(cable * of_cable, from_drop)) - reach
    return deviation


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
    cable_factor: float = 1.0,
    current: Current | None = None,
    times: Array | None = None,
    start: Point | None = None,
) -> Track:
    """The track of a body, from that of its tow point.

    `cable` is the length out and `drop` the tow point's height above the body, in metres; `scale` is grid
    units per metre. A sample with a NaN gives NaN, and the body goes on from where it was, unless `restarts`
    says that too long has passed. It starts astern of the tow point's first move of `start_baseline` or more.

    `cable_factor` is the straight distance to the body for each metre of cable. A `current` carries the body along
    between samples, and needs their `times`. `start` is where the body was before the first sample, if that is known.

    >>> track = drag([0, 0, 10], [0, 10, 20], cable=50, drop=30)
    >>> track.east.round(3), track.north.round(3)
    (array([0.   , 0.   , 2.155]), array([-40.   , -30.   , -19.223]))
    """
    east, north, cable, drop, scale, restarts = np.broadcast_arrays(east, north, cable, drop, scale, restarts)
    if not 0 < cable_factor < math.inf:
        raise InputError(f"the cable factor must be above 0, not {cable_factor!r}")
    if current and (times is None or len(times) != len(east)):
        raise InputError("layback with a current needs `times`, one for each tow point")
    seconds = seconds_since(times) if current and times is not None else np.zeros(len(east))
    cable = cable * cable_factor
    too_short = cable < np.abs(drop)
    reach = reach_of(cable, drop) * scale
    usable = np.flatnonzero(np.isfinite(east) & np.isfinite(north) & np.isfinite(reach + seconds))
    track = Track(np.full(len(east), np.nan), np.full(len(east), np.nan), np.zeros(len(east), np.uint32))
    track.flags[too_short] = Flag.CABLE_TOO_SHORT
    stretch = np.cumsum(restarts)[usable]
    for rows in np.split(usable, np.flatnonzero(np.diff(stretch)) + 1) if len(usable) else ():
        tow_points = east[rows] + 1j * north[rows]
        if current:
            exposure = np.diff(seconds[rows], prepend=seconds[rows[0]]) * scale[rows]
            bodies = _drag_in_current(tow_points, reach[rows], start_baseline, start, current, exposure)
        else:
            bodies = _drag_in_still_water(tow_points, reach[rows], start_baseline, start)
        start = None
        track.east[rows], track.north[rows] = bodies.real, bodies.imag
        sailed = np.maximum.accumulate(np.hypot(east[rows] - east[rows[0]], north[rows] - north[rows[0]]))
        settled = np.maximum.accumulate(sailed >= SETTLING_LENGTHS * reach[rows])
        track.flags[rows[~settled]] |= np.uint32(Flag.LAYBACK_SETTLING)
    return track


def feather(
    track: Track, east: ArrayLike, north: ArrayLike, heading: ArrayLike, *, bearing: float | None = None
) -> Track:
    """A dragged track, turned clockwise about the tow points by the grid heading less the line's bearing.

    The bearing defaults to that from the first tow point to the last, so give one line at a time.
    """
    tow_points = np.asarray(east) + 1j * np.asarray(north)
    bearing = bearing_sailed(east, north) if bearing is None else bearing
    turn = np.exp(-1j * np.radians(np.asarray(heading, float) - bearing))
    bodies = tow_points + (track.east + 1j * track.north - tow_points) * turn
    return Track(bodies.real, bodies.imag, track.flags | np.isnan(turn) * np.uint32(Flag.NO_HEADING))


def bearing_sailed(east: ArrayLike, north: ArrayLike) -> float:
    """From the first tow point to the last."""
    places = np.asarray(east) + 1j * np.asarray(north)
    known = places[np.isfinite(places)]
    if not len(known) or known[0] == known[-1]:
        raise InputError("the tow point ends where it began, so feather needs the line's `bearing`")
    return 90 - float(np.angle(known[-1] - known[0], deg=True))


def _drag_in_still_water(places: Array, reach: Array, start_baseline: float, start: Point | None) -> Array:
    """Places and bodies are east + 1j north."""
    far_enough = np.flatnonzero(np.abs(places[1:] - places[0]) >= start_baseline)
    later = complex(places[far_enough[0] + 1 if len(far_enough) else -1])
    body = start or astern((float(places[0].real), float(places[0].imag)), (later.real, later.imag), float(reach[0]))
    bodies: list[float] = []
    for east, north, length in zip(places.real.tolist(), places.imag.tolist(), reach.tolist(), strict=True):
        body = step(body, (east, north), length)
        bodies += body
    return np.array(bodies).view(complex)


def _drag_in_current(
    places: Array, reach: Array, start_baseline: float, start: Point | None, current: Current, exposure: Array
) -> Array:
    """Plain dragging as seen from the moving water.

    A varying current is needed where the body is, so it is looked up along the last track until that stays put.
    """
    bodies = places
    for _ in range(_CURRENT_PASSES):
        drift = np.cumsum(current.at(np.r_[bodies[:1], bodies[:-1]]) * exposure)
        earlier, bodies = bodies, _drag_in_still_water(places - drift, reach, start_baseline, start) + drift
        if current.uniform or (change := np.abs(bodies - earlier).max()) < _CURRENT_TOLERANCE:
            return np.asarray(bodies)
    warn(f"the current changes so sharply that layback is unsure by {change:.2g}")
    return bodies
