"""A body without a cable, such as an ROV, at any times: between its fixes, and nowhere else."""

import numpy as np

from towline_formats.columns import Flag
from towline_formats.columns.flags import DOUBTED
from towline_formats.table import Array, Table
from towline_processing.geodesy import Projection
from towline_processing.interpolation import gap_limit, interpolate, seconds_since
from towline_processing.navigation.error_ellipse import COLUMNS, ROUND_95, Spread
from towline_processing.navigation.fix_error import UNSURE

SCATTER = "Scatter"
"""The column of metres by which the judge has seen the fixes scatter, as one standard deviation."""

_VELOCITY_SECONDS = 8.0  # either side of a fix
_ACCELERATION = 0.1  # m/s² that a body may have unseen between two fixes
_DRIFT, _UNKNOWN_DRIFT = 0.3, 1.0  # m/s by which it leaves its last velocity, and if it has shown none
_UNTIMED = 0.5  # seconds by which a fix without a time of its own may be out
_SLOWEST = 0.1  # m/s; below this a course is noise
_PASSED_ON = Flag.LATE_STAMP | Flag.SPIKE | Flag.PICKED | Flag.KEPT | Flag.POSITION_REPEATED


def track(fixes: Table, at: Array, projection: Projection, max_gap: float, ahead: float = 0.0) -> Table:
    """`fixes` are judged and in time order, and a doubted one has no position.

    Live, the last fix is carried forward for up to `ahead` seconds, with a growing error.
    """
    result = Table({name: np.full(len(at), np.nan) for name in ("GpsE", "GpsN", "Head", "Depth", *COLUMNS)})
    result["QMask"] = _gap_flags(fixes, at, max_gap)
    good = fixes.take(~np.isnan(fixes["GpsE"])) if len(fixes) else fixes
    if not len(good):
        return result
    seconds, wanted = seconds_since(good["GpsTime"]), seconds_since(at, good["GpsTime"][0])
    following, limit = np.searchsorted(seconds, wanted, "right"), gap_limit(good["GpsTime"], max_gap)
    before, after = np.maximum(following - 1, 0), np.minimum(following, len(good) - 1)
    since, step = wanted - seconds[before], seconds[after] - seconds[before]
    age = np.where(following == len(good), since, 0)
    is_placed = (since == 0) | ((step > 0) & (step <= limit)) | ((age > 0) & (age <= ahead))
    share = np.where(step > 0, since / np.maximum(step, 1e-9), 0)

    def between(values: Array) -> Array:
        return np.asarray(values[before] + share * (values[after] - values[before]))

    places = good["GpsN"] + 1j * good["GpsE"]
    grid = projection.local(good["GpsLat"], good["GpsLon"])
    velocity, span = _velocity(seconds, places, max(_VELOCITY_SECONDS, limit / 2))
    true_velocity = velocity / grid.scale * np.exp(1j * np.radians(grid.convergence))
    of_fixes = _spread(good, true_velocity)
    spread = Spread(between(of_fixes.mean), between(of_fixes.oriented))
    lever = age / np.maximum(span[before], 1.0) * (span[before] > 0)  # the velocity has the fixes' noise in it
    unseen = _ACCELERATION * since * np.maximum(step - since, 0) / 2
    drift = age * np.where(span[before] > 0, _DRIFT, _UNKNOWN_DRIFT)
    spread = spread.scaled((1 + lever) ** 2 + lever**2) + Spread.circle(unseen + drift)

    place = between(places) + velocity[before] * age
    has_course = np.abs(true_velocity) > np.maximum(_SLOWEST, 3 * good["ErrMinor"] / np.maximum(span, 1e-9))
    course = np.where(has_course[before] & has_course[after], np.angle(between(velocity), deg=True), np.nan)
    latest = np.minimum(at, good["GpsTime"][-1])
    heading = interpolate(good, "GpsHeading", latest, limit) - grid.convergence[before]
    found = {"GpsE": place.imag, "GpsN": place.real, "Head": np.where(np.isnan(heading), course, heading) % 360}
    found["Depth"] = interpolate(good, "Depth", latest, limit)
    for name, values in (found | spread.columns()).items():
        result[name] = np.where(is_placed, values, np.nan)
    flags = (good["QMask"][before] | good["QMask"][after] * (since > 0)) & np.uint32(_PASSED_ON)
    doubted = np.cumsum(fixes["QMask"] & DOUBTED.value != 0)[~np.isnan(fixes["GpsE"])]
    flags[(doubted[after] > doubted[before]) & (since > 0)] |= np.uint32(Flag.SPIKE)
    result["QMask"] = np.where(is_placed, flags, result["QMask"]).astype(np.uint32)
    return result


def _gap_flags(fixes: Table, at: Array, max_gap: float) -> Array:
    """Why there would be no position: the latest fix is doubted, or there is none."""
    flags = np.zeros(len(at), np.uint32)
    if len(fixes):
        latest = np.searchsorted(fixes["GpsTime"], at, "right") - 1
        age = (at - fixes["GpsTime"][latest]) / np.timedelta64(1, "s")
        is_recent = (latest >= 0) & (age <= gap_limit(fixes["GpsTime"], max_gap))
        flags[is_recent] = fixes["QMask"][latest[is_recent]] & np.uint32(DOUBTED)
    return np.where(flags == 0, np.uint32(Flag.NO_FIX), flags)


def _velocity(seconds: Array, places: Array, either_side: float) -> tuple[Array, Array]:
    """In grid units a second, and the seconds over which it is measured."""
    first = np.searchsorted(seconds, seconds - either_side)
    last = np.searchsorted(seconds, seconds + either_side, "right") - 1
    span = seconds[last] - seconds[first]
    return (places[last] - places[first]) / np.maximum(span, 1e-9), span


def _spread(fixes: Table, velocity: Array) -> Spread:
    """Where nobody states the error, it is at least what the fixes show."""
    spread, seen = Spread.of(fixes), Spread.circle(fixes[SCATTER])
    spread = spread.replaced(~fixes["HasStatedError"] & (seen.mean > spread.mean), seen)
    spread += Spread.vector(velocity * np.where(fixes["HasOwnTime"], 0, _UNTIMED))
    return spread + Spread.circle(np.nan_to_num(fixes[UNSURE]) / ROUND_95)
